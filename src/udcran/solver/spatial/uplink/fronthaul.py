"""The fronthaul's load, and its price in the augmented Lagrangian.

    load = Σ over streams of airtime·r,     airtime = Σ of a over the stream's heads in the pool
    price = max(λ + κ·(all sub-channels' load - 1), 0)

A price that rises with the load stops the streams from all taking a cheap pool at once.
"""

from typing import Any

from udcran.base.checks import Flags, Floats
from udcran.base.jit import formula
from udcran.solver.numerics import vector
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.uplink.workspace import Prices


@formula
def set_airtime(network: Network, heads: Flags, airtime: Floats) -> None:
    """The load that each nat of a stream from these heads puts on each pool."""
    vector.fill(airtime, 0.0, len(airtime))
    for m in range(len(heads)):
        if heads[m]:
            airtime[network.pool[m] - len(heads)] += network.cost[m]


@formula
def carry(pools: Any, airtime: Floats, rate: float) -> None:
    """Add a stream's rate, or a change in it, to the loads."""
    for p in range(len(pools)):
        pools[p].load += airtime[p] * rate


@formula
def _price(pool: Any, load: float) -> float:
    return max(pool.idle_price + pool.penalty * load, 0.0)


@formula
def cost_per_nat(pools: Any, airtime: Floats) -> tuple[float, float]:
    """What a stream pays for one more nat, and how much each nat adds to that."""
    cost = slope = 0.0
    for p in range(len(pools)):
        price = _price(pools[p], pools[p].load)
        if price > 0.0:
            cost += price * airtime[p]
            slope += pools[p].penalty * airtime[p] * airtime[p]
    return cost, slope


@formula
def total_cost(pools: Any) -> float:
    """The integral of the prices, from no load to the load in hand."""
    total = 0.0
    for pool in pools:
        first, last = _price(pool, 0.0), _price(pool, pool.load)
        if last > 0.0:
            total += 0.5 * (first + last) * (pool.load if first > 0.0 else last / pool.penalty)
    return total


@formula
def price_heads(network: Network, prices: Prices, airtime: Floats, rate: float) -> bool:
    """Set each head's price per nat, for a stream that now has this airtime and this rate.

    In a pool that the stream does not use yet, it is the price halfway through joining. Returns
    whether any is above zero.
    """
    priced = False
    for m in range(len(network.cost)):
        p = network.pool[m] - len(network.cost)
        joining = 0.0 if airtime[p] > 0.0 else 0.5 * network.cost[m] * rate
        pool = prices.pools[p]
        prices.fronthaul[m] = network.cost[m] * _price(pool, pool.load + joining)
        priced |= prices.fronthaul[m] > 0.0
    return priced
