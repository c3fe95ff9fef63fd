"""Choose the heads that send one stream, with the other streams' powers fixed.

    maximise over sets A and powers q   U(r) - c(A)·r - (1 + π)·q,     r = ln(1 + q·G(A)/Γ)

c(A) is the sum of the heads' fronthaul prices. Forward selection adds the head that helps most,
and keeps the best set on its way. Each antenna is one step of a pivoted LDLᴴ factorisation of
C_k, which also gives the set's MMSE filter.
"""

from typing import Any, NamedTuple

import numpy as np

from udcran.base.checks import Flags, Floats
from udcran.base.jit import formula, inner
from udcran.solver import utility
from udcran.solver.numerics import complex_rows as rows
from udcran.solver.numerics import vector
from udcran.solver.spatial.network import Network, power_of, times
from udcran.solver.spatial.uplink.workspace import Prices, Receiver, Selection

# Heads that are tried past the best set so far. With fewer, a null that takes two heads is missed.
_PATIENCE = 2
# The search also goes on while the heads past the best set cost less than this share of the
# stream's weight. A larger share only takes time; with none, cheap heads are left unused.
_CHEAP = 0.03


class Stream(NamedTuple):
    """A stream whose heads are to be chosen."""

    user: int
    power: float  # its q in the covariance; zero for a new one
    price: float  # 1 + π


class Choice(NamedTuple):
    """A set of heads, with the stream at its best power."""

    n_heads: int  # the first so many in `Selection.order`
    value: float
    power: float
    rate: float
    gain: float  # G
    cost: float  # c


@formula
def valued(
    network: Network, user: Any, n_heads: int, gain: float, cost: float, price: float, guess: float
) -> Choice:
    """The choice with this G and c, for a user of this utility."""
    floor = network.snr_gap / gain
    power = min(utility.water_level(user, cost, price, floor, guess), network.cap_sinr / gain)
    if not power > 0.0:
        return Choice(n_heads, 0.0, 0.0, 0.0, gain, cost)
    rate = vector.log1p(power / floor)
    value = utility.value(user, rate) - cost * rate - price * power
    return Choice(n_heads, value, power, rate, gain, cost)


@formula
def choose_one_head(
    network: Network, prices: Prices, receiver: Receiver, selection: Selection, stream: Stream
) -> Choice:
    """With gains alone. If no head is worth any power, it is the one with the highest G."""
    h, user = receiver.channel[stream.user, 0], prices.utility[stream.user]
    best = Choice(0, -1.0, 0.0, 0.0, 0.0, np.inf)
    for m in range(len(prices.power)):
        own, cost = h[m] * h[m], prices.fronthaul[m]
        gain = own / max(receiver.diagonal[m] - stream.power * own, 1.0)
        if prices.may_send[stream.user, m] and own > 0.0 and (gain > best.gain or cost < best.cost):
            choice = valued(network, user, 1, gain, cost, stream.price, stream.power)
            if choice.value > best.value or (choice.value == best.value and gain > best.gain):
                best, selection.order[0] = choice, m
    return best


@formula
def keep_heads(
    network: Network, receiver: Receiver, selection: Selection, stream: Stream, heads: Flags
) -> int:
    """Factorise for this set. Returns its size."""
    size = _begin(receiver, selection, stream, heads)
    for place in range(size):
        _eliminate(network.antennas, receiver, selection, stream, place)
    return size


