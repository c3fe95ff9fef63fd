"""Beams that only a cluster of heads sends, and what each head is worth to them.

A stream's beam is C⁻¹·h on its own antennas, so each lane has a matrix of its own. Without antenna
a, hᴴC⁻¹h would fall by δ = |v_a|²/[C⁻¹]_aa, and the rate r by Δ = ln(1 + q·δ·(1 + sinr)). A head
should leave if the fronthaul that it frees is worth more:  λ·a·(r - Δ) > F·Δ.
"""

from udcran.base.checks import Floats, Ints
from udcran.base.jit import formula, inner
from udcran.solver.numerics import lanes, panels
from udcran.solver.numerics.lanes import WIDTH, Pair
from udcran.solver.numerics.panels import PAIR
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.wmmse import beams
from udcran.solver.spatial.wmmse.streams import TINY, Matrices, Streams


@inner
def from_clusters(
    network: Network, streams: Streams, room: Matrices, n: int, prices: Floats, stop: Ints
) -> None:
    """Set the beams, and their gains."""
    size, n_antennas = streams.size[n], network.channel.shape[2]
    beams.covariance(network, streams, room, n, prices, stop)
    for p in range(panels.count(size)):
        if stop[0]:
            return
        width = _gather(network, streams, room, n, p)
        _factorise(room.columns, width)
        _scatter(network, streams, room, (n, p), width)
        _appraise(streams, n, p)
    panels.product(
        streams.channel[n], streams.beam[n], room.heard, (size, size, n_antennas), False, stop
    )
    beams.measure(network, streams, room, n)


@inner
def _gather(network: Network, streams: Streams, room: Matrices, n: int, p: int) -> int:
    """Each lane's matrix, then its channel. Returns the size of the largest; an identity matrix
    fills up the others."""
    width, most = 0, room.antenna.shape[1]
    for lane in range(WIDTH):
        antenna, used = room.antenna[lane], 0
        for m in range(len(network.cost)):
            if streams.cluster[n, m, WIDTH * p + lane] > 0.0 and used < most:
                for a in range(network.antennas):
                    antenna[used + a] = m * network.antennas + a
                used += network.antennas
        for i in range(used, most):
            antenna[i] = -1
        width = max(width, used)
    for j in range(width + 1):
        for i in range(min(j + 1, width)):
            panels.put(room.columns[j], i, (lanes.filled(1.0 * (i == j)), _zero()), _one())
    for lane in range(WIDTH):
        antenna = room.antenna[lane]
        for j in range(width):
            if antenna[j] < 0:
                break
            for i in range(j + 1):
                value = panels.element(room.square, antenna[i], antenna[j])
                panels.set_element(room.columns, i, WIDTH * j + lane, value)
            value = panels.element(streams.channel[n], antenna[j], WIDTH * p + lane)
            panels.set_element(room.columns, j, WIDTH * width + lane, value)
    return width


@inner
def _factorise(columns: Floats, width: int) -> None:
    """Cholesky's UᴴU in each lane. The channel becomes U⁻ᴴ·h, and U⁻ᴴ follows it."""
    for i in range(width):
        own = columns[i]
        diagonal = lanes.load(own, PAIR * i)
        pivot = lanes.at_least(diagonal - _dot(own, own, 0, i)[0], diagonal * panels.LEAST_PIVOT)
        scale = _one() / lanes.root(pivot)
        for j in range(i + 1, width + 1):
            (x, y), (u, v) = panels.get(columns[j], i), _dot(own, columns[j], 0, i)
            panels.put(columns[j], i, (x - u, y - v), scale)
        for j in range(i):
            lower = columns[width + 1 + j]
            panels.put(lower, i, _dot(own, lower, j, i), _zero() - scale)
        panels.put(columns[width + 1 + i], i, (_one(), _zero()), scale)


@inner
def _scatter(
    network: Network, streams: Streams, room: Matrices, at: tuple[int, int], width: int
) -> None:
    """Each lane's beam, and the loss without each of its heads."""
    n, p = at
    for a in range(network.channel.shape[2]):
        panels.put(streams.beam[n, p], a, (_zero(), _zero()), _one())
    for m in range(len(network.cost)):
        lanes.store(streams.break_even[n, m], WIDTH * p, _zero())
    for j in range(width):
        lower = room.columns[width + 1 + j]
        x, y = _dot(lower, room.columns[width], j, width)
        loss = lanes.squared((x, y)) / _dot(lower, lower, j, width)[0]
        for lane in range(WIDTH):
            antenna = room.antenna[lane, j]
            if antenna >= 0:
                value = complex(lanes.lane(x, lane), lanes.lane(y, lane))
                panels.set_element(streams.beam[n], antenna, WIDTH * p + lane, value)
                head = antenna // network.antennas
                streams.break_even[n, head, WIDTH * p + lane] += lanes.lane(loss, lane)


@inner
def _appraise(streams: Streams, n: int, p: int) -> None:
    """From each head's δ to its break-even price. The head with the highest δ always stays."""
    first, prices = WIDTH * p, streams.break_even[n]
    signal = lanes.load(streams.own[n], first) * lanes.load(streams.power[n], first)
    sinr = signal / (lanes.load(streams.interference[n], first) + 1.0)
    per_loss, most = lanes.load(streams.harm[n], first) * (sinr + 1.0), _zero()
    weight, rate = lanes.load(streams.weight[n], first), lanes.load(streams.rate[n], first)
    for m in range(len(prices)):
        most = lanes.at_least(most, lanes.load(prices[m], first))
    for m in range(len(prices)):
        given = lanes.load(prices[m], first)
        ratio = given * per_loss
        loss = ratio / lanes.root(ratio + 1.0)  # Near ln(1 + ratio), where a head could leave.
        price = weight * loss / lanes.at_least(rate - loss, TINY)
        lanes.store(prices[m], first, price + lanes.is_over(given, most * 0.999) / TINY)


@formula
def _dot(left: Floats, right: Floats, first: int, last: int) -> Pair:
    """Σ conj(left[k])·right[k] in each lane."""
    xx = yy = xy = yx = _zero()
    while first < last:
        (x, y), (u, v) = panels.get(left, first), panels.get(right, first)
        xx, yy, xy, yx = xx + x * u, yy + y * v, xy + x * v, yx + y * u
        first += 1
    return xx + yy, xy - yx


@formula
def _zero() -> Floats:
    return lanes.filled(0.0)


@formula
def _one() -> Floats:
    return lanes.filled(1.0)
