"""One solve's state: the bound, the best assignment so far, and the steps that improve them."""

import copy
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
    PRICES,
    SUM_RATE,
    Flags,
    Floats,
    Ints,
    Store,
)
from udcran.solver.rounding import new_ledger
from udcran.solver.scaling import Scaled
from udcran.solver.store import enlarged, new_store
from udcran.solver.swaps import Assignment, Effort, settle

K = dict(t1=4, t2=20, p1=48, p2=96, doubt=0.5, margin=1.0, dive=3.0, heat=0.02)
_NO_GROUPS = np.zeros(0)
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
        self.softness = 0.0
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
        bound, crowded = math.inf, True
        while crowded and bound > cutoff:
            goal = Goal(max(accuracy, 0.3 * self.tolerance), self.temperature, cutoff)
            found, self.temperature, smoothing, crowded = relax(
                self.model, self.links, self.store, self.newton, self.bench, goal
            )
            bound, self.softness = min(bound, found), smoothing.softness
            if crowded:
                self.store = enlarged(self.store)
        self.bound = min(self.bound, bound)
        return self.bound > cutoff

    def improve(self) -> None:
        """Round the mix; while the gap is over the tolerance, try harder."""
        count = self.settle(None, K["t1"], K["p1"]).count
        if self.is_over():
            self.swap(count, K["t2"], K["p2"])

    def settle(self, count: Floats | None, tries: int, n_paired: int) -> Ledger:
        """Round the mix, or start from these counts; swap; keep the result if it is best."""
        n_prices, room = len(self.prices), min(self.store.size[0], self.model.n_subchannels)
        kept, trial = (new_store(_NO_GROUPS, n_prices, room + 1) for _ in range(2))
        out = Assignment(kept, np.empty(n_prices), trial, new_newton(self.prices, 0))
        enough = self.bound - self.tolerance * self.size
        accuracy = 0.05 * self.tolerance
        effort = Effort(self.bound, enough, accuracy, self.softness, tries, n_paired, K["doubt"])
        ledger = new_ledger(self.store, count, tries)
        value = settle(self.model, self.store, self.newton, ledger, effort, out)
        if value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = value, out, self.scaled.group_of
        return ledger

    def take(self, other: "Search") -> None:
        """Keep the best assignment of a search of part of this problem, if it is better."""
        if other.value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = other.value, other.best, other.best_group_of

    def swap(self, count: Floats, tries: int, n_paired: int) -> None:
        """Settle again, among all the columns whose reduced cost is under the gap."""
        margin = min(K["margin"] * self.model.n_subchannels * self.gap, 0.1) * self.size
        widen(self.model, self.links, self.store, self.prices, self.bench, margin)
        self.settle(count, tries, n_paired)

    def branch(self, store: Store) -> "Search":
        """A search that starts where this one stands, with another store."""
        child = copy.copy(self)
        child.store, child.newton = store, new_newton(self.prices, len(store.groups))
        return child

    def adopt(self, user: Ints, members: Flags) -> None:
        """Polish someone else's users and sets, and keep them if they are best."""
        child = self.branch(new_store(self.scaled.sizes, len(self.prices), len(user)))
        store = child.store
        self.load(store, user, members, True)
        store.groups["free"] = 0.0
        child.settle(store.table[COUNT, : store.size[0]], 0, 0)
        self.take(child)

    def allocation(self) -> tuple[Ints, Floats]:
        """The best assignment's users, and its powers as multiples of equal power."""
        n_rrh, n_subchannels = len(self.model.heads), self.model.n_subchannels
        user, power = np.full(n_subchannels, -1), np.zeros((n_rrh, n_subchannels))
        if self.best is not None:
            prices = self.best.prices
            realise(self.model, self.best.store, prices, self.best_group_of, user, power)
        return user, power
