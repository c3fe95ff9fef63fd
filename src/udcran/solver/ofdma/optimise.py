"""One user on each sub-channel: from a problem to an allocation and a bound.

    maximise    U(T),  T_k = Σ of the rates r_n of user k's sub-channels
    subject to  Σ_n p_mn ≤ P_m for each head,  Σ_n Σ_{m ∈ A_n} r_n/R_m ≤ 1 for each pool,  T ≥ ρ

over each sub-channel's user, set of heads A_n and powers. The method is Lagrangian relaxation,
solved by column generation, then primal recovery and, for `exact`, branch and price. Where users
have few sub-channels each, `counting/` gives a tighter bound and a better allocation.
"""

import dataclasses
import math
from functools import partial
from typing import NamedTuple

import numpy as np

from udcran.allocation import Allocation
from udcran.evaluate import assess, evaluate
from udcran.problem import Problem, objective_of
from udcran.solution import Solution
from udcran.solver.minimum_rates import meet_minimums, shares_problem
from udcran.solver.ofdma.branch_and_price import prove
from udcran.solver.ofdma.counting import allocate as counting
from udcran.solver.ofdma.master.initial_prices import guess_prices, warm_prices
from udcran.solver.ofdma.records import Flags, Floats, Ints
from udcran.solver.ofdma.scaling import scale, thinned
from udcran.solver.ofdma.search import COLD, MILD, Search
from udcran.solver.outcome import Outcome, idle
from udcran.solver.stopping import run_stoppable

_FINEST, _COARSEST = 1e-8, 1e-2  # The tolerances between which the kernels are at home.
_REPOWERED = 1e-5  # The tolerance of a repair, well inside any that it is compared with.
# With less work than this (gains times the number of prices), a solve ends before
# Ctrl-C would be missed, and needs no thread to watch it.
_BRIEF = 2_000_000
# With this many groups, the first prices come from every eighth sub-channel.
_MANY_GROUPS, _STRIDE, _ROUGH = 1024, 8, 3e-3
# Over these many tolerances, a solve with few gains branches a little, for a better allocation.
# With few groups each counts for much, and a node is cheap.
_FEW_GROUPS, _GAP_WITH_FEW, _GAP_WITH_MANY = 24, 2.0, 100.0
_GAP_TO_COUNT = 3e-3  # With a wider gap, whole sub-channels are counted in any cell.
_GAP_FOR_SINGLE = 1.9e-3  # With a wider gap, a busy cell is also solved with single heads.
_USUAL_GAP = 3e-3  # A warm start's wider gap says nothing of what this problem allows.
_FEW_GAINS, _NODES = 50_000, 20


class Options(NamedTuple):
    """How to solve."""

    stop: Ints
    tolerance: float
    single_rrh: bool = False
    exact: bool = False
    deadline: float = math.inf


def optimise(
    problem: Problem,
    tolerance: float = 1e-4,
    deadline: float = math.inf,
    start: Solution | None = None,
    single_rrh: bool = False,
    exact: bool = False,
) -> Outcome:
    """Allocate, and bound the optimum.

    `deadline` is by `clock.now`. With `single_rrh`, sets hold one head, and the
    bound is that restricted problem's. `exact` goes on to branch until the gap is closed.
    """

    def work(stop: Ints) -> Outcome:
        within = min(max(tolerance, _FINEST), _COARSEST)
        options = Options(stop, within, single_rrh, exact, deadline)
        return meet_minimums(problem, partial(_Attempt, options), start)

    return run_stoppable(work, deadline, _is_brief(problem) and not exact)


def _is_brief(problem: Problem) -> bool:
    plain = not objective_of(problem).fair and problem.min_rate_bps is None
    return problem.gain.size * (problem.n_rrh + (0 if plain else problem.n_users)) < _BRIEF


def repower(problem: Problem, user: Ints, power_w: Floats) -> Allocation:
    """The best powers within the limits for an allocation's users and sets.

    If they cannot meet the minimum rates, they give the largest common share of them; and if
    someone who must be served is left out altogether, the largest sum rate. A feasible allocation
    never gets worse.
    """
    user = np.array(user, np.int64)
    found = _best_powers(problem, user, (power_w > 0) & (user >= 0))
    if np.isfinite(power_w).all() and (power_w >= 0).all():
        before, after = evaluate(problem, user, power_w), assess(problem, found)
        if before.feasible and (before.objective_bps > after.objective_bps or not after.feasible):
            return Allocation(user, power_w)
    return found


