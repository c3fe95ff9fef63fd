"""The state of one solve: the dual bound, the incumbent, and the steps that improve them.

    incumbent's value ≤ optimum ≤ min over prices of D(μ, λ, ν)

`relax` lowers the right side by column generation. `improve` raises the left by rounding and
local search. A node of branch and price is another `Search`, on a restricted problem.
"""

import math

import numpy as np

from udcran.solver.conjugate import size_of, zero_of
from udcran.solver.ofdma.master.column_generation import Goal, Stage, relax
from udcran.solver.ofdma.master.dual import Smoothing
from udcran.solver.ofdma.master.newton import new_newton
from udcran.solver.ofdma.pricing.full_pass import new_pricing_buffers
from udcran.solver.ofdma.pricing.neighbours import add_neighbours
from udcran.solver.ofdma.records import PRICES, Assignment, Flags, Floats, Ints
from udcran.solver.ofdma.rounding.local_search import (
    Effort,
    Target,
    local_search,
    new_search_buffers,
)
from udcran.solver.ofdma.rounding.powers import to_allocation
from udcran.solver.ofdma.rounding.surrogate import Surrogate, new_surrogate
from udcran.solver.ofdma.rounding.warm_start import Sets, load_sets, reuse_sets
from udcran.solver.ofdma.scaling import Scaled, confined
from udcran.solver.ofdma.working_set import blank, new_working_set, subset

_BOUND_PART, _POWER_PART = 0.3, 0.05  # Of the tolerance. The rest is for rounding.
_LEAST_LOG = -600.0  # A fair objective whose logarithm is this low is zero.
_WIDEST = 0.05  # Of the objective: no column further under its group's best is tried.
_UNSMOOTHED = Smoothing(0.0, 0.0, 0.0)

# The first smoothing: from a guess, or from a related problem's prices.
COLD, MILD = Stage(2e-2, 6e-3), Stage(2e-3, 6e-4)
# After a warm start, a gap that is like the earlier one is taken to be the problem's own: from this
# share of it, up to this many tolerances over it.
_LIKE_FROM, _LIKE_TO = 0.5, 2.0
# Nine solves in ten end within the first effort. The second stops where more of it stopped paying.
_FIRST = Effort(tries=2, patience=2, n_paired=48, n_tripled=0)
_THOROUGH = Effort(tries=20, patience=6, n_paired=96, n_tripled=16)
TOUCH_UP = Effort(tries=1, patience=1, n_paired=24, n_tripled=0)
_POWERS_ONLY = Effort(tries=0, patience=0, n_paired=0, n_tripled=0)


