"""From a problem to an allocation and a bound."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from udcran.evaluate import assess, evaluate
from udcran.problem import Problem, reached_users
from udcran.solution import Solution
from udcran.solver.blame import blame
from udcran.solver.deal import deal
from udcran.solver.exact import prove
from udcran.solver.guess import guess_prices
from udcran.solver.outcome import Outcome, Shortfall, idle, scale_prices, unscale_prices
from udcran.solver.records import Flags, Floats, Ints
from udcran.solver.scaling import scale, thinned
from udcran.solver.search import COLD, MILD, WARM, Search
from udcran.solver.stopping import run_stoppable

_FINEST, _COARSEST = 1e-8, 1e-2  # The tolerances between which the kernels are at home.
_REPOWERED = 1e-5  # The tolerance of a repair, well inside any that it is compared with.
# With less work than this (gains times the prices that Newton's method weighs), a solve ends before
# Ctrl-C would be missed, and needs no thread to watch it.
_BRIEF = 2_000_000
# With this many groups, the first prices come from every eighth sub-channel.
_MANY_GROUPS, _STRIDE, _ROUGH = 1024, 8, 3e-3
# Over these many tolerances, a solve with few gains branches a little, for a better allocation.
# With few groups each counts for much, and a node is cheap.
_FEW_GROUPS, _GAP_WITH_FEW, _GAP_WITH_MANY = 24, 2.0, 100.0
_FEW_GAINS, _NODES = 50_000, 20


class Options(NamedTuple):
    """How to solve."""

    stop: Ints
    tolerance: float
    single_rrh: bool = False
    exact: bool = False


def optimise(
    problem: Problem,
    tolerance: float = 1e-4,
    deadline: float = math.inf,
    start: Solution | None = None,
    single_rrh: bool = False,
    exact: bool = False,
) -> Outcome:
    """Allocate, and bound the optimum.

    `deadline` is on `time.perf_counter`'s clock. With `single_rrh`, sets hold one head, and the
    bound is that restricted problem's. `exact` goes on to branch until the gap is closed.
    """

    def work(stop: Ints) -> Outcome:
        options = Options(stop, min(max(tolerance, _FINEST), _COARSEST), single_rrh, exact)
        if problem.min_rate_bps is not None:
            return _with_minimums(problem, problem.min_rate_bps, options, start)
        search = _search(problem, options, start)
        return _finish(problem, search, options) if search else idle(problem)

    return run_stoppable(work, deadline, _is_brief(problem) and not exact)


def _is_brief(problem: Problem) -> bool:
    plain = problem.objective == "sum-rate" and problem.min_rate_bps is None
    return problem.gain.size * (problem.n_rrh + (0 if plain else problem.n_users)) < _BRIEF


def repower(problem: Problem, user: Ints, power_w: Floats) -> tuple[Ints, Floats]:
    """The best powers within the limits for an allocation's users and sets.

    If they cannot meet the minimum rates, they give the largest common share of them; and if
    someone who must be served is left out altogether, the largest sum rate. A feasible allocation
    never gets worse.
    """
    user = np.array(user, np.int64)
    found = _best_powers(problem, user, (power_w > 0) & (user >= 0))
    if np.isfinite(power_w).all() and (power_w >= 0).all():
        before, after = evaluate(problem, user, power_w), evaluate(problem, *found)
        if before.feasible and (before.objective_bps > after.objective_bps or not after.feasible):
            return user, power_w
    return found


def _best_powers(problem: Problem, user: Ints, members: Flags) -> tuple[Ints, Floats]:
    search = _begin(problem, Options(np.zeros(1, np.int64), _REPOWERED), None)
    if search is not None:
        search.adopt(user, members)
        if search.value > -math.inf:
            return search.allocation(problem.max_power_w)
    if problem.min_rate_bps is not None:
        return _best_powers(_shares_problem(problem, problem.min_rate_bps), user, members)
    if problem.objective != "sum-rate":
        plain = dataclasses.replace(problem, objective="sum-rate", weights=np.ones(problem.n_users))
        return _best_powers(plain, user, members)
    return idle(problem)[:2]


def _begin(problem: Problem, options: Options, start: Solution | None) -> Search | None:
    """A search at its first prices, or None if no allocation has an objective above zero."""
    scaled = scale(problem, options.stop, options.single_rrh)
    prices = np.empty(scaled.model.n_prices)
    if not guess_prices(scaled.model, scaled.links.gain, prices):
        return None
    if start is not None and (known := scale_prices(problem, scaled, start)) is not None:
        search = Search(scaled, known, options.tolerance, WARM)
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
    if search is None or not search.relax(search.enough):
        return search
    search.improve()
    deal(search)
    return search


def _finish(problem: Problem, search: Search, options: Options) -> Outcome:
    wide = _GAP_WITH_FEW if len(search.scaled.sizes) <= _FEW_GROUPS else _GAP_WITH_MANY
    if options.exact and search.is_over():
        proved = prove(search)
        search.bound = proved if proved > search.zero else -math.inf
    elif search.is_over(wide) and search.links.gain.size < _FEW_GAINS:
        prove(search, _NODES)  # The bound stays the dual's, as in every other solve.
    bound_bps = search.scaled.to_bps(search.bound)
    prices = unscale_prices(problem, search.scaled, search.prices, bound_bps)
    return Outcome(*search.allocation(problem.max_power_w), bound_bps, prices)


def _with_minimums(
    problem: Problem, minimum: Floats, options: Options, start: Solution | None
) -> Outcome:
    """Solve; if the reached users' minimums are not met, find how much of them can be."""
    minimum = minimum * reached_users(problem)
    needy = np.flatnonzero(minimum)
    if not 0 < len(needy) <= problem.n_subchannels:
        free = dataclasses.replace(problem, min_rate_bps=None)
        search = _search(free, options, start)
        outcome = _finish(free, search, options) if search else idle(free)
        return outcome._replace(
            shortfall=Shortfall(0.0, tuple(needy.tolist())) if len(needy) else None
        )
    search = _search(problem, options, start)
    if search and search.value > -math.inf:
        return _finish(problem, search, options)
    shares = _shares_problem(problem, minimum)
    fairest = _search(shares, options, None)
    outcome = _finish(shares, fairest, options) if fairest else idle(shares)
    if assess(shares, outcome.user, outcome.power_w).objective_bps < 1.0 - 1e-10:
        shortfall = blame(fairest, outcome, minimum)
        bound_bps = search.scaled.to_bps(search.bound) if search else 0.0
        return outcome._replace(bound_bps=bound_bps, shortfall=shortfall)
    if search is None:
        return outcome._replace(bound_bps=0.0, prices=idle(problem).prices)
    search.adopt(outcome.user, outcome.power_w > 0)
    found = _finish(problem, search, options)
    return (
        found
        if search.value > -math.inf
        else found._replace(user=outcome.user, power_w=outcome.power_w)
    )


def _shares_problem(problem: Problem, minimum: Floats) -> Problem:
    """Max-min with the minimums as weights: its objective is their largest common share."""
    return dataclasses.replace(problem, objective="max-min", weights=minimum, min_rate_bps=None)
