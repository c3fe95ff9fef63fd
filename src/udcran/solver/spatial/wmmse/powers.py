"""Power control with the beams fixed.

    q_i = F_i·sinr_i/(Γ + sinr_i)/(1 + I_i)                        the price of interference
    p_j → F_j/(Σ_m μ_m·share_mj + Σ_i q_i·cross_ij) - Γ·(1 + I_j)/own_j     water-filling

At a stationary point Σμ is the mean over the sub-channels of Σq, which gives the heads' prices
their scale at once. Only their ratios must be searched for.
"""

from udcran.base.checks import Floats
from udcran.base.jit import inner
from udcran.objectives import LEAST
from udcran.solver.numerics import lanes, panels, vector
from udcran.solver.numerics.lanes import WIDTH
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.wmmse.prices import Totals
from udcran.solver.spatial.wmmse.streams import TINY, Streams

_DAMPING = 0.7  # The share of the way that a power moves. All of it would make interferers swing.
# Factors on a power, in one step. At a low SINR, water-filling gives all to a few streams; and a
# common level needs every user served throughout.
_MOST_CHANGE, _MOST_CHANGE_FOR_A_LEVEL = 100.0, 2.0
_LEAST_NET = 1e-3  # Of ω: the F of a stream whose fronthaul costs more than it earns.


@inner
def hear(network: Network, streams: Streams, totals: Totals, factor: float) -> None:
    """The rates and the pools' use, with every power multiplied by `factor`."""
    vector.fill(totals.rate, 0.0, len(totals.rate))
    for n in range(len(streams.size)):
        power, interference = streams.power[n], streams.interference[n]
        for i in range(streams.size[n]):
            cross, heard = streams.cross[n, i], lanes.filled(0.0)
            for p in range(panels.count(streams.size[n])):
                heard = heard + lanes.load(cross, WIDTH * p) * lanes.load(power, WIDTH * p)
            interference[i] = lanes.total(heard)
        for i in range(len(power)):  # Whole vectors, so that no scalar loop is left.
            sinr = streams.own[n, i] * power[i] / (1.0 / factor + interference[i])
            streams.rate[n, i] = min(vector.log1p(sinr / network.snr_gap), network.cap)
        for i in range(streams.size[n]):
            totals.rate[streams.user[n, i]] += streams.rate[n, i] / len(streams.size)
    n_rrh = len(network.cost)
    vector.fill(totals.use[n_rrh:], 0.0, len(totals.use) - n_rrh)
    if vector.total(network.cost) > 0.0:
        _by_head(streams, streams.rate, totals.sums, 1.0 / TINY**2)
        for m in range(n_rrh):
            carried = lanes.total(lanes.load(totals.sums[m], 0)) / len(streams.size)
            totals.use[network.pool[m]] += network.cost[m] * carried


@inner
def _by_head(streams: Streams, values: Floats, sums: Floats, sharpness: float) -> None:
    """Each head's sum of the values, times min(sharpness·share, 1), still in lanes."""
    for m in range(len(sums)):
        lanes.store(sums[m], 0, lanes.filled(0.0))
    for n in range(len(streams.size)):
        for p in range(panels.count(streams.size[n])):
            value = lanes.load(values[n], WIDTH * p)
            for m in range(len(sums)):
                share = lanes.at_most(lanes.load(streams.share[n, m], WIDTH * p) * sharpness, 1.0)
                lanes.store(sums[m], 0, lanes.load(sums[m], 0) + share * value)


@inner
def spend(streams: Streams, totals: Totals) -> float:
    """Scale the powers so that the heads' use is 1 on average, by price. Returns the highest."""
    n_rrh, use, mu = len(totals.sums), totals.use, totals.prices
    _by_head(streams, streams.power, totals.sums, 1.0)
    worth = highest = 0.0
    for m in range(n_rrh):
        use[m] = lanes.total(lanes.load(totals.sums[m], 0)) / len(streams.size)
        worth += mu[m] if use[m] > 0.0 else 0.0
        highest = max(highest, use[m])
    factor = worth / max(vector.dot(mu, use, n_rrh), TINY)
    for n in range(len(streams.size)):
        for first in range(0, streams.power.shape[1], WIDTH):
            lanes.store(streams.power[n], first, lanes.load(streams.power[n], first) * factor)
    vector.scale(use, use, factor, n_rrh)
    return highest * factor


@inner
def price_interference(network: Network, streams: Streams, totals: Totals) -> None:
    """F and q of every stream, and the scale of μ."""
    n_rrh, prices, total = len(network.cost), totals.prices, lanes.filled(0.0)
    paying = vector.total(prices[n_rrh : network.n_limits - 1]) > 0.0
    for n in range(len(streams.size)):
        for j in range(streams.size[n]):
            streams.weight[n, j] = totals.weight[streams.user[n, j]]
        for p in range(panels.count(streams.size[n])):
            first = WIDTH * p
            weight = gross = lanes.load(streams.weight[n], first)
            for m in range(n_rrh if paying else 0):
                sends = lanes.is_over(lanes.load(streams.share[n, m], first), 0.0)
                weight = weight - sends * (prices[network.pool[m]] * network.cost[m])
            weight = lanes.at_least(weight, gross * _LEAST_NET)
            lanes.store(streams.weight[n], first, weight)
            weight = lanes.at_most(weight, lanes.load(streams.at_cap[n], first))
            noise = lanes.load(streams.interference[n], first) + 1.0
            signal = lanes.load(streams.own[n], first) * lanes.load(streams.power[n], first)
            harm = weight * signal / (noise * (noise * network.snr_gap + signal))
            lanes.store(streams.harm[n], first, lanes.at_least(harm, TINY))
            total = total + harm
    worth = 0.0
    for m in range(n_rrh):
        worth += prices[m] if totals.use[m] > 0.0 else 0.0
    factor = max(lanes.total(total) / len(streams.size), TINY) / max(worth, TINY)
    vector.scale(prices, prices, factor, n_rrh)


@inner
def water_fill(network: Network, streams: Streams, totals: Totals) -> None:
    """Move each power part of the way to its best, at the others' prices."""
    most = _MOST_CHANGE_FOR_A_LEVEL if network.term == LEAST else _MOST_CHANGE
    for n in range(len(streams.size)):
        size, share, cross = streams.size[n], streams.share[n], streams.cross[n]
        for p in range(panels.count(size)):
            first, price = WIDTH * p, lanes.filled(TINY)
            for m in range(len(share)):
                price = price + lanes.load(share[m], first) * totals.prices[m]
            for i in range(size):
                price = price + lanes.load(cross[i], first) * streams.harm[n, i]
            noise = lanes.load(streams.interference[n], first) + 1.0
            floor = noise / lanes.load(streams.own[n], first)
            power = lanes.load(streams.power[n], first)
            at_cap = price * floor * (network.snr_gap + network.cap_sinr)
            lanes.store(streams.at_cap[n], first, at_cap)
            best = lanes.at_most(lanes.load(streams.weight[n], first), at_cap) / price
            best = lanes.at_most(best - floor * network.snr_gap, power * most)
            power = power + (lanes.at_least(best, power / most) - power) * _DAMPING
            lanes.store(streams.power[n], first, power)
