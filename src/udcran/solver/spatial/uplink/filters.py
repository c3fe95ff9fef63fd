"""Each stream's heads and MMSE filter at given powers, and the gains between streams.

There are three cases. With gains alone, a stream that shares its sub-channel has one head, and
only the diagonal of C matters. Streams that every head sends share one Cholesky factor, since a
user's own signal in C does not turn their filter. Any other stream has a factor of its own.
"""

import math

from udcran.base.checks import Flags
from udcran.base.jit import formula, inner
from udcran.solver.numerics import complex_rows as rows
from udcran.solver.numerics import vector
from udcran.solver.spatial.network import Network, most_sinr, times
from udcran.solver.spatial.uplink import fronthaul, head_sets
from udcran.solver.spatial.uplink.head_sets import Stream
from udcran.solver.spatial.uplink.workspace import Links, Pattern, Prices, Receiver, Selection

# How a stream's heads are chosen: as they are; from them; or from nothing.
KEEP, REVISE, FRESH = range(3)


@inner
def set_covariance(pattern: Pattern, receiver: Receiver, only_diagonal: bool) -> None:
    """C = I + Σ q·ĥ·ĥᴴ over all streams."""
    vector.fill(receiver.diagonal, 1.0, len(receiver.diagonal))
    for i in range(pattern.size[0]):
        h = receiver.channel[pattern.user[i]]
        rows.add_squares(receiver.diagonal, receiver.diagonal, h, pattern.power[i])
    if only_diagonal:
        return
    for a in range(len(receiver.covariance)):
        column = receiver.covariance[a]
        rows.clear(column)
        for i in range(pattern.size[0]):
            h = receiver.channel[pattern.user[i]]
            rows.subtract(column, h, times(rows.entry(h, a).conjugate(), -pattern.power[i]))


@formula
def factorise(receiver: Receiver) -> None:
    """After `set_covariance`, for `filter_of_all`."""
    rows.factorise(
        receiver.covariance, receiver.diagonal, receiver.cholesky, receiver.inverse_diagonal
    )


@formula
def filter_of_all(receiver: Receiver, k: int, i: int) -> None:
    """Set filter i to C⁻¹·ĥ_k."""
    rows.scale(receiver.filters[i], receiver.channel[k], 1.0)
    rows.solve(receiver.cholesky, receiver.inverse_diagonal, receiver.filters[i])


@formula
def count(heads: Flags) -> int:
    """The size of a set."""
    total = 0
    for m in range(len(heads)):
        total += heads[m]
    return total


@formula
def may_use_all(network: Network, prices: Prices, k: int) -> bool:
    """Whether every head may send to user k at once."""
    return min(count(prices.may_send[k]), network.most_heads) == len(network.cost)


@inner
def set_filters(
    network: Network,
    prices: Prices,
    receiver: Receiver,
    selection: Selection,
    links: Links,
    pattern: Pattern,
    how: int,
) -> None:
    """Set each stream's heads, its filter, and its part of `links`."""
    size, n_rrh, factorised = pattern.size[0], len(network.cost), False
    reused = network.gains_alone and size > 1
    set_covariance(pattern, receiver, reused)
    for pool in prices.pools:
        pool.load = 0.0
    for i in range(size):
        for m in range(n_rrh):  # The pattern may come from another sub-channel.
            pattern.heads[i, m] &= prices.may_send[pattern.user[i], m]
        fronthaul.set_airtime(network, pattern.heads[i], links.airtime[i])
        fronthaul.carry(prices.pools, links.airtime[i], pattern.rate[i])
    for i in range(size):
        k, heads, filter_ = pattern.user[i], pattern.heads[i], receiver.filters[i]
        stream = Stream(k, pattern.power[i], 1.0 + pattern.interference_price[i])
        n_heads = count(heads)
        chooses = how != KEEP or n_heads == 0 or (reused and n_heads > 1)
        free = chooses and not fronthaul.price_heads(
            network, prices, links.airtime[i], pattern.rate[i]
        )
        if reused:
            if chooses:
                choice = head_sets.choose_one_head(network, prices, receiver, selection, stream)
                _take(heads, selection, choice.n_heads)
            rows.clear(filter_)
            for m in range(n_rrh):
                filter_[0, m] = heads[m]
        elif size > 1 and (
            free and may_use_all(network, prices, k) if chooses else n_heads == n_rrh
        ):
            if not factorised:
                factorise(receiver)
                factorised = True
            filter_of_all(receiver, k, i)
            for m in range(n_rrh):
                heads[m] = True
        else:
            if chooses:
                if how == FRESH:
                    _take(heads, selection, 0)
                choice = head_sets.choose_heads(network, prices, receiver, selection, stream, heads)
                n_heads = choice.n_heads
                _take(heads, selection, n_heads)
            else:
                head_sets.keep_heads(network, receiver, selection, stream, heads)
            head_sets.solve_filter(network.antennas, selection, n_heads, filter_)
        if chooses:  # The later streams see what this one has taken.
            fronthaul.carry(prices.pools, links.airtime[i], -pattern.rate[i])
            fronthaul.set_airtime(network, heads, links.airtime[i])
            fronthaul.carry(prices.pools, links.airtime[i], pattern.rate[i])
        _set_limits(network, prices, links, heads, i)
        norm = rows.dot(filter_, filter_).real
        rows.scale(filter_, filter_, 1.0 / math.sqrt(norm) if norm > 1e-300 else 0.0)
    for j in range(size):
        h = receiver.channel[pattern.user[j]]
        for i in range(size):
            links.coupling[j, i] = rows.overlap(receiver.filters[i], h)
        links.streams[j].own_gain, links.coupling[j, j] = links.coupling[j, j], 0.0


@formula
def _take(heads: Flags, selection: Selection, n_heads: int) -> None:
    for m in range(len(heads)):
        heads[m] = False
    for place in range(n_heads):
        heads[selection.order[place]] = True


@formula
def _set_limits(network: Network, prices: Prices, links: Links, heads: Flags, i: int) -> None:
    budget = airtime = 0.0
    for m in range(len(heads)):
        budget += prices.power[m] * heads[m]
    for p in range(len(prices.pools)):
        airtime = max(airtime, links.airtime[i, p])
    links.streams[i].budget = len(network.gain) * budget
    links.streams[i].most_sinr = most_sinr(network, airtime)
