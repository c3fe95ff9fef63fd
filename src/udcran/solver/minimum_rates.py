"""Meet the minimum rates, or find how much of them can be met and whose are out of reach.

Max-min with the minimums ρ as weights bounds their common share by s. Its dual prices are a
Farkas certificate if s < 1, and remain one for a subset S of the users if

    Σ_S ν·ρ / Σ ν·ρ > s.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from udcran.allocation import Allocation
from udcran.base.checks import Floats
from udcran.evaluate import SLACK, assess
from udcran.problem import Problem, reached_users, user_limit
from udcran.solution import Solution
from udcran.solver.outcome import Outcome, Shortfall

_MOST_OF_IT = 0.9  # With no proof, those who make up this share of the cost are named.
_ALL_OF_IT = 1.0 - 1e-10  # A common share that is 1 but for rounding.


class Attempt(Protocol):
    """An engine's search of one problem, before its last and slowest steps."""

    def meets_minimums(self) -> bool:
        """Whether the best allocation so far does."""

    def adopt(self, allocation: Allocation) -> None:
        """Go on from an allocation that meets them."""

    def bound_bps(self) -> float:
        """The least bound so far."""

    def bound_at_prices_bps(self) -> float:
        """What the prices that `finish` gave prove by themselves, with no branching."""

    def finish(self) -> Outcome:
        """The best allocation, and the best bound."""


def meet_minimums(
    problem: Problem, attempt: Callable[[Problem, Solution | None], Attempt], start: Solution | None
) -> Outcome:
    """Solve. If the reached users' minimums are not met, find their largest common share."""
    if problem.min_rate_bps is None:
        return attempt(problem, start).finish()
    minimum = problem.min_rate_bps * reached_users(problem)
    needy = tuple(np.flatnonzero(minimum).tolist())
    if not 0 < len(needy) <= problem.n_subchannels * user_limit(problem):
        outcome = attempt(dataclasses.replace(problem, min_rate_bps=None), start).finish()
        return outcome._replace(shortfall=Shortfall(0.0, needy) if needy else None)
    search = attempt(problem, start)
    if search.meets_minimums():
        return search.finish()
    shares = shares_problem(problem, minimum)
    fairest = attempt(shares, None)
    outcome = fairest.finish()
    if assess(shares, outcome.allocation).objective_bps < _ALL_OF_IT:
        shortfall = limiting_users(outcome, minimum, fairest.bound_at_prices_bps())
        return outcome._replace(bound_bps=search.bound_bps(), shortfall=shortfall)
    search.adopt(outcome.allocation)
    found = search.finish()
    return found if search.meets_minimums() else found._replace(allocation=outcome.allocation)


def shares_problem(problem: Problem, minimum: Floats) -> Problem:
    """Max-min with the minimums as weights: its objective is their largest common share."""
    return dataclasses.replace(problem, objective="max-min", weights=minimum, min_rate_bps=None)


def limiting_users(shares: Outcome, minimum: Floats, bound_at_prices: float) -> Shortfall:
    """The fewest users whose minimums, at the outcome's prices, are out of reach by themselves.

    Without the others, the bound that those prices give on the common share grows by at most the
    inverse of these users' part in Σ price·minimum. A proof by branching, or at other prices, says
    nothing of any part, so it names everyone.
    """
    needy = np.flatnonzero(minimum)
    cost = (shares.prices.user_price * minimum)[needy]
    if not 0 < cost.sum() < math.inf:
        return Shortfall(shares.bound_bps, tuple(needy.tolist()))
    part = bound_at_prices / (1 - 2 * SLACK) if shares.bound_bps < 1 - SLACK else _MOST_OF_IT
    order = np.argsort(-cost, kind="stable")
    count = np.searchsorted(cost[order].cumsum() / cost.sum(), part, "right") + 1
    return Shortfall(shares.bound_bps, tuple(sorted(needy[order[:count]].tolist())))
