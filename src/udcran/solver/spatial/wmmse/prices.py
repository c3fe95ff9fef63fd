"""The prices of the weighted-MMSE iteration, and how they follow the use of what they price.

    μ ← μ·use^step,   λ ← λ·use^step,   ω ← ω·(demand/rate)^step

A limit's step grows while its use stays on one side of 1, and shrinks when it crosses.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Floats
from udcran.base.jit import inner
from udcran.objectives import LEAST, LINEAR, LOGARITHMIC
from udcran.solver.numerics import lanes, panels, vector
from udcran.solver.numerics.lanes import WIDTH
from udcran.solver.spatial.network import Network, Scaled
from udcran.solver.spatial.wmmse.streams import TINY, Streams

_FIRST_STEP, _LEAST_STEP, _MOST_STEP = 0.5, 0.15, 1.0  # Use falls as about 1/μ, or faster.
# A user's ω follows their shortfall, and its change. Without the second, users of one sub-channel
# would be switched off and on in turn.
_USERS_STEP, _USERS_DAMPING = 0.3, 0.6
_LEAST_PRICE = 1e-4  # Of the mean, for a head. With less, one that had slack would be overloaded.
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-6, 1e30  # The least is a share of the mean.
_SPARE = 1.001  # On a minimum rate, so that a round which just misses its aim still meets it.
_FIRST_POOL_PRICE = 0.7  # Of what the pool's overload earns.
_LEFT_OVER = 0.35  # The share of an overload that one round's pruning leaves. Rates fall too.
_BISECTIONS, _BISECTED = 7, 256.0  # The steps, and the ratio of the prices that they span.


@by_reference
class Totals(NamedTuple):
    """The prices, and the sums over the sub-channels that they follow."""

    prices: Floats  # (limits,) μ and λ
    use: Floats  # (limits,) the share of each head's power and each pool's time
    step: Floats  # (limits,)
    error: Floats  # (limits,) the logarithm of the last use
    left: Floats  # (limits,) of a pool's use, after pruning
    weight: Floats  # (K,) ω
    rate: Floats  # (K,)
    shortfall: Floats  # (K,) the logarithm of the last demand over the rate
    sums: Floats  # (M, 8) room for each head's sum


def new_totals(scaled: Scaled) -> Totals:
    """With equal prices for the heads, and none for the pools."""
    users, n_rrh = scaled.users, len(scaled.rrh)
    prices, use, step, error, left = np.zeros((5, scaled.n_limits))
    prices[:n_rrh], step[:] = 1.0, _FIRST_STEP
    weight = users["weight"] + users["fair_weight"]
    weight[(weight == 0) & (users["row"] >= 0)] = weight.max() or 1.0
    sums, (rate, shortfall) = lanes.zeros(n_rrh, WIDTH), np.zeros((2, len(users)))
    return Totals(prices, use, step, error, left, weight, rate, shortfall, sums)


def in_units(scaled: Scaled, totals: Totals) -> Floats:
    """The prices in the order and the scale of `Units`."""
    over_weight = np.maximum(totals.weight - scaled.users["weight"], _LEAST_WEIGHT * totals.weight)
    prices = np.concatenate([totals.prices, over_weight[scaled.users["row"] >= 0]])
    return prices / max(float(totals.weight @ totals.rate), TINY) if scaled.fair else prices


@inner
def follow_heads(totals: Totals) -> None:
    """A head that sends nothing keeps its price."""
    n_rrh, mu = len(totals.sums), totals.prices
    least = _LEAST_PRICE * vector.total(mu[:n_rrh]) / n_rrh
    for m in range(n_rrh):
        mu[m] = max(mu[m] * _factor(totals, m), least)


@inner
def follow_pools(network: Network, streams: Streams, totals: Totals) -> None:
    """Move λ, and prune the clusters of the pools that are overloaded.

    No head returns to a cluster, so λ must not overshoot. Bisection holds it to the price at which
    pruning would leave a part of the overload.
    """
    n_rrh, prices, use, left = len(network.cost), totals.prices, totals.use, totals.left
    pools, overloaded = range(n_rrh, network.n_limits - 1), False
    worth = vector.dot(totals.weight, totals.rate, len(totals.rate)) / len(pools)
    for pool in pools:
        prices[pool] *= _factor(totals, pool)
        if use[pool] > 1.0:
            first = _FIRST_POOL_PRICE * worth * (use[pool] - 1.0) / (use[pool] * use[pool])
            prices[pool], overloaded = max(prices[pool], first), True
    factor = 1.0 / _BISECTED
    for turn in range(_BISECTIONS + 1 if overloaded else 0):
        prunes = turn == _BISECTIONS
        factor = 1.0 if prunes else math.sqrt(factor)
        vector.fill(left, 0.0, len(left))
        for m in range(n_rrh):
            if use[network.pool[m]] > 1.0:
                price = prices[network.pool[m]] * factor * network.cost[m]
                left[network.pool[m]] += network.cost[m] * _carried(streams, m, price, prunes)
        for pool in pools:
            if use[pool] > 1.0 and left[pool] < 1.0 + _LEFT_OVER * (use[pool] - 1.0):
                prices[pool] *= factor


@inner
def _carried(streams: Streams, m: int, price: float, prunes: bool) -> float:
    """The rate of the streams that this head would still send, at this price for a nat."""
    total = lanes.filled(0.0)
    for n in range(len(streams.size)):
        for p in range(panels.count(streams.size[n])):
            stays = lanes.is_over(lanes.load(streams.break_even[n, m], WIDTH * p), price)
            total = total + stays * lanes.load(streams.rate[n], WIDTH * p)
            if prunes:
                lanes.store(streams.cluster[n, m], WIDTH * p, stays)
    return lanes.total(total) / len(streams.size)


@inner
def _factor(totals: Totals, limit: int) -> float:
    """What to multiply a limit's price by."""
    if totals.use[limit] == 0.0:
        return 1.0
    error = math.log(min(max(totals.use[limit], 0.2), 5.0))
    step = totals.step[limit] * (0.6 if error * totals.error[limit] < 0.0 else 1.15)
    totals.step[limit], totals.error[limit] = min(max(step, _LEAST_STEP), _MOST_STEP), error
    return math.exp(totals.step[limit] * error)


