"""A column's closed forms: its best rate, and its value, at given prices."""

import math

from udcran.jit import formula, inner
from udcran.solver import vector
from udcran.solver.records import (
    GAIN_PER_PRICE,
    NET_WEIGHT,
    RATE,
    SLOPE,
    VALUE,
    WEIGHT,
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


@inner
def revalue(model: Model, store: Store, prices: Floats, first: int) -> None:
    """Bring the columns from `first` on to these prices: `operate`, on vectors."""
    table, count = store.table, store.size[0] - first
    net_weight, gain_per_price = table[NET_WEIGHT, first:], table[GAIN_PER_PRICE, first:]
    vector.copy(net_weight, table[WEIGHT, first:], count)
    vector.fill(gain_per_price, 0.0, count)
    for i in range(len(prices)):
        if i < len(model.heads):
            vector.add(gain_per_price, store.amount[i, first:], 1.0 / prices[i], count)
        else:
            vector.add(net_weight, store.amount[i, first:], -prices[i], count)
    rate, slope, value = table[RATE, first:], table[SLOPE, first:], table[VALUE, first:]
    for c in range(count):
        ratio = max(min(net_weight[c] * gain_per_price[c], model.max_ratio), 1.0)
        per_gain = 1.0 / gain_per_price[c] if ratio > 1.0 else 0.0
        spend = (ratio - 1.0) * per_gain
        rate[c] = nats = vector.log(ratio)
        slope[c] = spend * per_gain
        value[c] = net_weight[c] * nats - spend
