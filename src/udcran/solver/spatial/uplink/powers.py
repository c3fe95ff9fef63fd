"""The streams' SINRs and powers, with the filters fixed.

    sinr_i = q_i·own_gain_i / noise_i,      noise_i = 1 + Σ_j q_j·coupling[j, i]

Interference pricing (Huang, Berry and Honig, 2006) water-fills each stream in turn against the
price 1 + π, where π_j = Σ_i coupling[j, i]·harm_i is what its power costs the others. The downlink
powers that give the same SINRs solve the transposed linear system.
"""

from udcran.base.checks import Floats
from udcran.base.jit import formula, inner, reduction
from udcran.solver import utility
from udcran.solver.numerics import m_matrix, vector
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.uplink import fronthaul
from udcran.solver.spatial.uplink.workspace import Links, Pattern, Prices

# A stream may spend this many times its heads' budgets. At 1, a head that is overloaded by one
# stream would not show it, and its price would not rise. With no limit, a head whose price is near
# zero offers gains that cannot be had.
_OVERDRAFT = 2.0


@inner
def measure(network: Network, prices: Prices, links: Links, pattern: Pattern) -> float:
    """Set the noises, rates, loads and harms at the powers in hand. Returns the pattern's value."""
    size, total = pattern.size[0], 0.0
    vector.fill(links.noise, 1.0, size)
    for j in range(size):
        vector.add(links.noise, links.coupling[j], pattern.power[j], size)
    for pool in prices.pools:
        pool.load = 0.0
    for i in range(size):
        pattern.rate[i] = vector.log1p(sinr(links, pattern, i) / network.snr_gap)
        fronthaul.carry(prices.pools, links.airtime[i], pattern.rate[i])
        total += utility.value(prices.utility[pattern.user[i]], pattern.rate[i]) - pattern.power[i]
    for i in range(size):
        _set_harm(network, prices, links, pattern, i)
    return total - fronthaul.total_cost(prices.pools)


@formula
def sinr(links: Links, pattern: Pattern, i: int) -> float:
    """As far as it is of use."""
    stream = links.streams[i]
    return min(pattern.power[i] * stream.own_gain / links.noise[i], stream.most_sinr)


@inner
def set_powers(network: Network, prices: Prices, links: Links, pattern: Pattern) -> None:
    """After `measure`, one Newton step towards each stream's water level."""
    size, gap = pattern.size[0], network.snr_gap
    for i in range(size):
        stream, coupling, old = links.streams[i], links.coupling[i], pattern.power[i]
        user, floor = prices.utility[pattern.user[i]], gap * links.noise[i] / stream.own_gain
        pattern.interference_price[i] = vector.dot(coupling, links.harm, size)
        price, new = 1.0 + pattern.interference_price[i], 0.0
        rate = vector.log1p(sinr(links, pattern, i) / gap)
        fronthaul.carry(prices.pools, links.airtime[i], rate - pattern.rate[i])
        cost, cost_slope = fronthaul.cost_per_nat(prices.pools, links.airtime[i])
        if utility.is_worth_power(user, max(cost - cost_slope * rate, 0.0), price, floor):
            slope, bend = utility.slopes(user, rate)
            bend += cost_slope + _price_slope(coupling, links.harm_slope, size) * (old + floor) ** 2
            new = utility.newton_step(old, floor, slope - cost, price, bend)
            new = min(new, _most_power(links, pattern, i))
        pattern.power[i] = new
        pattern.rate[i] = vector.log1p(sinr(links, pattern, i) / gap)
        fronthaul.carry(prices.pools, links.airtime[i], pattern.rate[i] - rate)
        for j in range(size):
            change = (new - old) * coupling[j]
            links.noise[j] = max(links.noise[j] + change, 1.0)
            links.harm[j] = max(links.harm[j] + change * links.harm_slope[j], 0.5 * links.harm[j])
        _set_harm(network, prices, links, pattern, i)
    _scale_together(links, pattern)


@formula
def _scale_together(links: Links, pattern: Pattern) -> None:
    """Where interference dominates, steps of one stream at a time barely move the common level.

    Raising all powers by a small share lowers only the noise, relative to them. That gains Σ harm
    and costs Σ q, and Σ harm falls in proportion to the level.
    """
    size = pattern.size[0]
    power = vector.total(pattern.power[:size])
    passed_on = vector.dot(pattern.power, pattern.interference_price, size)
    if passed_on > power:
        ratio = min(max(vector.total(links.harm[:size]) / power, 0.25), 4.0)
        vector.scale(pattern.power, pattern.power, ratio ** (0.5 - 0.5 * power / passed_on), size)


@reduction
def _price_slope(coupling: Floats, harm_slope: Floats, size: int) -> float:
    total = 0.0
    for j in range(size):
        total += coupling[j] * coupling[j] * harm_slope[j]
    return total


@formula
def _most_power(links: Links, pattern: Pattern, i: int) -> float:
    """At the highest SINR, or at the budget.

    The downlink's power is q times its noise over the uplink's. At an optimum that noise is 1 + π,
    and it is never more than if every stream spent its whole budget.
    """
    stream, loudest = links.streams[i], 0.0
    for j in range(pattern.size[0]):
        loudest += links.coupling[i, j] * links.streams[j].budget
    downlink_noise = 1.0 + min(pattern.interference_price[i], loudest)
    most = min(stream.most_sinr / stream.own_gain, _OVERDRAFT * stream.budget / downlink_noise)
    return most * links.noise[i]


@formula
def _set_harm(network: Network, prices: Prices, links: Links, pattern: Pattern, i: int) -> None:
    """Interference costs a stream rate; or at its cap, the power that keeps it there."""
    stream, noise = links.streams[i], links.noise[i]
    slope, bend = utility.slopes(prices.utility[pattern.user[i]], pattern.rate[i])
    stream.weight = max(slope - fronthaul.cost_per_nat(prices.pools, links.airtime[i])[0], 0.0)
    signal = pattern.power[i] * stream.own_gain
    loss = signal / (network.snr_gap * noise + signal) / noise  # of rate
    at_cap = (1.0 + pattern.interference_price[i]) * stream.most_sinr
    if stream.weight * loss * stream.own_gain > at_cap:
        links.harm[i], links.harm_slope[i] = at_cap / stream.own_gain, 0.0
    else:
        links.harm[i], links.harm_slope[i] = stream.weight * loss, bend * loss * loss


@inner
def set_downlink(
    links: Links, pattern: Pattern, system: Floats, excess: Floats, power: Floats
) -> None:
    """After `measure`, the downlink's powers, each times its heads' μ."""
    size = pattern.size[0]
    for i in range(size):
        reached = sinr(links, pattern, i)
        excess[i], power[i] = 1.0, 0.0
        vector.fill(system[i], 0.0, size)
        if reached > 0.0:
            allowed = pattern.power[i] * links.streams[i].own_gain / reached
            excess[i], power[i] = 1.0 + max(allowed - links.noise[i], 0.0), pattern.power[i]
            for j in range(size):
                system[i, j] = pattern.power[j] * links.coupling[j, i]
    m_matrix.factorise(system, excess, size)
    m_matrix.solve_transposed(system, power, size)
