"""A column's closed forms: its best rate, and its value, at given prices."""

import math
from typing import NamedTuple

import numpy as np

from udcran.jit import formula, inner
from udcran.solver import vector
from udcran.solver.records import (
    GAIN_PER_PRICE,
    NET_WEIGHT,
    OF_PRICE,
    RATE,
    SLOPE,
    VALUE,
    WEIGHT,
    WIDTH,
    Floats,
    Model,
    Store,
)


@formula
def operate(net_weight: float, gain_per_price: float, max_ratio: float) -> tuple[float, float]:
    """The rate ln x and the priced power (x - 1)/G that maximise F·rate - priced power."""
    ratio = min(net_weight * gain_per_price, max_ratio)
    if ratio <= 1.0:
        return 0.0, 0.0
    return math.log(ratio), (ratio - 1.0) / gain_per_price


@formula
def value_at(net_weight: float, gain_per_price: float, max_ratio: float) -> float:
    """φ(F, G)."""
    rate, spend = operate(net_weight, gain_per_price, max_ratio)
    return net_weight * rate - spend


class Soft(NamedTuple):
    """A column's operating point, with the corner at s = F - 1/G = 0 rounded."""

    per_gain: float  # 1/G
    snr: float  # x - 1 = G·s⁺, up to the cap
    duty: float  # ds⁺/ds
    per_root: float  # 1/√(s² + 4ε²)


@formula
def soften(net_weight: float, gain_per_price: float, max_ratio: float, width: float) -> Soft:
    """Take s⁺ = (s + √(s² + 4ε²))/2 for max(s, 0).

    At very high or very low SNR, a column's rate leaps from nothing to all that the limits allow
    as s passes zero. With s⁺ it rises over a width ε instead, which Newton's method can follow.
    """
    per_gain = 1.0 / max(gain_per_price, 1e-150)
    surplus, square = net_weight - per_gain, width * width
    root = math.sqrt(surplus * surplus + 4.0 * square) + 1e-150
    larger = 0.5 * (abs(surplus) + root)
    plus, per_root = larger if surplus > 0.0 else square / larger, 1.0 / root
    return Soft(per_gain, min(plus * gain_per_price, max_ratio - 1.0), plus * per_root, per_root)


@inner
def revalue(model: Model, store: Store, prices: Floats, softness: float, first: int) -> None:
    """Bring the columns from `first` on to these prices. With no softness, this is `operate`."""
    table, count = store.table, store.size[0] - first
    net_weight, gain_per_price = table[NET_WEIGHT, first:], table[GAIN_PER_PRICE, first:]
    vector.copy(net_weight, table[WEIGHT, first:], count)
    vector.fill(gain_per_price, 0.0, count)
    for i in range(model.n_limits):
        if i < len(model.heads):
            vector.add(gain_per_price, store.amount[i, first:], 1.0 / prices[i], count)
        else:
            vector.add(net_weight, store.amount[i, first:], -prices[i], count)
    of_price = store.labels[OF_PRICE, first:]
    for c in range(count if len(prices) > model.n_limits else 0):
        net_weight[c] += prices[np.uint64(of_price[c])] * (of_price[c] > 0)
    rate, slope, value = table[RATE, first:], table[SLOPE, first:], table[VALUE, first:]
    width = table[WIDTH, first:]
    for c in range(count):
        soft = soften(net_weight[c], gain_per_price[c], model.max_ratio, softness * width[c])
        per_gain, snr, duty, per_root = soft
        nats = vector.log1p(snr)
        rate[c] = duty * nats
        slope[c] = (snr - nats + rate[c]) * per_gain * per_gain
        value[c] = (nats - snr) * per_gain + rate[c] / per_root
