"""Where the prices start: a guess from the mean gains, or an earlier solution's prices."""

import numpy as np

from udcran.base.checks import Floats
from udcran.objectives import LEAST, LINEAR
from udcran.solution import Solution
from udcran.solver.spatial.network import Scaled

_LEAST_PRICE = 1e-6  # Of the limits' total: prices must start above zero.
_LEAST_FOR_A_USER = 1e-150  # Prices move by factors, so none may start from zero.
_FOR_A_MINIMUM = 0.05  # Of the mean price, for a user who counts for little in a fair objective.
_FOR_A_BOUND = 0.1  # From less, a price may not get back up before the passes end.
_TIGHT = 5.0  # Lower prices give up a minimum that was hard to meet. Higher ones fall too slowly.


def guess(scaled: Scaled) -> Floats:
    """Water-filling to each head's best user. A poor guess costs passes, and nothing else."""
    network, users = scaled.network, scaled.network.users
    gain, n_rrh = network.gain.mean(axis=0), len(network.cost)
    streams = min(network.most_users, network.channel.shape[2])
    with np.errstate(divide="ignore"):
        rate = np.minimum(np.log1p(gain / network.snr_gap), network.cap)
        best = np.minimum(rate, 1 / (network.cost * streams)).max(axis=1) * streams + 1e-100
    prices, priced = np.zeros(scaled.n_prices), users["row"] >= 0
    wanted = np.where(users["fair_weight"] > 0, 1 / best, _FOR_A_MINIMUM / best.max())
    if network.term == LINEAR:
        wanted = np.ones(len(users))
    elif network.term != LEAST:
        wanted *= np.maximum(users["fair_weight"] * priced.sum(), _FOR_A_MINIMUM)
    prices[users["row"][priced]] = wanted[priced]
    weight = scaled.marginals(prices).rate[:, None]
    slope = weight * gain / (network.snr_gap + gain)
    prices[:n_rrh] = 0.5 * slope.max(axis=0) * streams / n_rrh
    favourite = (weight * rate).argmax(axis=0)
    carried = rate[favourite, np.arange(n_rrh)] * streams / n_rrh
    for pool in range(n_rrh, network.n_limits - 1):
        if len(heads := np.flatnonzero((network.pool == pool) & (network.cost > 0))):
            load = 2 * carried[heads] @ network.cost[heads]
            highest = np.median(weight[favourite[heads], 0] / network.cost[heads])
            prices[pool] = highest * min(0.15 * load**2, 0.7)
    return positive(scaled, prices)


def resumed(scaled: Scaled, start: Solution) -> Floats | None:
    """In this problem's units, or None if the earlier prices say nothing."""
    if (prices := scaled.resumed(start)) is None:
        return None
    return positive(scaled, np.where(prices > 0, prices, 1e-3 * guess(scaled)))


def for_a_bound(scaled: Scaled, prices: Floats) -> Floats:
    """The search's prices, none far under the guess: the master moves a price by a factor."""
    return np.maximum(prices, _FOR_A_BOUND * guess(scaled))


def for_tight_minimums(scaled: Scaled) -> Floats:
    """A guess at which the minimum rates outweigh the objective."""
    return guess(scaled) * _TIGHT


def carried_over(scaled: Scaled, free: Scaled, prices: Floats) -> Floats:
    """From the prices of the same problem without its minimum rates, which turn out not to bind."""
    own = guess(scaled) * _LEAST_PRICE
    own[np.searchsorted(scaled.rrh, free.rrh)] = prices[: len(free.rrh)]
    own[scaled.pool[np.searchsorted(scaled.rrh, free.rrh)]] = prices[free.pool]
    priced = free.users["row"] >= 0
    own[scaled.users["row"][priced]] = prices[free.users["row"][priced]]
    return own


def positive(scaled: Scaled, prices: Floats) -> Floats:
    """The prices, raised above zero in place."""
    limits = prices[: scaled.network.n_limits]
    np.maximum(limits, max(_LEAST_PRICE * limits.sum(), 1e-200), out=limits)
    return np.maximum(prices, _LEAST_FOR_A_USER, out=prices)