@inner
def choose_heads(
    network: Network,
    prices: Prices,
    receiver: Receiver,
    selection: Selection,
    stream: Stream,
    heads: Flags,
) -> Choice:
    """The best set that is found. The heads that it has so far are taken first."""
    order, user = selection.order, prices.utility[stream.user]
    size = own = _begin(receiver, selection, stream, heads)
    for m in range(len(heads)):
        if prices.may_send[stream.user, m] and not heads[m]:
            order[size], size = m, size + 1
    strongest, cheapest = 0.0, np.inf
    for place in range(size):
        strongest = max(strongest, _added_gain(network.antennas, selection, order[place]))
        cheapest = min(cheapest, prices.fronthaul[order[place]])
    # The first head is judged at the rate that the strongest would give, at the lowest price.
    last = valued(network, user, 0, strongest, cheapest, stream.price, stream.power)
    best, best_weight = Choice(0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0
    gain, cost, weight = 0.0, 0.0, stream.price * (last.power + network.snr_gap / strongest)
    for place in range(min(size, network.most_heads)):
        level = weight / (stream.price * network.snr_gap)
        ends = own if place < own else size
        _bring_forward(network, prices, selection, place, ends, weight, level, gain, last.rate)
        cost += prices.fronthaul[order[place]]
        if not utility.is_worth_power(user, cost, 0.0, 0.0):
            break
        gain += _eliminate(network.antennas, receiver, selection, stream, place)
        last = valued(network, user, place + 1, gain, cost, stream.price, last.power)
        weight = max(utility.slopes(user, last.rate)[0] - cost, stream.price * last.power)
        if last.value > best.value:
            best, best_weight = last, weight
        elif place + 1 >= max(best.n_heads + _PATIENCE, own + 1) and best.n_heads:
            earned = best_weight * best.rate - stream.price * best.power
            at_cap = earned > (1.0 - _CHEAP) * best_weight * network.cap
            if at_cap or cost - best.cost > _CHEAP * best_weight:
                break
    return best


@formula
def _begin(receiver: Receiver, selection: Selection, stream: Stream, heads: Flags) -> int:
    """Start to factorise, with these heads first in the order. Returns their number."""
    h, size = receiver.channel[stream.user], 0
    rows.scale(selection.residual, h, 1.0)
    rows.add_squares(selection.pivot, receiver.diagonal, h, -stream.power)
    for m in range(len(heads)):
        if heads[m]:
            selection.order[size], size = m, size + 1
    return size


@formula
def _added_gain(antennas: int, selection: Selection, m: int) -> float:
    """What head m would add to G, if its antennas were uncorrelated."""
    total = 0.0
    for a in range(m * antennas, (m + 1) * antennas):
        total += power_of(rows.entry(selection.residual, a)) / selection.pivot[a]
    return total


@formula
def _bring_forward(
    network: Network,
    prices: Prices,
    selection: Selection,
    place: int,
    ends: int,
    weight: float,
    level: float,
    gain: float,
    rate: float,
) -> None:
    """Of the heads from `place` to `ends`, move to `place` the best to first order."""
    order, best, top = selection.order, place, -np.inf
    for other in range(place, ends):
        snr = level * (gain + _added_gain(network.antennas, selection, order[other]))
        reached = vector.over_log(1.0 + snr) - vector.over_log(1.0) if snr > 1e-3 else snr
        score = weight * reached - prices.fronthaul[order[other]] * rate
        if score > top:
            best, top = other, score
    order[place], order[best] = order[best], order[place]


@formula
def _eliminate(
    antennas: int, receiver: Receiver, selection: Selection, stream: Stream, place: int
) -> float:
    """The steps of LDLᴴ for the head at this place. Returns what they add to G."""
    h, factor, added = receiver.channel[stream.user], selection.factor, 0.0
    for i in range(antennas):
        step, a = place * antennas + i, selection.order[place] * antennas + i
        column, inverse = factor[step], 1.0 / selection.pivot[a]
        left = rows.entry(selection.residual, a)
        rows.scale(column, receiver.covariance[a], 1.0)
        rows.subtract(column, h, times(rows.entry(h, a).conjugate(), stream.power))
        for earlier in range(step):
            below = times(rows.entry(factor[earlier], a), selection.inverse_pivot[earlier])
            rows.subtract(column, factor[earlier], below.conjugate())
        selection.inverse_pivot[step], selection.solved[step] = inverse, times(left, inverse)
        rows.subtract(selection.residual, column, times(left, inverse))
        rows.add_squares(selection.pivot, selection.pivot, column, -inverse)
        added += power_of(left) * inverse
    return added


@formula
def solve_filter(antennas: int, selection: Selection, n_heads: int, filter_: Floats) -> None:
    """C_k[A, A]⁻¹·ĥ[A] for the first heads in the order, by back substitution."""
    rows.clear(filter_)
    step = n_heads * antennas
    for place in range(n_heads - 1, -1, -1):
        first = selection.order[place] * antennas
        for a in range(first + antennas - 1, first - 1, -1):
            step -= 1
            z = selection.solved[step]
            rows.set_entry(filter_, a, z)
            for earlier in range(step):
                below = rows.entry(selection.factor[earlier], a).conjugate()
                selection.solved[earlier] -= times(below, selection.inverse_pivot[earlier]) * z
