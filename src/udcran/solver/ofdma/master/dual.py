"""The restricted master's dual, smoothed, and its gradient in the logarithms of the prices.

    D = mean over sub-channels of τ·logsumexp(φ/τ) + Σμ + Σλ + c(ν) - η·Σ ln(price)

This is log-sum-exp (entropic) smoothing with a logarithmic barrier. The softmax's shares are the
relaxed solution. In an assignment, each sub-channel contributes its own column's φ instead.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.jit import formula, inner
from udcran.solver.conjugate import conjugate
from udcran.solver.numerics import vector
from udcran.solver.ofdma.pricing.column import pool_time, revalue
from udcran.solver.ofdma.records import (
    COUNT,
    GAIN_PER_PRICE,
    GRADIENT,
    MASS,
    NET_WEIGHT,
    OF_GROUP,
    OF_PRICE,
    PRICES,
    RATE,
    SCRATCH,
    SHARE,
    SLOPE,
    VALUE,
    Columns,
    Floats,
    Model,
    Newton,
)

_NEGLIGIBLE = -40.0  # A column this many τ under the best has a share that rounding would lose.
_SOFTNESS_SHARE = 0.5  # What ε may cost, beside the barrier.
_LARGE = 1e200  # A running product is turned into its logarithm before it can overflow.


class Smoothing(NamedTuple):
    """How far the dual's three kinds of corner are smoothed."""

    temperature: float  # τ, between columns; zero in an assignment
    barrier: float  # η, at a price of zero
    softness: float  # ε, at a column's surplus of zero, as a share of its user's ω


class Dual(NamedTuple):
    """The working set's dual at some prices."""

    smoothed: float
    unsmoothed: float  # with the max, and no barrier
    smoothing_gap: float  # how far the relaxed solution is under that, at these prices
    softness_gap: float  # the part of that gap that ε causes


@formula
def softness_for(barrier_gap: float, softness: float, softness_gap: float) -> float:
    """The ε that costs less than the barrier does, given what share another ε was seen to cost."""
    return (
        _SOFTNESS_SHARE
        * barrier_gap
        * (softness / softness_gap if softness_gap > softness > 0.0 else 1.0)
    )


@inner
def limit_prices(model: Model, prices: Floats) -> float:
    """Σμ + Σλ."""
    return vector.total(prices[: model.n_limits])


@inner
def evaluate_dual(model: Model, columns: Columns, newton: Newton, smoothing: Smoothing) -> Dual:
    """The dual at the prices in hand. Leaves the columns' values and shares, and the gradient."""
    prices, gradient = newton.vectors[PRICES], newton.vectors[GRADIENT]
    table, count, each = columns.table, columns.size[0], 1.0 / model.n_subchannels
    mass, per_gain, per_weight = table[MASS], table[SCRATCH], table[SCRATCH + 1]
    revalue(model, columns, prices, smoothing.softness, 0)
    if smoothing.temperature > 0.0:
        tops, entropy = _softmax(columns, smoothing.temperature)
    else:
        vector.copy(mass, table[COUNT], count)
        tops, entropy = vector.dot(mass, table[VALUE], count), 0.0
    for c in range(count):
        mass[c] *= each
        per_gain[c], per_weight[c] = mass[c] * table[SLOPE, c], mass[c] * table[RATE, c]
    unsmoothed = (
        limit_prices(model, prices) + conjugate(model.objective, model.users, prices) + each * tops
    )
    smoothed = unsmoothed + each * smoothing.temperature * entropy
    if len(prices) > model.n_limits:
        vector.tally(gradient, columns.labels[OF_PRICE], per_weight, count)
        for user in model.users:
            if user.row >= 0:
                gradient[user.row] = (gradient[user.row] - user.demand) * prices[user.row]
    for i in range(len(prices)):
        if i < len(model.heads):
            gradient[i] = prices[i] - vector.dot(columns.amount[i], per_gain, count) / prices[i]
        elif i < model.n_limits:
            gradient[i] = prices[i] * (1.0 - pool_time(columns, i, per_weight))
        gradient[i] -= smoothing.barrier
        smoothed -= smoothing.barrier * math.log(prices[i])
    earned = vector.dot(per_weight, table[NET_WEIGHT], count)
    earned -= vector.dot(per_gain, table[GAIN_PER_PRICE], count)
    return Dual(
        smoothed, unsmoothed, each * tops - earned, vector.dot(mass, table[VALUE], count) - earned
    )


@inner
def _softmax(columns: Columns, temperature: float) -> tuple[float, float]:
    """Give the columns their softmax shares of their groups, and as mass their sub-channels.

    Returns the sums, over sub-channels, of the max and of logsumexp(φ/τ) less the max.
    """
    groups, of_group, count = columns.groups, columns.labels[OF_GROUP], columns.size[0]
    share, value, mass = columns.table[SHARE], columns.table[VALUE], columns.table[MASS]
    for group in groups:
        group.top = group.total = 0.0
    for c in range(count):
        group = groups[np.uint64(of_group[c])]
        group.top = value[c] if value[c] > group.top else group.top
    for c in range(count):
        share[c] = value[c] - groups[np.uint64(of_group[c])].top
    for c in range(count):
        under = share[c] * (1.0 / temperature)
        share[c] = vector.exp(max(under, _NEGLIGIBLE)) * (under > _NEGLIGIBLE)
    for c in range(count):
        groups[np.uint64(of_group[c])].total += share[c]
    tops, entropy, product = 0.0, 0.0, 1.0
    for group in groups:
        tops += group.size * group.top
        total = group.total if group.total > 0.0 else 1.0
        if group.size == 1.0 and product < _LARGE:
            product *= total
        else:
            entropy += group.size * math.log(total)
        group.total = 1.0 / total
    for c in range(count):
        group = groups[np.uint64(of_group[c])]
        share[c] *= group.total
        mass[c] = group.size * share[c]
    return tops, entropy + math.log(product)


@inner
def excesses(model: Model, newton: Newton, barrier: float) -> tuple[float, float]:
    """After `evaluate_dual`, the largest relative excess of a limit, and lack of a demand."""
    prices, gradient, over, short = newton.vectors[PRICES], newton.vectors[GRADIENT], 0.0, 0.0
    for i in range(model.n_limits):
        over = max(over, -(gradient[i] + barrier) / prices[i])
    for user in model.users:
        if user.row >= 0:
            short = max(short, -(gradient[user.row] + barrier) / (prices[user.row] * user.demand))
    return over, short
