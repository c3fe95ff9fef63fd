"""One solve's state: the bound, the best assignment so far, and the steps that improve them."""

import math

import numpy as np

from udcran.solver.carry import Sets, carry_over, load_sets
from udcran.solver.dual import Smoothing
from udcran.solver.ledger import Ledger, new_ledger
from udcran.solver.neighbours import widen
from udcran.solver.newton import new_newton
from udcran.solver.prices import Goal, Stage, relax
from udcran.solver.pricing import new_bench
from udcran.solver.realise import realise
from udcran.solver.records import PRICES, SUM_RATE, Assignment, Flags, Floats, Ints
from udcran.solver.scaling import Scaled, confined
from udcran.solver.store import blank, new_store, subset
from udcran.solver.swaps import Effort, Target, new_workshop, settle

_BOUND_PART, _POLISH_PART = 0.3, 0.05  # Of the tolerance. The rest is for rounding.
_LEAST_LOG = -600.0  # A fair objective whose logarithm is this low is zero.
_WIDEST = 0.05  # Of the objective: no column further under its group's best is worth a swap.
_UNSMOOTHED = Smoothing(0.0, 0.0, 0.0)

# Where to begin cooling: from a guess, from a related problem's prices, or from nearly right ones.
COLD, MILD, WARM = Stage(2e-2, 6e-3), Stage(2e-3, 6e-4), Stage(4e-4, 2e-5)
# Nine solves in ten end within the first effort. The second stops where more of it stopped paying.
_FIRST = Effort(tries=2, patience=2, n_paired=48, n_leaps=0)
_THOROUGH = Effort(tries=20, patience=6, n_paired=96, n_leaps=16)
TOUCH_UP = Effort(tries=1, patience=1, n_paired=24, n_leaps=0)
_POLISH_ONLY = Effort(tries=0, patience=0, n_paired=0, n_leaps=0)


class Search:
    """The dual's optimum, and assignments made from it. Values are in the dual's units."""

    def __init__(self, scaled: Scaled, prices: Floats, tolerance: float, stage: Stage) -> None:
        self.scaled, self.model, self.links = scaled, scaled.model, scaled.links
        self.tolerance, self.stage, self.smoothing = tolerance, stage, _UNSMOOTHED
        self.bench = new_bench(scaled.links)
        self.store = new_store(scaled.model, scaled.sizes)
        self.newton = new_newton(prices, len(scaled.sizes))
        self.prices = self.newton.vectors[PRICES]
        self.zero = 0.0 if scaled.model.objective == SUM_RATE else _LEAST_LOG
        self.bound, self.value = math.inf, -math.inf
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
        return self.bound > self.zero and self.gap > times * self.tolerance and not self.stopped

    @property
    def stopped(self) -> bool:
        """Whether time is up."""
        return bool(self.model.stop[0])

    @property
    def enough(self) -> float:
        """A bound this low proves the best assignment."""
        return self.value + self.tolerance * (self.value if self.zero == 0.0 else 1.0)

    def load(self, user: Ints, members: Flags) -> None:
        """Fill the empty store with the columns of an allocation, whose members are (M, N)."""
        load_sets(self.model, self.links, self.store, self.prices, self._sets(user, members))

    def resume(self, user: Ints, members: Flags) -> None:
        """`load`, and take those columns, with their best powers here, as the best so far."""
        out = Assignment(blank(self.model, len(user)), self.prices.copy())
        sets, accuracy = self._sets(user, members), _POLISH_PART * self.tolerance
        value = carry_over(
            self.model, self.links, self.store, self.newton, sets, out, accuracy, self.zero
        )
        if value > self.zero:
            self.value, self.best = value, out

    def _sets(self, user: Ints, members: Flags) -> Sets:
        return Sets(self.scaled.group_of, np.array(user, np.int64), np.array(members, order="C"))

    def relax(self, cutoff: float = -math.inf, accuracy: float = 0.0) -> bool:
        """Find the bound. Returns whether it lies above `cutoff`, and above zero."""
        goal = Goal(max(accuracy, _BOUND_PART * self.tolerance), max(cutoff, self.zero))
        while True:
            bound, self.stage, self.smoothing, crowded = relax(
                self.model, self.links, self.store, self.newton, self.bench, self.stage, goal
            )
            self.bound = min(self.bound, bound)
            if not crowded or self.bound <= goal.cutoff or self.stopped:
                return self.bound > goal.cutoff
            every = np.arange(self.store.size[0])
            self.store = subset(self.model, self.store, every, self.scaled.sizes)

    def improve(self) -> None:
        """Round the mix; then, if need be, swap among the columns that come within the gap."""
        count = self.settle(_FIRST).counts
        if self.is_over():
            margin = min(self.model.n_subchannels * self.gap, _WIDEST) * self.size
            widen(self.model, self.links, self.store, self.prices, self.bench, margin)
            self.settle(_THOROUGH, count)

    def settle(self, effort: Effort, count: Floats | None = None) -> Ledger:
        """Round the mix, or start from these counts; swap; keep the result if it is best."""
        room = min(int(self.store.size[0]), self.model.n_subchannels)
        out = new_workshop(self.model, self.prices, room)
        enough = self.bound - self.tolerance * self.size
        target = Target(self.bound, enough, _POLISH_PART * self.tolerance, self.smoothing)
        ledger = new_ledger(self.model, self.store, count, effort.tries)
        value = settle(self.model, self.store, self.newton, ledger, target, effort, out)
        if value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = value, out.best, self.scaled.group_of
        return ledger

    def take(self, other: "Search") -> None:
        """Keep the best assignment of a search of part of this problem, if it is better."""
        if other.value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = other.value, other.best, other.best_group_of

    def adopt(self, user: Ints, members: Flags) -> None:
        """Find the best powers for someone else's users and (M, N) sets; keep them if they win."""
        other = Search(confined(self.scaled, user, members), self.prices, self.tolerance, COLD)
        other.load(user, members)
        if other.relax():
            other.settle(_POLISH_ONLY)
            self.take(other)

    def allocation(self, max_power_w: Floats) -> tuple[Ints, Floats]:
        """The best assignment's users and powers."""
        group_of = self.best_group_of
        if best := self.best:
            return realise(self.model, best.store, best.prices, group_of, max_power_w)
        return np.full(len(group_of), -1), np.zeros((len(max_power_w), len(group_of)))
