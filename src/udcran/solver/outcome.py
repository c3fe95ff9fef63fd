"""What a solver is asked, and what it hands back: an allocation, a bound and dual prices."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from udcran.allocation import Allocation
from udcran.base.checks import Floats
from udcran.problem import Problem
from udcran.solution import Solution


class Request(NamedTuple):
    """How to solve."""

    tolerance: float
    deadline: float = math.inf  # by `clock.now`
    start: Solution | None = None
    workers: int = 1
    progress: Callable[[int, int], None] | None = None


class Prices(NamedTuple):
    """The prices as `Solution` gives them."""

    power_price_bps_per_w: Floats
    fronthaul_price_bps: Floats
    user_price: Floats


class Shortfall(NamedTuple):
    """Why the minimum rates were not met."""

    share_bound: float  # no allocation gives all reached users more than this share of theirs
    users: tuple[int, ...]  # those whose minimums alone are out of reach, or who weigh most


class Outcome(NamedTuple):
    """An allocation within the power and fronthaul limits, and a bound."""

    allocation: Allocation
    bound_bps: float
    prices: Prices
    shortfall: Shortfall | None = None
    bound_name: str = ""  # Which bound it is, where there are several.
    cut_short: bool = False  # Whether work was left out, so as to end before the deadline.


def idle(problem: Problem) -> Outcome:
    """The outcome when there is nothing to gain."""
    n_users, n_rrh, _ = problem.gain.shape
    prices = Prices(np.zeros(n_rrh), np.zeros(n_rrh), np.zeros(n_users))
    return Outcome(Allocation.idle(problem), 0.0, prices)
