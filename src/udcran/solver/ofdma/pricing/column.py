"""One column's best rate and its value at given prices: water-filling, in closed form.

    F = ω - Σ_A λ·a     net weight
    G = Σ_A g/μ         gain per price
    φ = max over 1 ≤ x ≤ cap of F·ln x - (x - 1)/G,  reached at x = clip(F·G, 1, cap)

Here x is 1 + SNR. This is Proposition 4.1 of Stephen and Zhang, with a cap added. The engine's
formulas for rate, power and fronthaul time are all here, but for the looser ones of `screen.py`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from udcran.base.jit import formula, inner
from udcran.solver.numerics import vector
from udcran.solver.ofdma.records import (
    GAIN_PER_PRICE,
    NET_WEIGHT,
    OF_PRICE,
    RATE,
    SLOPE,
    VALUE,
    WEIGHT,
    WIDTH,
    Columns,
    Floats,
    Model,
)


@formula
def capped_rate(snr: Any, max_ratio: float) -> Any:
    """The rate at an SNR, or at each of an array. At an endless SNR it is the cap."""
    return np.log1p(np.minimum(snr, max_ratio - 1.0))


@formula
def snr_for(rate: Any) -> Any:
    """The SNR that a rate needs, or each of an array."""
    return np.expm1(rate)


@formula
def power_per_snr(columns: Columns, prices: Floats, m: int, c: int) -> float:
    """g/(μ·G)²: head m's power in the cheapest way to an SNR of 1 on column c."""
    scale = 1.0 / max(prices[m] * columns.table[GAIN_PER_PRICE, c], 1e-150)
    return columns.amount[m, c] * scale * scale


@formula
def pool_time(columns: Columns, pool: int, carried: Floats) -> float:
    """Σ a·rate: the share of a pool's time that the columns take to carry these mean rates."""
    return vector.dot(columns.amount[pool], carried, columns.size[0])


@formula
def operating_point(
    net_weight: float, gain_per_price: float, max_ratio: float
) -> tuple[float, float]:
    """The rate ln x and the priced power (x - 1)/G that maximise F·rate - priced power."""
    ratio = min(net_weight * gain_per_price, max_ratio)
    if ratio <= 1.0:
        return 0.0, 0.0
    return math.log(ratio), (ratio - 1.0) / gain_per_price


@formula
def value_at(net_weight: float, gain_per_price: float, max_ratio: float) -> float:
    """φ(F, G)."""
    rate, power_cost = operating_point(net_weight, gain_per_price, max_ratio)
    return net_weight * rate - power_cost


class SmoothedPoint(NamedTuple):
    """A column's operating point, with the corner at s = F - 1/G = 0 smoothed."""

    per_gain: float  # 1/G
    snr: float  # x - 1 = G·s⁺, up to the cap
    active: float  # ds⁺/ds
    per_root: float  # 1/√(s² + 4ε²)


@formula
def smoothed_point(
    net_weight: float, gain_per_price: float, max_ratio: float, width: float
) -> SmoothedPoint:
    """Take s⁺ = (s + √(s² + 4ε²))/2 for max(s, 0).

    At very high or very low SNR, a column's rate jumps from nothing to all that the limits allow
    as s passes zero. With s⁺ it rises over a width ε instead, which Newton's method can follow.
    """
    per_gain = 1.0 / max(gain_per_price, 1e-150)
    surplus, square = net_weight - per_gain, width * width
    root = math.sqrt(surplus * surplus + 4.0 * square) + 1e-150
    larger = 0.5 * (abs(surplus) + root)
    plus, per_root = larger if surplus > 0.0 else square / larger, 1.0 / root
    return SmoothedPoint(
        per_gain, min(plus * gain_per_price, max_ratio - 1.0), plus * per_root, per_root
    )


@formula
def smoothed_value(point: SmoothedPoint) -> tuple[float, float, float]:
    """The rate ∂φ/∂F, the slope ∂φ/∂G and the smoothed φ."""
    per_gain, snr, active, per_root = point
    nats = vector.log1p(snr)
    rate = active * nats
    return (
        rate,
        (snr - nats + rate) * per_gain * per_gain,
        (nats - snr) * per_gain + rate / per_root,
    )


class Second(NamedTuple):
    """Second derivatives of φ in F and G. That in G leaves out -2·slope/G."""

    gain_gain: float
    gain_weight: float
    weight_weight: float


@formula
def second_derivatives(
    point: SmoothedPoint, gain_per_price: float, rate: float, max_ratio: float, steepest: float
) -> Second:
    """d²φ = curve·(active·dF + by_gain·dG)² + corner·(dF + dG/G²)², each at most `steepest`."""
    per_gain, snr, active, per_root = point
    curve = (snr < max_ratio - 1.0) * min(gain_per_price / (1.0 + snr), steepest)
    by_gain = (active + snr) * per_gain * per_gain
    corner = 2.0 * rate * (1.0 - active) * min(per_root, steepest)
    across = corner * per_gain * per_gain
    return Second(
        across * per_gain * per_gain + curve * by_gain * by_gain,
        across + curve * by_gain * active,
        corner + curve * active * active,
    )


@inner
def revalue(model: Model, columns: Columns, prices: Floats, softness: float, first: int) -> None:
    """Bring the columns from `first` on to these prices. With no softness, φ is exact."""
    table, count = columns.table, columns.size[0] - first
    net_weight, gain_per_price = table[NET_WEIGHT, first:], table[GAIN_PER_PRICE, first:]
    vector.copy(net_weight, table[WEIGHT, first:], count)
    vector.fill(gain_per_price, 0.0, count)
    for i in range(model.n_limits):
        if i < len(model.heads):
            vector.add(gain_per_price, columns.amount[i, first:], 1.0 / prices[i], count)
        else:
            vector.add(net_weight, columns.amount[i, first:], -prices[i], count)
    of_price = columns.labels[OF_PRICE, first:]
    if len(prices) > model.n_limits:
        for c in range(count):
            net_weight[c] += prices[np.uint64(of_price[c])] * (of_price[c] > 0)
    rate, slope, value = table[RATE, first:], table[SLOPE, first:], table[VALUE, first:]
    width, max_ratio = table[WIDTH, first:], model.max_ratio
    for c in range(count):
        point = smoothed_point(net_weight[c], gain_per_price[c], max_ratio, softness * width[c])
        rate[c], slope[c], value[c] = smoothed_value(point)