@inner
def follow_users(network: Network, totals: Totals) -> None:
    """A proportional-fair ω goes half way to t/rate. A demand is a minimum rate, or under max-min
    the user's share of the mean level."""
    users, weight = network.users, totals.weight
    worth = asked = 0.0
    for k in range(len(users)):
        worth += weight[k] * totals.rate[k]
        asked += weight[k] * users[k].fair_weight
    floor = _LEAST_WEIGHT * worth / max(vector.total(totals.rate), TINY)
    for k in range(len(users)):
        user, rate = users[k], totals.rate[k] + TINY
        if user.row < 0:
            continue
        demand, least = user.min_rate * _SPARE, max(user.weight, floor)
        if network.term == LOGARITHMIC:
            slope = min(user.fair_weight / rate, 25.0 * weight[k])
            least = max(math.sqrt(weight[k] * slope), least)
        elif network.term == LEAST:
            demand = max(demand, user.fair_weight * worth / asked)
        if demand > 0.0:
            error = math.log(min(max(demand / rate, 0.2), 20.0))
            step = _USERS_STEP * min(max(error, -0.7), 0.7)
            step += _USERS_DAMPING * (error - totals.shortfall[k])
            least, totals.shortfall[k] = max(least, weight[k] * math.exp(step)), error
        weight[k] = min(least, _MOST_WEIGHT)


@inner
def merit(network: Network, totals: Totals) -> float:
    """About the objective once the pools' limits are kept, and less for missed minimum rates."""
    over, met = 1.0, 1.0
    for pool in range(len(network.cost), network.n_limits - 1):
        over = max(over, totals.use[pool])
    value = 1.0 / TINY if network.term == LEAST else 0.0
    for k in range(len(network.users)):
        user, rate = network.users[k], totals.rate[k] / over + TINY
        met = min(met, rate / user.min_rate)
        if network.term == LINEAR:
            value += user.weight * rate
        elif network.term == LOGARITHMIC:
            value += user.fair_weight * math.log(rate)
        else:
            value = min(value, rate / user.fair_weight)
    return (math.exp(value) if network.term == LOGARITHMIC else value + TINY) * (met * met + TINY)
