"""What the solver hands back, and the prices' way between users' units and its own."""

import math
from typing import NamedTuple

import numpy as np

from udcran.problem import Problem
from udcran.solution import Solution
from udcran.solver.records import SUM_RATE, Floats, Ints
from udcran.solver.scaling import Scaled

_LEAST_PRICE = 1e-6  # Of their total: prices must start above zero.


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

    user: Ints
    power_w: Floats
    bound_bps: float
    prices: Prices
    shortfall: Shortfall | None = None


def idle(problem: Problem) -> Outcome:
    """The outcome when there is nothing to gain."""
    n_users, n_rrh, n_subchannels = problem.gain.shape
    prices = Prices(np.zeros(n_rrh), np.zeros(n_rrh), np.zeros(n_users))
    return Outcome(np.full(n_subchannels, -1), np.zeros((n_rrh, n_subchannels)), 0.0, prices)


def in_watts(problem: Problem, power: Floats) -> Floats:
    """Powers that are given as multiples of equal power."""
    power *= (problem.max_power_w / problem.n_subchannels)[:, None]
    return power


def unscale_prices(problem: Problem, scaled: Scaled, prices: Floats, bound_bps: float) -> Prices:
    """The prices in users' units. A dead head's are zero."""
    heads, users = scaled.model.heads, scaled.model.users
    unit = scaled.unit_bps if scaled.model.objective == SUM_RATE else bound_bps
    prices = np.append(prices, 0.0) * unit  # The zero is for users with no price.
    power = np.zeros(len(heads))
    np.divide(prices[: len(heads)], problem.max_power_w, out=power, where=heads["snr"] > 0)
    user = (unit * users["weight"] + prices[users["price"]]) * (math.log(2) / problem.bandwidth_hz)
    return Prices(power, prices[heads["pool"]] * (heads["cost"] > 0), user)


def scale_prices(problem: Problem, scaled: Scaled, start: Solution) -> Floats | None:
    """An earlier solution's prices as a first guess, or None if they say nothing."""
    heads, users = scaled.model.heads, scaled.model.users
    worth = start.user_price.dot(start.user_rate_bps)
    if not (0 < worth < math.inf and start.bound_bps > 0):
        return None
    prices = np.zeros(scaled.n_prices + 1)
    prices[: len(heads)] = start.power_price_bps_per_w * problem.max_power_w
    np.maximum.at(prices, heads["pool"], start.fronthaul_price_bps)
    nat_bps = problem.bandwidth_hz / math.log(2)
    if scaled.model.objective != SUM_RATE:
        unit = worth
    elif problem.min_rate_bps is None:
        # The weights may have changed: keep the prices' share of what the old rates are worth.
        unit = worth * nat_bps / (users["weight"].dot(start.user_rate_bps) or math.nan)
    else:
        unit = scaled.unit_bps
    prices[users["price"]] = start.user_price * nat_bps - unit * users["weight"]
    prices = prices[:-1] / unit
    total = prices[: scaled.model.n_limits].sum()
    return np.maximum(prices, _LEAST_PRICE * total) if 0 < total + prices.max() < math.inf else None