class Search:
    """The dual's optimum, and assignments made from it. Values are in the dual's units."""

    def __init__(self, scaled: Scaled, prices: Floats, tolerance: float, stage: Stage) -> None:
        self.scaled, self.model, self.links = scaled, scaled.model, scaled.links
        self.tolerance, self.stage, self.smoothing = tolerance, stage, _UNSMOOTHED
        self.buffers = new_pricing_buffers(scaled.links)
        self.columns = new_working_set(scaled.model, scaled.sizes)
        self.newton = new_newton(prices, len(scaled.sizes))
        self.prices = self.newton.vectors[PRICES]
        self.zero = zero_of(scaled.model.objective, _LEAST_LOG)
        self.bound, self.value = math.inf, -math.inf
        self.best: Assignment | None = None
        self.best_group_of = scaled.group_of

    @property
    def size(self) -> float:
        """What the gap is relative to."""
        return size_of(self.model.objective, self.bound)

    @property
    def gap(self) -> float:
        """How far the best assignment is under the bound."""
        return (self.bound - self.value) / self.size

    def is_over(self, times: float = 1.0) -> bool:
        """Whether there is still time, and a gap of more than this many tolerances."""
        return self.bound > self.zero and self.gap > times * self.tolerance and not self.stopped

    @property
    def relaxed(self) -> bool:
        """Whether `relax` has left a solution in the working set."""
        return self.smoothing is not _UNSMOOTHED

    @property
    def stopped(self) -> bool:
        """Whether time is up."""
        return bool(self.model.stop[0])

    @property
    def enough(self) -> float:
        """A bound this low proves the best assignment."""
        return self.raised(self.tolerance)

    def raised(self, share: float) -> float:
        """The value of an objective that is this share over the best assignment's."""
        return self.value + share * size_of(self.model.objective, max(self.value, self.zero))

    def load(self, user: Ints, members: Flags) -> None:
        """Fill the empty working set from an allocation, whose members are (M, N)."""
        load_sets(self.model, self.links, self.columns, self.prices, self._sets(user, members))

    def resume(self, user: Ints, members: Flags) -> None:
        """`load`, and take those columns, with their best powers here, as the best so far."""
        out = Assignment(blank(self.model, len(user)), self.prices.copy())
        sets, accuracy = self._sets(user, members), _POWER_PART * self.tolerance
        value = reuse_sets(
            self.model, self.links, self.columns, self.newton, sets, out, accuracy, self.zero
        )
        if value > self.zero:
            self.value, self.best = value, out

    def _sets(self, user: Ints, members: Flags) -> Sets:
        return Sets(self.scaled.group_of, np.array(user, np.int64), np.array(members, order="C"))

    def relax(self, cutoff: float = -math.inf, accuracy: float = 0.0) -> bool:
        """Find the bound. Returns whether it lies above `cutoff`, and above zero."""
        goal = Goal(max(accuracy, _BOUND_PART * self.tolerance), max(cutoff, self.zero))
        while True:
            bound, self.stage, self.smoothing, full = relax(
                self.model, self.links, self.columns, self.newton, self.buffers, self.stage, goal
            )
            self.bound = min(self.bound, bound)
            if not full or self.bound <= goal.cutoff or self.stopped:
                return self.bound > goal.cutoff
            every = np.arange(self.columns.size[0])
            self.columns = subset(self.model, self.columns, every, self.scaled.sizes)

    def improve(self) -> None:
        """Round; then, if need be, search among the columns that come within the gap."""
        count = self.local_search(_FIRST).counts
        if self.is_over():
            margin = min(self.model.n_subchannels * self.gap, _WIDEST) * self.size
            add_neighbours(self.model, self.links, self.columns, self.prices, self.buffers, margin)
            self.local_search(_THOROUGH, count)

    def follow(self, usual_gap: float) -> None:
        """`relax` and `improve`, in brief if that gives about the gap of an earlier solution."""
        if self.relax(self.enough, _BOUND_PART * usual_gap):
            self.local_search(_FIRST)
            alike = _LIKE_FROM * usual_gap <= self.gap <= usual_gap + _LIKE_TO * self.tolerance
            if self.is_over() and not alike and self.relax(self.enough):
                self.improve()

    def local_search(self, effort: Effort, count: Floats | None = None) -> Surrogate:
        """Round, or start from these counts; search locally; keep the result if it is best."""
        room = min(int(self.columns.size[0]), self.model.n_subchannels)
        out = new_search_buffers(self.model, self.prices, room)
        enough = self.bound - self.tolerance * self.size
        target = Target(self.bound, enough, _POWER_PART * self.tolerance, self.smoothing)
        surrogate = new_surrogate(self.model, self.columns, count, effort.tries)
        value = local_search(self.model, self.columns, self.newton, surrogate, target, effort, out)
        if value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = value, out.best, self.scaled.group_of
        return surrogate

    def take(self, other: "Search") -> None:
        """Keep the best assignment of a search of part of this problem, if it is better."""
        if other.value > self.value or self.best is None:
            self.value, self.best, self.best_group_of = other.value, other.best, other.best_group_of

    def adopt(self, user: Ints, members: Flags) -> None:
        """Find the best powers for someone else's users and (M, N) sets; keep them if they win."""
        other = Search(confined(self.scaled, user, members), self.prices, self.tolerance, COLD)
        other.load(user, members)
        if other.relax():
            other.local_search(_POWERS_ONLY)
            self.take(other)

    def allocation(self, max_power_w: Floats) -> tuple[Ints, Floats]:
        """The best assignment's users and powers."""
        group_of = self.best_group_of
        if best := self.best:
            return to_allocation(self.model, best.columns, best.prices, group_of, max_power_w)
        return np.full(len(group_of), -1), np.zeros((len(max_power_w), len(group_of)))
