import numpy as np
import pandas as pd

from ivbounds._options.file_format import FileFormat
from ivbounds_workflow._config.survey import Survey
from ivbounds_workflow._survey import restrict


def test_each_survey_restriction_removes_its_own_households():
    good = {"mar": 1, "job": "employee", "age": 40, "kids": 2, "pay": 300, "total": 200, "food": 50}
    faults = [
        {"pay": np.nan},
        {"mar": 3},
        {"age": 19},
        {"age": 56},
        {"kids": 3},
        {"job": "seeking"},
        {"pay": 0},
    ]
    households = pd.DataFrame([good, good | {"age": 55}, *(good | fault for fault in faults)])
    columns = Survey(
        married={"column": "mar", "values": 1},
        unemployed={"column": "job", "values": "seeking"},
        age="age",
        children="kids",
        earnings="pay",
        expenditure="total",
        food="food",
    )
    sample, removed = restrict(households, columns, FileFormat())
    assert list(removed.values()) == [1, 1, 2, 1, 1, 1]
    np.testing.assert_allclose(sample, [[np.log(300), np.log(200), 0.25]] * 2)
