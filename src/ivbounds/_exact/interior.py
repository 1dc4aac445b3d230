"""A first try at a large semidefinite program, by a dense interior-point method.

Clarabel factors a system with a row for each entry of the matrix. This method's has a row for each
constraint, and a rich basis has far fewer of those. Its multipliers are checked like any others,
so a failure costs time and nothing else: Clarabel then takes over.
"""

import numpy as np

from ivbounds._types import Floats

MOST_STEPS = 40
TOLERANCE = 1e-7
DIVERGED = 1e8  # multipliers grow without limit if no model fits
TO_THE_EDGE = 0.95  # the share of the way to the cone's boundary that a step may go


def solve_dense(cost: Floats, constraints: Floats) -> tuple[Floats, Floats] | None:
    """The X ⪰ 0 with least ⟨cost, X⟩, X₀₀ = 1 and each ⟨constraint, X⟩ ≥ 0; and the multipliers.

    The steps are Mehrotra's predictor and corrector, in the direction of Helmberg, Kojima and
    Monteiro. None if they do not converge.
    """
    count, order, _ = constraints.shape
    stacked = np.concatenate([constraints, np.zeros((1, order, order))])
    stacked[-1, 0, 0] = 1
    state = np.stack([np.eye(order)] * 2), np.ones(count), np.append(np.ones(count), 0)
    with np.errstate(all="ignore"):
        for _ in range(MOST_STEPS):
            try:
                moved = _step(cost, stacked, *state)
            except np.linalg.LinAlgError:
                break
            if moved is None:
                return state[0][0], state[2][:-1]
            state = moved
            if not np.abs(state[2]).max() < DIVERGED:
                break
    return None


def _step(
    cost: Floats, stacked: Floats, pair: Floats, slack: Floats, y: Floats
) -> tuple[Floats, Floats, Floats] | None:
    """The next iterate, or None at a solution.

    `pair` is X and S. At a solution S = cost − Σ y·stacked, slack = ⟨constraints, X⟩, and both XS
    and slack·y vanish. The last of `stacked` and of y belongs to X₀₀ = 1.
    """
    (x, s), price, order = pair, y[:-1], len(cost)
    flat = stacked.reshape(len(stacked), -1)
    wanted = np.append(slack, 1) - flat @ x.ravel()
    misfit = cost - (y @ flat).reshape(order, order) - s
    gap = np.vdot(x, s) + slack @ price
    if max(gap, np.abs(wanted).max(), np.abs(misfit).max()) < TOLERANCE:
        return None
    roots = np.linalg.inv(np.linalg.cholesky(pair))
    inverse = roots[1].T @ roots[1]
    schur = (x @ (stacked.reshape(-1, order) @ inverse).reshape(stacked.shape)).reshape(flat.shape)
    schur = schur @ flat.T + np.diag(np.append(slack / price, 0))

    def direction(aim: Floats, slack_aim: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Towards XS = aim and slack·y = slack_aim, with how far each side can go."""
        of_x, of_slack = (aim - x @ misfit) @ inverse - x, slack_aim / price - slack
        dy = np.linalg.solve(schur, wanted - flat @ of_x.ravel() + np.append(of_slack, 0))
        pull = (dy @ flat).reshape(order, order)
        dx = of_x + x @ pull @ inverse
        d_pair = np.stack([(dx + dx.T) / 2, misfit - pull])
        d_slack = of_slack - slack / price * dy[:-1]
        falls = np.linalg.eigvalsh(roots @ d_pair @ roots.transpose(0, 2, 1))[:, 0]
        falls = np.minimum(falls, [(d_slack / slack).min(), (dy[:-1] / price).min()])
        return d_pair, d_slack, dy, TO_THE_EDGE / np.maximum(-falls, TO_THE_EDGE)

    (dx, ds), d_slack, dy, (primal, dual) = direction(0 * x, 0 * slack)
    left = np.vdot(x + primal * dx, s + dual * ds)
    left += (slack + primal * d_slack) @ (price + dual * dy[:-1])
    centre = (left / gap) ** 2 * gap / (order + len(slack))
    aims = centre * np.eye(order) - dx @ ds, centre - d_slack * dy[:-1]
    d_pair, d_slack, dy, lengths = direction(*aims)
    return pair + lengths[:, None, None] * d_pair, slack + lengths[0] * d_slack, y + lengths[1] * dy
