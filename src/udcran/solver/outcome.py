"""What the solver hands back, and the prices' way between users' units and its own."""

from typing import NamedTuple

import numpy as np

from udcran.jit import inner, quick_kernel
from udcran.problem import Problem
from udcran.solution import Solution
from udcran.solver import vector
from udcran.solver.records import SUM_RATE, Floats, Ints, Model
from udcran.solver.scaling import Scaled

_LEAST_PRICE = 1e-7  # Of their total: prices must start above zero.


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


def unscale_prices(problem: Problem, scaled: Scaled, prices: Floats, bound_bps: float) -> Prices:
    """The prices in users' units."""
    unit = scaled.unit_bps if scaled.model.objective == SUM_RATE else bound_bps
    return Prices(*_unscale(scaled.model, prices, problem.max_power_w, unit, scaled.nat_bps))


@quick_kernel
def _unscale(
    model: Model, prices: Floats, max_power_w: Floats, unit: float, nat_bps: float
) -> tuple[Floats, Floats, Floats]:
    """A dead head's prices are zero, and so is the price of time for a head that needs none."""
    n_rrh, n_users = len(model.heads), len(model.users)
    power, time, rate = np.zeros(n_rrh), np.zeros(n_rrh), np.zeros(n_users)
    for m in range(n_rrh):
        head = model.heads[m]
        power[m] = unit * prices[m] / max_power_w[m] if head.snr > 0.0 else 0.0
        time[m] = unit * prices[head.pool] if head.cost > 0.0 else 0.0
    for k in range(n_users):
        user = model.users[k]
        rate[k] = unit / nat_bps * (user.weight + (prices[user.price] if user.price >= 0 else 0.0))
    return power, time, rate


def scale_prices(problem: Problem, scaled: Scaled, start: Solution) -> Floats | None:
    """An earlier solution's prices as a first guess, or None if they say nothing."""
    earlier = Prices(
        np.multiply(start.power_price_bps_per_w, problem.max_power_w, dtype=float),
        np.array(start.fronthaul_price_bps, float),
        np.multiply(start.user_price, scaled.nat_bps, dtype=float),
    )
    rates = np.divide(start.user_rate_bps, scaled.nat_bps, dtype=float)
    prices = np.zeros(scaled.model.n_prices)
    return (
        prices if start.bound_bps > 0 and _rescale(scaled.model, earlier, rates, prices) else None
    )


@quick_kernel
def _rescale(model: Model, earlier: Prices, rates: Floats, prices: Floats) -> bool:
    """From bit/s per whole budget, and per unit of scaled rate. Returns whether they make sense."""
    power, time, worth = earlier
    unit = _unit_of(model, worth, rates)
    for m in range(len(model.heads)):
        prices[m], pool = power[m] / unit, model.heads[m].pool
        prices[pool] = max(prices[pool], time[m] / unit)
    for k in range(len(model.users)):
        if model.users[k].price >= 0:
            prices[model.users[k].price] = worth[k] / unit - model.users[k].weight
    least = _LEAST_PRICE * vector.total(prices[: model.n_limits])
    for i in range(len(prices)):
        prices[i] = least if prices[i] < least else prices[i]
    return least > 0.0 and vector.total(prices) < np.inf


@inner
def _unit_of(model: Model, worth: Floats, rates: Floats) -> float:
    """The weights may have changed, so the prices keep their share of what the rates were worth."""
    then, now, least = vector.dot(worth, rates, len(rates)), 0.0, np.inf
    if model.objective != SUM_RATE:
        return then
    for k in range(len(model.users)):
        weight = model.users[k].weight
        now, least = now + weight * rates[k], min(least, worth[k] / weight) if weight else least
    # With minimum rates, what some users were worth over their weights is no part of the unit.
    return then / now if model.n_prices == model.n_limits else least
