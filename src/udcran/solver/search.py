"""One solve's state: the bound, the best assignment so far, and the steps that improve them."""

import math

import numpy as np

from udcran.solver.dual import Smoothing
from udcran.solver.ledger import Ledger, new_ledger
from udcran.solver.neighbours import load_sets, widen
from udcran.solver.newton import new_newton
from udcran.solver.polish import realise
from udcran.solver.prices import Goal, relax
from udcran.solver.pricing import new_bench
from udcran.solver.records import COUNT, PRICES, SUM_RATE, Flags, Floats, Ints
from udcran.solver.scaling import Scaled
from udcran.solver.store import blank, new_store, subset
from udcran.solver.swaps import Assignment, Effort, settle

K = dict(
    t1=2,
    t2=20,
    p1=48,
    p2=96,
    doubt=0.5,
    margin=1.0,
    leaps=16,
    heat=0.02,
    ptol=2,
    pgroups=24,
    nodes=20,
)
_LEAST_LOG = -600.0  # A fair objective whose logarithm is this low is zero.
_UNSMOOTHED = Smoothing(0.0, 0.0, 0.0)


class Search:
    """The dual's optimum, and assignments made from it. Values are in the dual's units."""

    def __init__(self, scaled: Scaled, prices: Floats, tolerance: float) -> None:
        self.scaled, self.model, self.links = scaled, scaled.model, scaled.links
        self.tolerance = tolerance
        self.bench = new_bench(scaled.links)
        self.store = new_store(scaled.sizes, len(prices))
        self.newton = new_newton(prices, len(scaled.sizes))
        self.prices = self.newton.vectors[PRICES]
        self.zero = 0.0 if scaled.model.objective == SUM_RATE else _LEAST_LOG
        self.bound, self.value = math.inf, -math.inf
        self.temperature, self.smoothing = K["heat"], _UNSMOOTHED
        self.best: Assignment | None = None
        self.best_group_of = scaled.group_of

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
        return (
            self.bound > self.zero and self.gap > times * self.tolerance and not self.model.stop[0]
        )

    def load(self, user: Ints, members: Flags) -> None:
        """Fill the empty store with the columns of an allocation, whose members are (M, N)."""
        by_subchannel = np.array(members.T, order="C")
        load_sets(
            self.model,
            self.links,
            self.store,
            self.scaled.group_of,
            self.prices,
            user,
            by_subchannel,
        )

    def relax(self, cutoff: float = -math.inf, accuracy: float = 0.0) -> bool:
        """Find the bound. Returns whether it lies above `cutoff`, and above zero."""
        cutoff, accuracy = max(cutoff, self.zero), max(accuracy, 0.3 * self.tolerance)
        while True:
            goal = Goal(accuracy, self.temperature, cutoff)
            bound, self.temperature, self.smoothing, crowded = relax(
                self.model, self.links, self.store, self.newton, self.bench, goal
            )
            self.bound = min(self.bound, bound)
            if not crowded or self.bound <= cutoff or self.model.stop[0]:
                return self.bound > cutoff
            self.store = subset(self.store, np.arange(self.store.size[0]), self.scaled.sizes)

    def improve(self) -> None:
        """Round the mix; then, if need be, swap among the columns that come within the gap."""
        count = self.settle(None, K["t1"], K["p1"]).count
        if self.is_over():
            margin = min(K["margin"] * self.model.n_subchannels * self.gap, 0.1) * self.size
            widen(self.model, self.links, self.store, self.prices, self.bench, margin)
            self.settle(count, K["t2"], K["p2"])

    def settle(self, count: Floats | None, tries: int, n_paired: int) -> Ledger:
        """Round the mix, or start from these counts; swap; keep the result if it is best."""
        n_prices, room = len(self.prices), min(self.store.size[0], self.model.n_subchannels)
        kept, trial = blank(n_prices, room), blank(n_prices, room)
        out = Assignment(kept, np.empty(n_prices), trial, new_newton(self.prices, 0))
        enough = self.bound - self.tolerance * self.size
        accuracy = 0.05 * self.tolerance
        effort = Effort(
            self.bound,
            enough,
            accuracy,
            self.smoothing,
            tries,
            n_paired,
            K["leaps"] * (tries > 5),
            K["doubt"],
        )
        ledger = new_ledger(self.store, count, tries)
        value = settle(self.model, self.store, self.newton, ledger, effort, out)
        if value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = value, out, self.scaled.group_of
        return ledger

    def take(self, other: "Search") -> None:
        """Keep the best assignment of a search of part of this problem, if it is better."""
        if other.value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = other.value, other.best, other.best_group_of

    def adopt(self, user: Ints, members: Flags) -> None:
        """Polish someone else's users and sets, and keep them if they are best."""
        other = Search(self.scaled, self.prices, self.tolerance)
        other.store, other.bound = (
            new_store(self.scaled.sizes, len(self.prices), len(user)),
            self.bound,
        )
        other.load(user, members)
        if size := other.store.size[0]:
            other.settle(other.store.table[COUNT, :size], 0, 0)
            self.take(other)

    def allocation(self) -> tuple[Ints, Floats]:
        """The best assignment's users, and its powers as multiples of equal power."""
        n_rrh, n_subchannels = len(self.model.heads), self.model.n_subchannels
        user, power = np.full(n_subchannels, -1), np.zeros((n_rrh, n_subchannels))
        if self.best is not None:
            realise(self.model, self.best.store, self.best.prices, self.best_group_of, user, power)
        return user, power
