"""The smoothed dual's Hessian in the prices, scaled by them on both sides.

A head's price reaches a column only through G, and a pool's or user's only through F. So each
entry is an inner product, over the columns, of two rows of amounts and one of three weights. A
column has one user, so it adds to one user's row alone.
"""

import math

import numpy as np

from udcran.jit import formula, inner
from udcran.solver import vector
from udcran.solver.column import soften
from udcran.solver.dual import Smoothing
from udcran.solver.records import (
    GAIN_PER_PRICE,
    MASS,
    MAX_MIN,
    NET_WEIGHT,
    OF_GROUP,
    OF_PRICE,
    ORIGIN,
    PRICES,
    RATE,
    SCRATCH,
    SHARE,
    SLOPE,
    WIDTH,
    Model,
    Newton,
    Store,
)

# Scratch rows: the weights for pairs of heads, of a head and a toll, and of tolls; the weight on
# a head's own diagonal; and a row of amounts times its weights.
_HEAD_HEAD, _HEAD_TOLL, _TOLL_TOLL, _OWN, _ROW = range(SCRATCH, SCRATCH + 5)
_SLIVER = 1e-7  # A share this near 0 or 1 is taken as fixed.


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
        sign = 1.0 if i < model.n_limits else -1.0  # A user's price raises F; a pool's lowers it.
        factor[i] = 1.0 / prices[i] if i < n_rrh else sign * prices[i]
    for i in range(model.n_limits):
        weights = table[_HEAD_HEAD if i < n_rrh else _HEAD_TOLL]
        vector.multiply(row, amount[i], weights, factor[i], count)
        for j in range(i + 1):
            if j == n_rrh:
                vector.multiply(row, amount[i], table[_TOLL_TOLL], factor[i], count)
            hessian[i, j] = vector.dot(row, amount[j], count) * factor[j]
        if i < n_rrh:
            hessian[i, i] += vector.dot(table[_OWN], amount[i], count) * factor[i]
    if len(prices) > model.n_limits:
        _curve_users(model, store, newton)
    if smoothing.temperature > 0.0:
        _subtract_means(model, store, newton, smoothing.temperature)


@inner
def _curve_users(model: Model, store: Store, newton: Newton) -> None:
    """The users' rows: from their columns, and from the objective's demand."""
    table, hessian, factor = store.table, newton.hessian, newton.vectors[ORIGIN]
    for i in range(model.n_limits, model.n_prices):
        vector.fill(hessian[i], 0.0, i + 1)
    for c in range(store.size[0]):
        i, head, toll = store.labels[OF_PRICE, c], table[_HEAD_TOLL, c], table[_TOLL_TOLL, c]
        if i > 0 and table[MASS, c] > 0.0:
            row = hessian[i]
            row[i] += toll
            for j in range(model.n_limits):
                row[j] += store.amount[j, c] * (head if j < len(model.heads) else toll)
    for i in range(model.n_limits, model.n_prices):
        vector.multiply(hessian[i], hessian[i], factor, factor[i], i + 1)
    for user in model.users:
        for other in model.users:
            coupled = model.objective == MAX_MIN or other.price == user.price
            if coupled and 0 <= other.price <= user.price:
                hessian[user.price, other.price] += user.bend * other.bend


@inner
def _weigh_pairs(model: Model, store: Store, smoothing: Smoothing, blunt: float) -> None:
    """The weights of mass·(∇²φ + ∇φ·∇φᵀ/τ)."""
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
        own, stiff = 2.0 * mass[c] * slope, stiffness * mass[c] * _is_split(table[SHARE, c])
        heads = (across * per_gain - own) * per_gain
        table[_HEAD_HEAD, c] = heads + bend * lift * lift + stiff * slope * slope
        table[_HEAD_TOLL, c] = across + bend * lift * duty + stiff * slope * rate
        table[_TOLL_TOLL, c] = corner + bend * duty * duty + stiff * rate * rate
        table[_OWN, c] = own


@formula
def _is_split(share: float) -> bool:
    return abs(share - 0.5) < 0.5 - _SLIVER


@inner
def _subtract_means(model: Model, store: Store, newton: Newton, temperature: float) -> None:
    """Centre each split group's ∇φ·∇φᵀ on its mean, which makes it the softmax's covariance."""
    table, factor, means = store.table, newton.vectors[ORIGIN], newton.means
    count, n_split = store.size[0], 0
    for group in store.groups:
        group.place = -1
    for c in range(count):
        table[_ROW, c] = math.sqrt(table[MASS, c] * table[SHARE, c])
    for c in range(count):
        if _is_split(table[SHARE, c]):
            group = store.groups[store.labels[OF_GROUP, c]]
            if group.place < 0:
                group.place, n_split = n_split, n_split + 1
                for i in range(model.n_prices):
                    means[i, group.place] = 0.0
            place = np.uint64(group.place)
            head, toll = table[_ROW, c] * table[SLOPE, c], table[_ROW, c] * table[RATE, c]
            for i in range(model.n_limits):
                means[i, place] += store.amount[i, c] * (head if i < len(model.heads) else toll)
            means[store.labels[OF_PRICE, c], place] += toll * (store.labels[OF_PRICE, c] > 0)
    for i in range(model.n_prices):
        for j in range(i + 1):
            mean = vector.dot(means[i], means[j], n_split)
            newton.hessian[i, j] -= mean * factor[i] * factor[j] / temperature
