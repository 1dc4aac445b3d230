"""The sorting and the leak that each control would cause if it were hidden.

An observed control stands in for a hidden trait, as in Cinelli and Hazlett (2020), "Making sense of
sensitivity: extending omitted variable bias", JRSS B 82. Call W the control's columns, less their
regression on the other controls.

The leak is what W would add to the instruments' coefficients in the regression of y − β·x, where β
is the 2SLS slope. That is the formula for omitted-variable bias.

For the sorting, let t be the treatment's normal score and ζ the instruments' index, and fit

    t = π·ζ + αᵀW + ε,      with an effect of ζ that is π + θᵀW + ρ·ε.

If θ = ρ·α the instrument only stretches t, and reorders nobody. So v = (θ − ρ·α)ᵀW / π is the
relative response of `_regression/sorting.py`. With e for the outcome's residual given the treatment
and the instruments when W is hidden, and σ for its standard deviation, the sorting is the length of
the mean of v·e·(1, x) / σ, where v is also taken given the treatment.

Nearly all of its sampling error is that of θ/π and ρ/π. With errors of one size, their variances
are Cov(W)⁻¹ and 1 / 2·Var(ε), over the first stage's Wald statistic.

Everything is a linear combination of the columns of one table, so two passes over the rows serve
all the covariates.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ivbounds._matrices.blocks import Blocks
from ivbounds._matrices.means import Means, scaled
from ivbounds._matrices.midranks import Midranks, NormalScores, is_graded, midranks
from ivbounds._matrices.products import inner
from ivbounds._matrices.tall import Matrix, dense, lazy, rowwise, side_by_side, summed
from ivbounds._sample.covariates import Covariates
from ivbounds._sample.effects import Effects
from ivbounds._sample.sample import Benchmarks
from ivbounds._sample.span import Span
from ivbounds._types import Flags, Floats, Ints

# Added to the diagonal of the standardised columns' covariance. Collinear controls then stand in
# for each other, and nearly collinear ones give stable digits. Others move by about as much.
RIDGE = 1e-9
# A numeric control also acts through its normal score, if the sample has this many rows for each
# column and the columns are at most so many. By judgement of the noise and of the time.
ROWS_PER_COLUMN, MOST_COLUMNS = 20, 200


def measure_benchmarks(
    covariates: Covariates,
    ranks: Midranks,
    terms: Mapping[str, Sequence[str]],
    factors: Mapping[str, Ints],
    variables: Matrix,
    means: Means,
) -> Benchmarks:
    """`variables` are the standardised x, y and instruments, and `ranks` those of the covariates.

    `terms` has the frame's columns for each covariate, and `factors` each absorbed effect's levels.
    """
    x, scores = dense(variables[:, :1])[:, 0], NormalScores(means.count)
    t = scores(midranks(x))
    graded = [at for at in covariates.numeric if is_graded(ranks[:, at])]
    width = len(covariates.sources) + len(graded)
    graded *= width <= min(means.count // ROWS_PER_COLUMN, MOST_COLUMNS)
    controls = side_by_side(
        covariates.standardised, rowwise(lambda part: scores(part[:, graded]), ranks)
    )
    sources = np.array([*covariates.sources, *(covariates.sources[at] for at in graded)], str)
    given = side_by_side(controls, variables, t, t**2 / 2**0.5, t**3 / 15**0.5)
    given = given - means.of(given)
    linear = np.arange(len(sources)) < len(covariates.sources)

    table = _Table(_absorbed(given, [*factors.values()], means), linear, x, means)
    found = [table.benchmark(np.isin(sources, names)) for names in terms.values()]
    if factors:
        acting = side_by_side(given @ table.adjusted, table.slope_signal())
        left = _absorbed(acting, [*factors.values()], means)
    for name in factors:
        others = [levels for key, levels in factors.items() if key != name]
        # A factor stands in the table as the parts of those few variables that its levels explain.
        effects = dense(_absorbed(acting, others, means) - left)
        effects = effects / np.sqrt(np.diag(means.square(effects)) + RIDGE)
        own = np.ones(effects.shape[1], bool)
        columns = side_by_side(effects, _absorbed(given, others, means))
        with_factor = _Table(columns, np.append(own, linear), x, means)
        found.append(with_factor.benchmark(np.append(own, np.zeros_like(linear))))
    return Benchmarks((*terms, *factors), *map(np.array, zip(*found, strict=True)))


def _absorbed(columns: Matrix, factors: list[Ints], means: Means) -> Matrix:
    effects = Effects(np.column_stack(factors), means.weights) if factors else None
    return Span(means, effects).absorb(columns)


class _Table:
    """Centred columns: the controls, x, y, the instruments, and three powers of t.

    A variable is held as its coefficients on those columns. `linear` marks the controls' columns
    that 2SLS has.
    """

    def __init__(self, columns: Matrix, linear: Flags, x: Floats, means: Means) -> None:
        count = columns.shape[1] - len(linear) - 5
        blocks = Blocks(controls=len(linear), x=1, y=1, instruments=count, score=1, powers=2)
        self._of = {name: np.eye(blocks.width)[:, blocks[name]] for name in _BLOCKS}
        self._square, self._with_x = summed(_squares, columns, x, means.factors) / means.count
        self._all = _Regression(self._square, self._of["controls"])
        self._linear = _Regression(self._square, self._of["controls"][:, linear])
        self._columns, self._is_linear = columns, linear

        z, t = (self._all.residuals(self._of[name]) for name in ("instruments", "score"))
        self._noise = _Regression(self._square, z).residuals(t)[:, 0]  # ε
        self._index = t[:, 0] - self._noise  # π·ζ
        product = dense(columns @ np.column_stack([self._index, self._noise])).prod(axis=1)
        strength = self._covariance(self._index, self._index) + RIDGE**2
        self._interactions = means.products(lazy(columns), product) / strength  # of ζ·ε/π

        z, x, y = (self._linear.residuals(self._of[name]) for name in ("instruments", "x", "y"))
        fitted = (x - _Regression(self._square, z).residuals(x))[:, 0]
        slope = self._covariance(fitted, y[:, 0]) / (self._covariance(fitted, fitted) + RIDGE**2)
        self._structural = self._of["y"] - slope * self._of["x"]  # y − β·x
        self._direct = self._direct_effects(z, y - slope * x)

    def benchmark(self, hidden: Flags) -> tuple[float, float, Floats]:
        """The sorting, its noise and the leaks, (Q,), of the columns that `hidden` marks."""
        if not hidden.any():  # it is constant
            return 0.0, 0.0, np.zeros(len(self._direct))
        left, of_linear = self._linear.residuals, hidden[self._is_linear]
        z, y = (left(one, of_linear) for one in (self._of["instruments"], self._structural))
        return *self._sorting(hidden), self._direct_effects(z, y) - self._direct

    @property
    def adjusted(self) -> Floats:
        """x, y, the instruments and t, each less its regression on the covariates, (J, Q + 3)."""
        linear = np.hstack([self._of[name] for name in ("x", "y", "instruments")])
        return np.hstack([self._linear.residuals(linear), self._all.residuals(self._of["score"])])

    def slope_signal(self) -> Floats:
        """x times the residual of y on x, (N,). Its mean is higher where the slope is steeper."""
        x, y = (self._all.residuals(self._of[name]) for name in ("x", "y"))
        pair = np.hstack([x, _Regression(self._square, x).residuals(y)])
        return dense(self._columns @ pair).prod(axis=1)

    def _sorting(self, hidden: Flags) -> tuple[float, float]:
        own = self._all.own_parts(hidden)  # W
        names = "y", "score", "x", "instruments", "powers"
        y, t, *rest = (self._all.residuals(self._of[name], hidden) for name in names)
        inverse = _inverse(own.T @ self._square @ own)
        alpha = inverse @ own.T @ self._square @ (t[:, 0] - self._index - self._noise)
        theta = inverse @ own.T @ self._interactions
        twice = 2 * self._covariance(self._noise, self._noise) + RIDGE
        rho = self._noise @ self._interactions / twice
        given = _Regression(self._square, np.hstack([t, *rest]))
        w, e = given.residuals(own), given.residuals(y)[:, 0]
        deviation = np.sqrt(self._covariance(e, e) + RIDGE)
        effects = np.array([self._square @ e, self._with_x @ e]) @ w / deviation  # (2, K)
        variance = np.trace(effects @ (inverse + np.outer(alpha, alpha) / twice) @ effects.T)
        return float(np.linalg.norm(effects @ (theta - rho * alpha))), float(abs(variance) ** 0.5)

    def _direct_effects(self, instruments: Floats, outcome: Floats) -> Floats:
        square = instruments.T @ self._square
        return _inverse(square @ instruments) @ square @ outcome[:, 0]

    def _covariance(self, one: Floats, other: Floats) -> float:
        return float(one @ self._square @ other)


_BLOCKS = "controls", "x", "y", "instruments", "score", "powers"


class _Regression:
    """On some variables, (J, K), of a table whose columns have the covariance `square`, (J, J)."""

    def __init__(self, square: Floats, regressors: Floats) -> None:
        self._regressors, self._inverse = regressors, _inverse(regressors.T @ square @ regressors)
        self._slopes = self._inverse @ regressors.T @ square  # (K, J)

    def own_parts(self, marked: Flags) -> Floats:
        """The marked regressors, less their regression on the others."""
        block = self._inverse[np.ix_(marked, marked)]
        return self._regressors @ np.linalg.solve(block, self._inverse[marked]).T

    def residuals(self, variables: Floats, hidden: Flags | None = None) -> Floats:
        """Of `variables`, (J, A), on all the regressors, or on all but the `hidden` ones."""
        slopes = self._slopes @ variables
        found = variables - self._regressors @ slopes
        return found if hidden is None else found + self.own_parts(hidden) @ slopes[hidden]


def _inverse(covariance: Floats) -> Floats:
    return np.linalg.inv(covariance + RIDGE * np.eye(len(covariance))).astype(float)


def _squares(part: Floats, x: Floats, factors: Floats | None) -> Floats:
    """The sums of the columns' products, and of those times x, (2, J, J)."""
    weighted = scaled(part, factors)
    return np.array([inner(weighted, part), inner(scaled(weighted, x), part)])
