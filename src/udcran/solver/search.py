"""One solve's state: the bound, the best assignment so far, and the steps that improve them."""

import math

import numpy as np

from udcran.solver.moves import Ledger
from udcran.solver.neighbours import load_sets, widen
from udcran.solver.newton import new_newton
from udcran.solver.polish import realise
from udcran.solver.prices import Goal, relax
from udcran.solver.pricing import new_bench
from udcran.solver.records import (
    COUNT,
    MASS,
    OF_GROUP,
    PRICES,
    SUM_RATE,
    Flags,
    Floats,
    Ints,
    Newton,
    Store,
)
from udcran.solver.rounding import new_ledger
from udcran.solver.scaling import Scaled
from udcran.solver.store import new_store, subset
from udcran.solver.swaps import Assignment, Effort, settle

TUNE = np.array([0.2, 0.2, 1, 8, 6, 2, 1e9, 0.0])
K = dict(t1=2, t2=20, p1=48, p2=96, doubt=0.5, margin=1.0, dive=3.0, heat=0.02)
_LEAST_LOG = -600.0  # A fair objective whose logarithm is this low is zero.


class Search:
    """The dual's optimum, and assignments made from it. Values are in the dual's units."""

    def __init__(self, scaled: Scaled, prices: Floats, tolerance: float) -> None:
        self.scaled, self.model, self.links = scaled, scaled.model, scaled.links
        self.tolerance = tolerance
        self.bench = new_bench(scaled.links)
        self.store = new_store(scaled.sizes, len(prices))
        self.newton = new_newton(prices, len(scaled.sizes))
        self.zero = 0.0 if scaled.model.objective == SUM_RATE else _LEAST_LOG
        self.bound, self.value, self.temperature = math.inf, -math.inf, K["heat"]
        self.best: Assignment | None = None
        self.best_group_of = scaled.group_of

    @property
    def prices(self) -> Floats:
        """The prices at the dual's optimum."""
        return self.newton.vectors[PRICES]

    @property
    def size(self) -> float:
        """What the gap is relative to."""
        return self.bound if self.model.objective == SUM_RATE else 1.0

    @property
    def gap(self) -> float:
        """How far the best assignment is under the bound."""
        return (self.bound - self.value) / self.size

    def is_over(self, times: float = 1.0) -> bool:
        """Whether there is still time, and a gap of more than this many tolerances."""
        return self.gap > times * self.tolerance and not self.model.stop[0]

    def load(self, store: Store, user: Ints, members: Flags, fix: bool) -> None:
        """Add the columns of an allocation, whose members are (M, N), to a store."""
        by_subchannel = np.array(members.T, order="C")
        load_sets(self.model, self.links, store, self.scaled.group_of, user, by_subchannel, fix)

    def relax(self, cutoff: float = -math.inf, accuracy: float = 0.0) -> bool:
        """Find the bound. Returns whether it lies above `cutoff`, and above zero."""
        cutoff = max(cutoff, self.zero)
        goal = Goal(max(accuracy, 0.3 * self.tolerance), self.temperature, cutoff, TUNE)
        bound, self.temperature = relax(
            self.model, self.links, self.store, self.newton, self.bench, goal
        )
        self.bound = min(self.bound, bound)
        return self.bound > cutoff

    def improve(self) -> None:
        """Round the mix; while the gap is over the tolerance, try harder."""
        count = self.settle(self.store, self.newton, None, K["t1"], K["p1"]).count
        if self.is_over():
            self.swap(self.store, self.newton, count, K["t2"], K["p2"])
        if self.is_over(K["dive"]):
            self.dive()

    def settle(
        self, store: Store, newton: Newton, count: Floats | None, tries: int, n_paired: int
    ) -> Ledger:
        """Round a store's mix, or start from these counts; swap; keep the result if it is best."""
        prices, size = newton.vectors[PRICES], int(store.size[0])
        room = min(size, self.model.n_subchannels) + 1
        out = Assignment(new_store(np.zeros(0), len(prices), room), new_newton(prices, 0))
        enough = self.bound - self.tolerance * self.size
        effort = Effort(self.bound, enough, 0.05 * self.tolerance, tries, n_paired, K["doubt"])
        ledger = new_ledger(store, count, tries)
        value = settle(self.model, store, newton, ledger, effort, out)
        if value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = value, out, self.scaled.group_of
        return ledger

    def take(self, other: "Search") -> None:
        """Keep the best assignment of a search of part of this problem, if it is better."""
        if other.value > self.value:
            self.value, self.best, self.best_group_of = other.value, other.best, other.best_group_of

    def swap(self, store: Store, newton: Newton, count: Floats, tries: int, n_paired: int) -> None:
        """Settle again, among all the columns whose reduced cost is under the gap."""
        margin = min(K["margin"] * self.model.n_subchannels * self.gap, 0.1) * self.size
        widen(self.model, self.links, store, newton.vectors[PRICES], self.bench, margin)
        self.settle(store, newton, count, tries, n_paired)

    def adopt(self, user: Ints, members: Flags) -> None:
        """Polish someone else's users and sets, and keep them if they are best."""
        store = new_store(self.scaled.sizes, len(self.prices), len(user))
        self.load(store, user, members, True)
        store.groups["free"] = 0.0
        store.table[COUNT + 1 :, : store.size[0]] = 0.0
        self.settle(store, self.newton, store.table[COUNT, : store.size[0]], 0, 0)

    def dive(self) -> None:
        """Fix the clearest half of the split sub-channels, solve for the prices again, and repeat."""
        model, n = self.model, self.model.n_subchannels
        store = subset(self.store, np.arange(self.store.size[0]), self.scaled.sizes)
        newton = new_newton(self.prices, len(self.scaled.sizes))
        free = store.groups["free"]
        while not model.stop[0]:
            size = store.size[0]
            group, fixed = store.labels[OF_GROUP, :size], store.table[COUNT, :size]
            mixed = store.table[MASS, :size] * n - fixed
            count = self.settle(store, newton, None, 0, K["p1"]).count
            take = np.maximum(count - fixed, 0) * (free[group] > 0)
            rest = mixed - np.floor(mixed + 0.02)
            split = np.flatnonzero((rest > 0.02) & (take > mixed))
            if not len(split) or self.gap <= self.tolerance:
                break
            clearest = split[
                np.argsort((take - mixed)[split], kind="stable")[: (len(split) + 1) // 2]
            ]
            fixed[clearest] += take[clearest]
            np.subtract.at(free, group[clearest], take[clearest])
            cutoff = max(self.value, self.bound - 30 * self.size, self.zero)
            goal = Goal(self.tolerance, max(self.temperature, 2e-3), cutoff, TUNE)
            if relax(model, self.links, store, newton, self.bench, goal).bound <= cutoff:
                break

    def allocation(self) -> tuple[Ints, Floats]:
        """The best assignment's users, and its powers as multiples of equal power."""
        n_rrh, n_subchannels = len(self.model.heads), self.model.n_subchannels
        user, power = np.full(n_subchannels, -1), np.zeros((n_rrh, n_subchannels))
        if self.best is not None:
            prices = self.best.newton.vectors[PRICES]
            realise(self.model, self.best.store, prices, self.best_group_of, user, power)
        return user, power
