"""The smoothed dual's Hessian in the prices, scaled by them on both sides.

A head's price reaches a column only through G, and a pool's or user's only through F. So each
entry is an inner product, over the columns, of two rows of amounts and one of three weights.
"""

import math

import numpy as np

from udcran.jit import inner
from udcran.solver import vector
from udcran.solver.column import soften
from udcran.solver.dual import Smoothing
from udcran.solver.records import (
    GAIN_PER_PRICE,
    MASS,
    MAX_MIN,
    NET_WEIGHT,
    OF_GROUP,
    ORIGIN,
    PRICES,
    RATE,
    SCRATCH,
    SHARE,
    SLOPE,
    WIDTH,
    Floats,
    Model,
    Newton,
    Store,
)

# Scratch rows: the weights for pairs of heads, of a head and a toll, and of tolls; the weight on
# a head's own diagonal; a column's part in its group's mean; and a row of amounts times its weights.
_HEAD_HEAD, _HEAD_TOLL, _TOLL_TOLL, _OWN, _SPREAD, _ROW = range(SCRATCH, SCRATCH + 6)
_UNSPLIT = 1.0 - 1e-6  # With this share, a column has its group to itself.


@inner
def curve(model: Model, store: Store, newton: Newton, smoothing: Smoothing, blunt: float) -> None:
    """After `weigh`, fill in the Hessian, less the barrier's. At τ = 0 the shares are fixed.

    No column counts as more sharply curved than over the share `blunt` of its user's worth.
    """
    table, amount, count, n_rrh = store.table, store.amount, store.size[0], len(model.heads)
    hessian, row = newton.hessian, table[_ROW]
    prices, factor = newton.vectors[PRICES], newton.vectors[ORIGIN]
    _weigh_pairs(model, store, smoothing, blunt)
    for i in range(len(prices)):
        factor[i] = 1.0 / prices[i] if i < n_rrh else prices[i]
        _multiply(row, amount[i], table[_HEAD_HEAD if i < n_rrh else _HEAD_TOLL], factor[i], count)
        for j in range(i + 1):
            if j == n_rrh:
                _multiply(row, amount[i], table[_TOLL_TOLL], factor[i], count)
            hessian[i, j] = vector.dot(row, amount[j], count) * factor[j]
        if i < n_rrh:
            hessian[i, i] += vector.dot(table[_OWN], amount[i], count) * factor[i]
    if smoothing.temperature > 0.0:
        _subtract_means(model, store, newton, smoothing.temperature)
    _add_demand(model, hessian)


@inner
def _weigh_pairs(model: Model, store: Store, smoothing: Smoothing, blunt: float) -> None:
    """The weights of mass·∇²φ + spread·∇φ·∇φᵀ."""
    table, count = store.table, store.size[0]
    mass, (temperature, _, softness) = table[MASS], smoothing
    stiffness = 1.0 / temperature if temperature > 0.0 else 0.0
    for c in range(count):
        rate, slope, gain_per_price = table[RATE, c], table[SLOPE, c], table[GAIN_PER_PRICE, c]
        weight, width = table[NET_WEIGHT, c], softness * table[WIDTH, c]
        per_gain, snr, duty, per_root = soften(weight, gain_per_price, model.max_ratio, width)
        # d²φ = bend·(duty·dF + lift·dG)² + corner·(dF + dG/G²)² - 2·slope·dG²/G
        sharpest = 1.0 / (blunt * table[WIDTH, c])
        bend = mass[c] * (snr < model.max_ratio - 1.0) * min(gain_per_price / (1.0 + snr), sharpest)
        lift = (duty + snr) * per_gain * per_gain
        corner = 2.0 * mass[c] * rate * (1.0 - duty) * min(per_root, sharpest)
        across = corner * per_gain * per_gain
        own, stiff = 2.0 * mass[c] * slope, stiffness * mass[c] * (table[SHARE, c] < _UNSPLIT)
        heads = (across * per_gain - own) * per_gain
        table[_HEAD_HEAD, c] = heads + bend * lift * lift + stiff * slope * slope
        table[_HEAD_TOLL, c] = across + bend * lift * duty + stiff * slope * rate
        table[_TOLL_TOLL, c] = corner + bend * duty * duty + stiff * rate * rate
        table[_OWN, c] = own


@inner
def _subtract_means(model: Model, store: Store, newton: Newton, temperature: float) -> None:
    """Centre each split group's ∇φ·∇φᵀ on its mean, which makes it the softmax's covariance."""
    table, count, n_groups = store.table, store.size[0], len(store.groups)
    of_group, factor = store.labels[OF_GROUP], newton.vectors[ORIGIN]
    row, spread, share = table[_ROW], table[_SPREAD], table[SHARE]
    for c in range(count):
        spread[c] = math.sqrt(table[MASS, c] * share[c] / temperature) * (share[c] < _UNSPLIT)
    for i in range(len(factor)):
        mean, slope = newton.means[i], table[SLOPE if i < len(model.heads) else RATE]
        for c in range(count):
            row[c] = factor[i] * store.amount[i, c] * slope[c] * spread[c]
        vector.fill(mean, 0.0, n_groups)
        for c in range(count):
            mean[np.uint64(of_group[c])] += row[c]
        for j in range(i + 1):
            newton.hessian[i, j] -= vector.dot(mean, newton.means[j], n_groups)


@inner
def _multiply(target: Floats, left: Floats, right: Floats, times: float, count: int) -> None:
    for c in range(count):
        target[c] = times * left[c] * right[c]


@inner
def _add_demand(model: Model, hessian: Floats) -> None:
    users = model.users
    for k in range(len(users)):
        for other in range(0 if model.objective == MAX_MIN else k, k + 1):
            if users[k].price >= 0 and users[other].price >= 0:
                hessian[users[k].price, users[other].price] += users[k].bend * users[other].bend
