from helpers import ROOT

from ivbounds._workflow.sources import _imports

STAGES = """
    _table _datasets _sample _basis _moments _program _exact _descent _bounds
    _baselines _studies _figures
"""


def test_each_stage_imports_only_from_earlier_stages():
    order = {name: place for place, name in enumerate(STAGES.split())}
    steps = {
        (path.parent.name, imported.parent.name)
        for stage in order
        for path in (ROOT / "src/ivbounds" / stage).glob("*.py")
        for imported in _imports(path)
    }
    assert ("_program", "_moments") in steps
    assert [(user, used) for user, used in steps if order.get(used, -1) > order[user]] == []
