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
    GRADIENT,
    MASS,
    OF_GROUP,
    PRICES,
    RATE,
    SCRATCH,
    SHARE,
    SLOPE,
    SUM_RATE,
    VALUE,
    Floats,
    Model,
    Newton,
    Store,
)
from udcran.solver.store import rank

_FADED = -40.0  # A column this many τ under the best has a share that rounding would lose.
_LARGE = 1e200  # A running product is turned into its logarithm before it can overflow.


class Smoothing(NamedTuple):
    """The temperature τ and the barrier's weight η. τ is zero when no sub-channel is free."""

    temperature: float
    barrier: float


class Dual(NamedTuple):
    """The working set's dual at some prices."""

    smooth: float
    sharp: float  # with the max, and no barrier
    blur: float  # how far the mix of columns is under the max


@formula
def size_of(model: Model, dual: float) -> float:
    """What a relative error is relative to. A fair objective's dual is already a logarithm."""
    return dual if model.objective == SUM_RATE else 1.0


@inner
def weigh(model: Model, store: Store, newton: Newton, smoothing: Smoothing) -> Dual:
    """The dual at the prices in hand. Leaves the columns' values and shares, and the gradient."""
    prices, gradient = newton.vectors[PRICES], newton.vectors[GRADIENT]
    table, count, each = store.table, store.size[0], 1.0 / model.n_subchannels
    mass, per_gain, per_weight = table[MASS], table[SCRATCH], table[SCRATCH + 1]
    revalue(model, store, prices, count - count)
    outlay = _add_limits(model, prices, gradient, smoothing.barrier)
    sharp = outlay + each * vector.dot(table[COUNT], table[VALUE], count)
    vector.copy(mass, table[COUNT], count)
    entropy = 0.0
    if smoothing.temperature > 0.0:
        tops, entropy = _share_out(store, smoothing.temperature)
        sharp += each * tops
    for c in range(count):
        mass[c] *= each
        per_gain[c], per_weight[c] = mass[c] * table[SLOPE, c], mass[c] * table[RATE, c]
    smooth = sharp + each * smoothing.temperature * entropy
    for i in range(len(prices)):
        smooth -= smoothing.barrier * math.log(prices[i])
        if i < len(model.heads):
            gradient[i] -= vector.dot(store.amount[i], per_gain, count) / prices[i]
        else:
            gradient[i] -= vector.dot(store.amount[i], per_weight, count) * prices[i]
    return Dual(smooth, sharp, sharp - outlay - vector.dot(mass, table[VALUE], count))


@inner
def _add_limits(model: Model, prices: Floats, gradient: Floats, barrier: float) -> float:
    """Σμ + Σλ + c(ν). Starts the gradient with theirs, and the barrier's."""
    outlay = demand(model, prices)
    for i in range(model.n_limits):
        gradient[i] = prices[i] - barrier
        outlay += prices[i]
    for k in range(len(model.users)):
        user = model.users[k]
        if user.price >= 0:
            gradient[user.price] = -prices[user.price] * user.demand - barrier
    return outlay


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
