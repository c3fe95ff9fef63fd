"""The beams of one sub-channel: the MMSE receivers of its dual uplink.

    v_j ∝ C⁻¹·h_j,   C = diag(μ) + Σ_i q_i·h_i·h_iᴴ

With fewer streams than antennas, the push-through identity gives the same beams from a matrix
of the streams' size, and the time grows only in proportion to the antennas:

    V ∝ diag(μ)⁻¹·H·X,   X = (Hᴴ·diag(μ)⁻¹·H + diag(q)⁻¹)⁻¹,   Hᴴ·V = I - diag(q)⁻¹·X
"""

import math

from udcran.base.checks import Floats, Ints
from udcran.base.jit import formula, inner
from udcran.solver.numerics import lanes, panels
from udcran.solver.numerics.lanes import WIDTH
from udcran.solver.spatial.network import Network, times
from udcran.solver.spatial.wmmse.streams import TINY, Matrices, Streams


@inner
def from_all_heads(
    network: Network, streams: Streams, room: Matrices, n: int, prices: Floats, stop: Ints
) -> None:
    """Set the beams, and their gains."""
    size, n_antennas = streams.size[n], network.channel.shape[2]
    channel, beam = streams.channel[n], streams.beam[n]
    if size > n_antennas:
        covariance(network, streams, room, n, prices, stop)
        panels.invert(room.square, room.lower, n_antennas, stop)
        panels.product(room.square, channel, beam, (n_antennas, size, n_antennas), False, stop)
        panels.product(channel, beam, room.heard, (size, size, n_antennas), False, stop)
    else:
        _over_price(network, channel, room.scaled, size, prices)
        panels.product(channel, room.scaled, room.square, (size, size, n_antennas), True, stop)
        for i in range(size):
            _add_to_diagonal(room.square, i, 1.0 / streams.harm[n, i])
            _set_row(network, streams, room, (n, i), 1.0)
        panels.invert(room.square, room.lower, size, stop)
        panels.product(room.rows, room.square, beam, (n_antennas, size, size), False, stop)
        _over_price(network, beam, beam, size, prices)
        for p in range(panels.count(size)):
            for i in range(size):
                over = lanes.filled(1.0 / streams.harm[n, i])
                panels.put(room.heard[p], i, panels.get(room.square[p], i), over)
    measure(network, streams, room, n)


@inner
def covariance(
    network: Network, streams: Streams, room: Matrices, n: int, prices: Floats, stop: Ints
) -> None:
    """C, on and over its diagonal."""
    size, n_antennas = streams.size[n], network.channel.shape[2]
    for i in range(size):
        _set_row(network, streams, room, (n, i), math.sqrt(streams.harm[n, i]))
    panels.product(room.rows, room.rows, room.square, (n_antennas, n_antennas, size), True, stop)
    for m in range(len(network.cost)):
        for a in range(m * network.antennas, (m + 1) * network.antennas):
            _add_to_diagonal(room.square, a, prices[m])


@inner
def measure(network: Network, streams: Streams, room: Matrices, n: int) -> None:
    """Scale the beams to unit norm, and find their gains. `heard` is Hᴴ·V, off its diagonal."""
    size, share, cross = streams.size[n], streams.share[n], streams.cross[n]
    for p in range(panels.count(size)):
        channel, beam, first = streams.channel[n, p], streams.beam[n, p], WIDTH * p
        real = imag = norm = lanes.filled(0.0)
        for m in range(len(share)):
            part = lanes.filled(0.0)
            for a in range(m * network.antennas, (m + 1) * network.antennas):
                (x, y), (u, v) = panels.get(channel, a), panels.get(beam, a)
                real, imag, part = real + x * u + y * v, imag + x * v - y * u, part + u * u + v * v
            lanes.store(share[m], first, part)
            norm = norm + part
        over = lanes.filled(1.0) / lanes.at_least(norm, TINY * TINY)
        for m in range(len(share)):
            lanes.store(share[m], first, lanes.load(share[m], first) * over)
        root = lanes.root(over)
        for a in range(network.channel.shape[2]):
            panels.put(beam, a, panels.get(beam, a), root)
        lanes.store(streams.own[n], first, lanes.squared((real, imag)) * over + TINY)
        for i in range(size):
            lanes.store(cross[i], first, lanes.squared(panels.get(room.heard[p], i)) * over)
    for i in range(size):
        cross[i, i] = 0.0
        for j in range(size, WIDTH * panels.count(size)):
            cross[i, j] = 0.0


@inner
def _over_price(network: Network, given: Floats, out: Floats, size: int, prices: Floats) -> None:
    """out = diag(μ)⁻¹·given."""
    for m in range(len(network.cost)):
        over = lanes.filled(1.0 / prices[m])
        for p in range(panels.count(size)):
            for a in range(m * network.antennas, (m + 1) * network.antennas):
                panels.put(out[p], a, panels.get(given[p], a), over)


@inner
def _set_row(
    network: Network, streams: Streams, room: Matrices, at: tuple[int, int], factor: float
) -> None:
    n, i = at
    channel = network.channel[n, streams.user[n, i]]
    for a in range(len(channel)):
        panels.set_element(room.rows, i, a, times(channel[a].conjugate(), factor))


@formula
def _add_to_diagonal(matrix: Floats, i: int, value: float) -> None:
    panels.set_element(matrix, i, i, complex(panels.element(matrix, i, i).real + value, 0.0))
