"""The smoothed dual of the working set, and its gradient in the logs of the prices.

    D = mean over sub-channels of τ·logsumexp(φ/τ) + Σμ + Σλ + c(ν) - η·Σ ln(price)

A sub-channel that is fixed to a column contributes that column's φ instead.
"""

import math
from typing import NamedTuple

from udcran.jit import formula, inner
from udcran.solver import vector
from udcran.solver.column import revalue
from udcran.solver.demand import demand
from udcran.solver.records import (
    COUNT,
    GAIN_PER_PRICE,
    GRADIENT,
    MASS,
    NET_WEIGHT,
    OF_GROUP,
    PRICES,
    RATE,
    SCRATCH,
    SHARE,
    SLOPE,
    SUM_RATE,
    VALUE,
    WEIGHT,
    Floats,
    Model,
    Newton,
    Store,
)
from udcran.solver.store import rank

_FADED = -40.0  # A column this many τ under the best has a share that rounding would lose.
_SOFTNESS = 0.5  # What ε may cost, beside the barrier.
_LARGE = 1e200  # A running product is turned into its logarithm before it can overflow.


class Smoothing(NamedTuple):
    """How far the dual's three kinds of corner are rounded."""

    temperature: float  # τ, between columns; zero when no sub-channel is free
    barrier: float  # η, at a price of zero
    softness: float  # ε, at a net weight of zero


class Dual(NamedTuple):
    """The working set's dual at some prices."""

    smooth: float
    sharp: float  # with the max, and no barrier
    blur: float  # how far the mix of columns is under that, at these prices
    drain: float  # the share of the rates' worth that each unit of ε may cost


@formula
def size_of(model: Model, dual: float) -> float:
    """What a relative error is relative to. A fair objective's dual is already a logarithm."""
    return dual if model.objective == SUM_RATE else 1.0


@formula
def smoothing_of(heat: float, drag: float, size: float, dual: Dual, n_prices: int) -> Smoothing:
    """τ as the share `heat` of the size; and η and ε such that they cost about the share `drag`."""
    softness = _SOFTNESS * drag / dual.drain if dual.drain > 0.0 else 0.0
    return Smoothing(heat * size, drag * size / n_prices, softness)


@inner
def outlay(model: Model, prices: Floats) -> float:
    """Σμ + Σλ + c(ν): the dual, less the columns."""
    total = demand(model, prices)
    for i in range(model.n_limits):
        total += prices[i]
    return total


@inner
def weigh(model: Model, store: Store, newton: Newton, smoothing: Smoothing) -> Dual:
    """The dual at the prices in hand. Leaves the columns' values and shares, and the gradient."""
    prices, gradient = newton.vectors[PRICES], newton.vectors[GRADIENT]
    table, count, each = store.table, store.size[0], 1.0 / model.n_subchannels
    mass, per_gain, per_weight = table[MASS], table[SCRATCH], table[SCRATCH + 1]
    revalue(model, store, prices, smoothing.softness, 0)
    base = outlay(model, prices)
    tops, entropy = vector.dot(table[COUNT], table[VALUE], count), 0.0
    vector.copy(mass, table[COUNT], count)
    if smoothing.temperature > 0.0:
        free_tops, entropy = _share_out(store, smoothing.temperature)
        tops += free_tops
    for c in range(count):
        mass[c] *= each
        per_gain[c], per_weight[c] = mass[c] * table[SLOPE, c], mass[c] * table[RATE, c]
    sharp = base + each * tops
    smooth = sharp + each * smoothing.temperature * entropy
    worth = vector.dot(per_weight, table[WEIGHT], count)
    for i in range(len(prices)):
        smooth -= smoothing.barrier * math.log(prices[i])
        if i < len(model.heads):
            used = vector.dot(store.amount[i], per_gain, count) / prices[i]
        else:
            used = vector.dot(store.amount[i], per_weight, count) * prices[i]
        worth -= used if i >= model.n_limits else 0.0
        gradient[i] = (prices[i] if i < model.n_limits else 0.0) - used - smoothing.barrier
    for user in model.users:
        if user.price >= 0:
            gradient[user.price] -= prices[user.price] * user.demand
    earned = vector.dot(per_weight, table[NET_WEIGHT], count)
    earned -= vector.dot(per_gain, table[GAIN_PER_PRICE], count)
    drain = vector.dot(mass, table[RATE], count)
    if smoothing.softness > 0.0:
        drain = max(drain, (vector.dot(mass, table[VALUE], count) - earned) / smoothing.softness)
    return Dual(smooth, sharp, each * tops - earned, drain / worth)


@inner
def _share_out(store: Store, temperature: float) -> tuple[float, float]:
    """Give the columns their softmax shares of the free sub-channels, and add those to the mass.

    Returns the sums, over free sub-channels, of the max and of logsumexp(φ/τ) less the max.
    """
    groups, of_group, count = store.groups, store.labels[OF_GROUP], store.size[0]
    share, value, mass = store.table[SHARE], store.table[VALUE], store.table[MASS]
    rank(store)
    for c in range(count):
        group = groups[of_group[c]]
        share[c], group.total = value[c] - group.top, 0.0
    for c in range(count):
        under = share[c] * (1.0 / temperature)
        share[c] = vector.exp(max(under, _FADED)) * (under > _FADED)
    for c in range(count):
        groups[of_group[c]].total += share[c]
    for c in range(count):
        group = groups[of_group[c]]
        share[c] /= group.total
        mass[c] += group.free * share[c]
    tops, entropy, product = 0.0, 0.0, 1.0
    for g in range(len(groups)):
        group = groups[g]
        tops += group.free * group.top
        if group.free == 1.0 and product < _LARGE:
            product *= group.total if group.best >= 0 else 1.0
        elif group.best >= 0:
            entropy += group.free * math.log(group.total)
    return tops, entropy + math.log(product)


@inner
def worst_excess(model: Model, newton: Newton, barrier: float) -> float:
    """After `weigh`, the largest share by which a limit is passed or a demand is missed."""
    prices, gradient, worst = newton.vectors[PRICES], newton.vectors[GRADIENT], -math.inf
    for i in range(model.n_limits):
        worst = max(worst, -(gradient[i] + barrier) / prices[i])
    for k in range(len(model.users)):
        i = model.users[k].price
        if i >= 0:
            worst = max(worst, -(gradient[i] + barrier) / (prices[i] * model.users[k].demand))
    return worst
