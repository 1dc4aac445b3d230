"""Best-first branch and cut, for one direction of one objective."""

from dataclasses import dataclass, field

import numpy as np

from ivbounds._exact.certificate import Certificate, Dual, Split, split_form
from ivbounds._exact.conic import Relaxed
from ivbounds._exact.convex import is_convex, is_large_and_linear, solve_convex
from ivbounds._exact.lifted import Forms, Lifted
from ivbounds._exact.relaxation import relax
from ivbounds._exact.witness import first_row, nudged, polish
from ivbounds._program.program import Point
from ivbounds._types import Floats, Ints

VIOLATED = 1e-7
CUT_ROUNDS = 4  # per region, before it is split
CUTS_PER_ROUND = 40
# Witnesses are looked for roughly until so many relaxations have left the gap open.
HASTY_SOLVES = 12
LEAST_GAIN = 0.15  # of the gap: after a round of cuts that closes less, a region is split


@dataclass
class _Region:
    forms: Forms
    relaxed: Relaxed
    rounds: int = 0
    polished: bool = False  # a descent was tried from here
    stuck: bool = False  # neither a cut nor a split can help
    split: tuple[Floats, float] | None = None
    children: list["_Region"] = field(default_factory=list)


class Search:
    """Minimise row·w. At every step, limit ≤ the optimum ≤ attained."""

    def __init__(
        self, lifted: Lifted, row: Floats, known: Point | None = None, eager: bool = False
    ) -> None:
        """Each linear form joins the relaxation when it is violated, or at once if `eager`."""
        self.solves = 0
        self.witness: Point | None = None
        self.attained = np.inf
        self._lifted, self._row, self._objective = lifted, row, lifted.objective(row)
        self._offer(known)
        self._implied = 1 + 2 * lifted.program.moment_rows
        self._always = _first_pairs(lifted, eager)
        self._root = _Region(lifted.forms, self._relax(lifted.forms, self._always))
        self._leaves = [self._root]
        self._first: Relaxed | None = None  # where the first descent began, until it is tried again

    @property
    def limit(self) -> float:
        return self._weakest().relaxed.limit

    @property
    def exhausted(self) -> bool:
        return self._weakest().stuck or self.limit == np.inf

    def certificate(self) -> Certificate:
        def proof(region: _Region) -> Certificate:
            if region.split is None:
                return region.relaxed.dual
            return Split(*region.split, *map(proof, region.children))

        return proof(self._root)

    def step(self) -> None:
        """Work on the region that holds the limit down: find a witness, cut it, or split it."""
        region = self._weakest()
        cuts = _violated_pairs(region, self._implied)
        outside = len(cuts) and cuts[0, 0] == 0  # an assumption that was left out so far
        if region is self._root and not region.polished and not outside:
            self._first = region.relaxed
            self._polish(region)
        elif len(cuts) and (outside or region.rounds < CUT_ROUNDS):
            self._cut(region, cuts, bool(outside))
        elif not region.polished:
            self._polish(region)
        elif self._first and (self.solves >= HASTY_SOLVES or self.witness is None):
            self._descend(self._first, rough=False)  # the root's starts are the best
            if self._root.relaxed is not self._first:
                self._descend(self._root.relaxed, rough=False)
            self._first = None
        else:
            self._split(region)

    def _cut(self, region: _Region, cuts: Ints, outside: bool) -> None:
        before = region.relaxed
        pairs = np.vstack([before.dual.pairs if outside else self._kept_pairs(region), cuts])
        region.relaxed = _no_weaker(self._relax(region.forms, pairs), before)
        if not outside:
            gain, gap = region.relaxed.limit - before.limit, self.attained - before.limit
            region.rounds += CUT_ROUNDS if gain < LEAST_GAIN * gap < np.inf else 1

    def _weakest(self) -> _Region:
        return min(self._leaves, key=lambda region: region.relaxed.limit)

    def _relax(self, forms: Forms, pairs: Ints) -> Relaxed:
        self.solves += 1
        relaxed = None
        if is_convex(self._lifted):
            relaxed = solve_convex(self._lifted, forms, self._objective)
        # As a semidefinite program, a smooth curve's would take minutes, and gain only digits.
        for careful in () if relaxed and is_large_and_linear(self._lifted) else (False, True):
            if relaxed is None or not _settled(relaxed, self._objective):
                again = relax(self._lifted, forms, self._objective, pairs, careful)
                relaxed = max(again, relaxed or again, key=lambda one: one.limit)
        assert relaxed is not None
        if relaxed.limit < np.inf:
            point = first_row(self._lifted, relaxed)
            if point is None and is_convex(self._lifted):
                point = nudged(self._lifted, relaxed)
            self._offer(point)
        return relaxed

    def _offer(self, point: Point | None) -> None:
        if point is not None and self._row @ point.coefficients < self.attained:
            self.witness, self.attained = point, float(self._row @ point.coefficients)

    def _polish(self, region: _Region) -> None:
        region.polished = True
        self._descend(region.relaxed, rough=self.solves < HASTY_SOLVES)

    def _descend(self, relaxed: Relaxed, rough: bool) -> None:
        start = relaxed.moment[0, 1:]
        if len(start) or len(relaxed.free):
            self._offer(polish(self._lifted, self._objective, relaxed, start, rough))

    def _kept_pairs(self, region: _Region) -> Ints:
        dual = region.relaxed.dual
        active = dual.products > 1e-5 * dual.products.max(initial=0)
        return _distinct(np.vstack([self._always, dual.pairs[active]]))

    def _split(self, region: _Region) -> None:
        direction = _widest_direction(region.relaxed)
        if direction is None:
            self._offer(nudged(self._lifted, region.relaxed))
            self._descend(region.relaxed, rough=False)
            region.stuck = True
            return
        normal = direction @ np.linalg.pinv(self._lifted.seen)
        region.split = normal, float(direction @ region.relaxed.moment[0, 1:])
        above = split_form(self._lifted, *region.split)
        kept, new = self._kept_pairs(region), len(region.forms)
        for form in (-above, above):
            forms = region.forms.joined(form)
            cuts = _violated_pairs(_Region(forms, region.relaxed), self._implied)
            pairs = _distinct(np.vstack([kept, [[0, new]], cuts]))
            region.children.append(
                _Region(forms, _no_weaker(self._relax(forms, pairs), region.relaxed))
            )
        self._leaves = [leaf for leaf in self._leaves if leaf is not region] + region.children


