"""Bias-aware estimates of a mean curve f of which only |f″| ≤ M is known.

Each estimate is a weighted mean of the outcome that is exact if f is a straight line. `kernel.py`
gives its worst-case bias. The weights come from a penalised regression on the `splines`, in
`penalised.py`. Those splines only suggest good weights: f need not be one of them. Each penalty
gives one of the `candidates`, and the program chooses among them once it knows M. `rule.py` sets M
if the user does not. Start at `regression.py`.

Source: Armstrong and Kolesár (2018), "Optimal inference in a class of regression models",
Econometrica 86, for intervals that add a linear estimator's worst-case bias to its error.
"""
