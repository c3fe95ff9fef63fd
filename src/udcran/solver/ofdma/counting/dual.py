"""The smoothed Lagrangian dual by users, in which each takes a whole number j of sub-channels.

    D = Σμ + Σλ + mean π + Σ_k max_j V_kj,    V_kj = min over ν ≥ 0 of c_k(ν) + (j/N)·max (φ - π)

Here π is a sub-channel's price, and the inner max is over the user's columns. Each max becomes a
log-sum-exp, and each ν is solved for (variable projection), so Newton's method sees only μ, λ, π.

Max-min is taken at a fixed level of the rates. Then D is homogeneous, and its budgets' term
B = Σμ + Σλ + mean π becomes ½·B². At the minimum, B is the factor by which all budgets would have
to grow for that level.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.jit import formula, inner
from udcran.solver.conjugate import demand, is_insatiable, level_at
from udcran.solver.numerics import vector
from udcran.solver.ofdma.counting.blocks import CURVATURE, SUBCHANNEL_PRICE, Master, price_column
from udcran.solver.ofdma.pricing.column import second_derivatives, smoothed_point, smoothed_value
from udcran.solver.ofdma.records import (
    GAIN_PER_PRICE,
    NET_WEIGHT,
    RATE,
    SHARE,
    SLOPE,
    VALUE,
    WIDTH,
    Floats,
    Model,
)

_NEGLIGIBLE = -12.0  # A choice this many τ under the best has no share.
_MOST_ITERATIONS, _RESIDUAL = 40, 1e-4  # For one ν. Two iterations are usual.


@formula
def budget_term(master: Master, budgets: float) -> tuple[float, float, float]:
    """The dual's term in B, and its first two derivatives."""
    return (0.5 * budgets * budgets, budgets, 1.0) if master.level else (budgets, 1.0, 0.0)


def price_unit(model: Model, master: Master, prices: Floats) -> float:
    """The factor that brings prices for a fixed level to those of the dual by sub-channels."""
    return level_at(model.objective, model.users, prices) / master.level if master.level else 1.0


def move_level(master: Master, step: float, longest: float, ceiling: float) -> tuple[Master, float]:
    """Step in the logarithm of the level, if there is one, up to `ceiling`. Returns the change."""
    if not master.level:
        return master, 0.0
    change = min(max(step, -longest), longest, ceiling - math.log(master.level))
    return master._replace(level=master.level * math.exp(max(change, -10.0))), change


@inner
def evaluate_dual(model: Model, master: Master) -> float:
    """The smoothed dual. Leaves each option's ν, value and share."""
    prices = master.prices
    for block in master.blocks:
        for c in range(block.first, block.end):
            price_column(model, master, c)
    options = master.options
    total = budget_term(master, vector.dot(prices, master.supply, len(prices)))[0]
    for i in range(len(prices)):
        total -= master.smoothing.barrier * master.supply[i] * math.log(prices[i])
    temperature = master.smoothing.temperature / model.n_subchannels
    for choice in range(len(master.choices) - 1):
        first, end = master.choices[choice], master.choices[choice + 1]
        top, weights = -np.inf, 0.0
        for turn in range(end - first):  # The middle one is the likeliest, so it goes first.
            o = first + (turn + 1) % (end - first)
            _solve_option(model, master, o, top + _NEGLIGIBLE * temperature)
            top = max(top, options[o].value)
        for o in range(first, end):
            under = (options[o].value - top) / temperature
            options[o].share = math.exp(under) if under > _NEGLIGIBLE else 0.0
            weights += options[o].share
        for o in range(first, end):
            options[o].share /= weights
        total += top + temperature * math.log(weights)
    return total


@inner
def _solve_option(model: Model, master: Master, o: int, cutoff: float) -> None:
    """Find the ν at which the rate meets the demand, by Newton's method within a bracket.

    Any ν gives an upper bound on V, so it stops at a value under `cutoff`.
    """
    option, table = master.options[o], master.columns.table
    each, price, low, high = option.count / model.n_subchannels, option.price, -1.0, np.inf
    if option.column >= 0 and option.net_weight > table[NET_WEIGHT, option.column] and price > 0.0:
        price = option.net_weight - table[NET_WEIGHT, option.column]
    for _ in range(_MOST_ITERATIONS):
        value, wanted, curvature = 0.0, 0.0, 0.0
        if option.user >= 0:
            user = model.users[option.user]
            value, wanted, curvature = demand(model.objective, user, price, master.level)
            low = max(low, 0.0) if is_insatiable(model.objective, user) else low
        excess, column = -wanted, -1
        for block in range(option.first, option.end):
            found = evaluate_block(model, master, block, price, option.user < 0)
            value, excess = value + each * found.value, excess + each * found.rate
            curvature, column = curvature + each * found.curvature, found.best
        option.price, option.value = price, value
        if column < 0 or option.user < 0:
            return
        option.column, option.net_weight = column, table[NET_WEIGHT, column] + price
        if value < cutoff or abs(excess) <= _RESIDUAL * wanted or (price == 0.0 and excess > 0.0):
            return
        low, high = (price, high) if excess < 0.0 else (low, price)
        furthest = 3.0 * price + table[WIDTH, column]
        price = min(max(price - excess / (curvature + 1e-300), 0.0), furthest)
        if not low < price < high:
            price = 0.5 * (max(low, 0.0) + high)


class Block(NamedTuple):
    """The smoothed max of φ - π over a block's columns, and its derivatives in ν."""

    value: float
    rate: float
    curvature: float
    best: int


@inner
def evaluate_block(model: Model, master: Master, block: int, price: float, free: bool) -> Block:
    """Leaves the columns' rates, slopes and shares at this ν. A `free` block may stay unused."""
    table, first, end = master.columns.table, master.blocks[block].first, master.blocks[block].end
    rate, slope, value, share = table[RATE], table[SLOPE], table[VALUE], table[SHARE]
    curvature, (temperature, _, softness) = table[CURVATURE], master.smoothing
    top, best = 0.0 if free else -np.inf, -1
    for c in range(first, end):
        gain_per_price, width = table[GAIN_PER_PRICE, c], softness * table[WIDTH, c]
        point = smoothed_point(table[NET_WEIGHT, c] + price, gain_per_price, model.max_ratio, width)
        rate[c], slope[c], value[c] = smoothed_value(point)
        value[c] -= table[SUBCHANNEL_PRICE, c]
        second = second_derivatives(point, gain_per_price, rate[c], model.max_ratio, np.inf)
        curvature[c] = second.weight_weight
        if value[c] > top:
            top, best = value[c], c
    total = math.exp(-top / temperature) if free else 0.0
    for c in range(first, end):
        under = (value[c] - top) / temperature
        share[c] = math.exp(under) if under > _NEGLIGIBLE else 0.0
        total += share[c]
    mean_rate, mean_square, mean_curvature = 0.0, 0.0, 0.0
    for c in range(first, end):
        share[c] /= total
        mean_rate += share[c] * rate[c]
        mean_square += share[c] * rate[c] * rate[c]
        mean_curvature += share[c] * curvature[c]
    spread = max(mean_square - mean_rate * mean_rate, 0.0) / temperature
    return Block(top + temperature * math.log(total), mean_rate, mean_curvature + spread, best)