def _first_pairs(lifted: Lifted, eager: bool) -> Ints:
    """Each moment row's lower form times its upper, which implies both; and the rows with u.

    The target quantities' intervals are sure to bind, so they do not wait to be violated either.
    """
    lowers = 1 + 2 * np.arange(lifted.program.moment_rows)
    alone = lifted.forms.has_free[1:] | eager
    alone[2 * len(lowers) :][: 2 * lifted.program.interval_rows] = True
    free = 1 + np.flatnonzero(alone)
    return np.vstack([np.column_stack([lowers, lowers + 1]), np.column_stack([0 * free, free])])


def _violated_pairs(region: _Region, implied: int) -> Ints:
    """The forms that the relaxed solution breaks or, if there are none, the products.

    The first `implied` forms follow from the first pairs, so only rounding can break them.
    """
    usable = np.flatnonzero(~region.forms.has_free)
    forms = region.forms.seen[usable]
    values = np.triu(forms @ region.relaxed.moment @ forms.T, k=1)
    used = np.searchsorted(
        usable, region.relaxed.dual.pairs[np.isin(region.relaxed.dual.pairs[:, 1], usable)]
    )
    values[used[:, 0], used[:, 1]] = values[0, :implied] = 0
    if values[0].min() < -VIOLATED:
        values[1:] = 0
    found = np.argwhere(values < -VIOLATED)
    worst = np.argsort(values[found[:, 0], found[:, 1]], kind="stable")[:CUTS_PER_ROUND]
    return usable[found[worst]]


def _widest_direction(relaxed: Relaxed) -> Floats | None:
    """The direction of v along which Z is furthest from rank one."""
    v = relaxed.moment[0, 1:]
    values, vectors = np.linalg.eigh(relaxed.moment[1:, 1:] - np.outer(v, v))
    if not values.max(initial=0) > 1e-9:
        return None
    return vectors[:, -1]


def _settled(relaxed: Relaxed, objective: Forms) -> bool:
    """Whether the proved limit is as good as the primal solution says that it can be."""
    value = objective.seen[0] @ relaxed.moment[0] + objective.free[0] @ relaxed.free
    size = np.linalg.norm(objective.seen) + np.linalg.norm(objective.free) or 1.0
    return relaxed.limit == np.inf or bool(abs(value - relaxed.limit) < 1e-4 * size)


def _no_weaker(new: Relaxed, old: Relaxed) -> Relaxed:
    """`new`, but with the old proof if that is the stronger: it holds in any smaller region."""
    if new.limit >= old.limit:
        return new
    pairs = _distinct(np.vstack([old.dual.pairs, new.dual.pairs]))
    products = np.pad(old.dual.products, (0, len(pairs) - len(old.dual.pairs)))
    dual = Dual(pairs, products, old.dual.variances, old.dual.refutes)
    return Relaxed(old.limit, dual, new.moment, new.noise, new.free)


def _distinct(pairs: Ints) -> Ints:
    """Without repeats, in order of first appearance."""
    _, first = np.unique(pairs[:, 0] * 1_000_000 + pairs[:, 1], return_index=True)
    return pairs[np.sort(first)]