def _best_powers(problem: Problem, user: Ints, members: Flags) -> Allocation:
    search = _begin(problem, Options(np.zeros(1, np.int64), _REPOWERED), None)
    if search is not None:
        search.adopt(user, members)
        if search.value > -math.inf:
            return Allocation(*search.allocation(problem.max_power_w))
    if problem.min_rate_bps is not None:
        return _best_powers(shares_problem(problem, problem.min_rate_bps), user, members)
    if objective_of(problem).fair:
        plain = dataclasses.replace(problem, objective="sum-rate", weights=np.ones(problem.n_users))
        return _best_powers(plain, user, members)
    return Allocation.idle(problem)


def _begin(problem: Problem, options: Options, start: Solution | None) -> Search | None:
    """A search at its first prices, or None if no allocation has an objective above zero."""
    scaled = scale(problem, options.stop, options.single_rrh)
    prices = np.empty(scaled.model.n_prices)
    if not guess_prices(scaled.model, scaled.links.gain, prices):
        return None
    if start is not None and (known := warm_prices(scaled.units, start)) is not None:
        search = Search(scaled, known, options.tolerance, MILD)
        if not options.single_rrh:
            search.resume(start.user, start.power_w > 0)
        return search
    if len(scaled.sizes) >= _MANY_GROUPS and scaled.model.n_prices == scaled.model.n_limits:
        sample = Search(thinned(scaled, _STRIDE), prices, options.tolerance, COLD)
        if sample.relax(accuracy=_ROUGH):
            return Search(scaled, sample.prices, options.tolerance, MILD)
    return Search(scaled, prices, options.tolerance, COLD)


def _search(problem: Problem, options: Options, start: Solution | None) -> Search | None:
    """Find the bound, and the best assignment short of branching."""
    search = _begin(problem, options, start)
    if search is None:
        return None
    needs = counting.can_serve_all(search.model)
    if needs and options.deadline < math.inf:
        counting.serve_everyone(search)
    if counting.is_busy(search):
        _search_busy(problem, options, search)
    else:
        if start and options.tolerance < start.gap < _USUAL_GAP and not options.exact:
            search.follow(start.gap)
        elif search.relax(search.enough):
            search.improve()
        if counting.can_count(search) and search.is_over() and search.gap > _GAP_TO_COUNT:
            counting.count(search, options.deadline)
    if needs and search.value == -math.inf and search.bound > search.zero:
        counting.serve_everyone(search)
    counting.reassign(search)
    return search


def _search_busy(problem: Problem, options: Options, search: Search) -> None:
    """Count whole sub-channels. The other ways are slower, and are tried while a gap is left."""
    counting.count(search, options.deadline)
    if not options.single_rrh and search.is_over() and search.gap > _GAP_FOR_SINGLE:
        simpler = _search(problem, options._replace(single_rrh=True, exact=False), None)
        search.take(simpler or search)
    wide = search.is_over(1.0 if options.exact else _GAP_WITH_MANY)
    if (wide or search.bound == math.inf) and search.relax(search.enough):
        search.improve()


class _Attempt:
    """The `Attempt` of `minimum_rates.py`. It has no search if no objective is above zero."""

    def __init__(self, options: Options, problem: Problem, start: Solution | None) -> None:
        self.problem, self.exact = problem, options.exact
        self.search = _search(problem, options, start)

    def meets_minimums(self) -> bool:
        return self.search is not None and self.search.value > -math.inf

    def adopt(self, allocation: Allocation) -> None:
        if self.search:
            self.search.adopt(allocation.user, allocation.power_w > 0)
            counting.reassign(self.search)

    def bound_bps(self) -> float:
        return self.search.scaled.units.to_bps(self.search.bound) if self.search else 0.0

    def bound_at_prices_bps(self) -> float:
        if (search := self.search) is None:
            return 0.0
        once = Search(search.scaled, search.prices, search.tolerance, COLD)
        once.relax(math.inf)
        return search.scaled.units.to_bps(once.bound)

    def finish(self) -> Outcome:
        if (search := self.search) is None:
            return idle(self.problem)
        wide = _GAP_WITH_FEW if len(search.scaled.sizes) <= _FEW_GROUPS else _GAP_WITH_MANY
        if self.exact and search.is_over():
            proved = prove(search)
            search.bound = proved if proved > search.zero else -math.inf
        elif search.is_over(wide) and search.relaxed and search.links.gain.size < _FEW_GAINS:
            prove(search, _NODES)  # Its bound is left out: the prices would not prove it.
        bound_bps = search.scaled.units.to_bps(search.bound)
        allocation = Allocation(*search.allocation(self.problem.max_power_w))
        return Outcome(
            allocation, bound_bps, search.scaled.units.unscaled(search.prices, bound_bps)
        )
