"""The working set: a few columns for each sub-channel.

A column is all that happens on one sub-channel. The master needs only its cut: at the prices y its
value is base - use·y.
"""

from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Floats
from udcran.base.jit import inner
from udcran.solver.numerics import vector
from udcran.solver.spatial.network import Network, Scaled

_LEAST_SLOTS = 10  # The optimum mixes one column for each sub-channel, and one more for each price.
_MOST_SLOTS = 48


@by_reference
class Cuts(NamedTuple):
    """What each column earns and uses. An empty slot is the column in which nobody is served."""

    base: Floats  # (N, slots) Σ weight·rate
    use: Floats  # (N, slots, prices) of each limit; minus the rate, at a user's price
    share: Floats  # (N, slots) of its sub-channel's time, in the master's last solution


NO_CUTS = Cuts(np.zeros((1, 1)), np.zeros((1, 1, 1)), np.zeros((1, 1)))


def new_cuts(scaled: Scaled) -> Cuts:
    """An empty working set."""
    n_subchannels = len(scaled.network.gain)
    shape = n_subchannels, min(_LEAST_SLOTS + 3 * scaled.n_prices // n_subchannels, _MOST_SLOTS)
    return Cuts(np.zeros(shape), np.zeros((*shape, scaled.n_prices)), np.zeros(shape))


@inner
def best_and_worst(cuts: Cuts, n: int, prices: Floats) -> tuple[int, float, int]:
    """A sub-channel's best slot and its value, and the slot to fill next. Slot 0 stays empty."""
    best, top, worst, bottom = 0, 0.0, 1, np.inf
    for slot in range(1, cuts.base.shape[1]):
        value = cuts.base[n, slot] - vector.dot(cuts.use[n, slot], prices, len(prices))
        if value > top:
            best, top = slot, value
        value = -np.inf if value == 0.0 else value
        if value < bottom:
            worst, bottom = slot, value
    return best, top, worst


@inner
def clear(cuts: Cuts, n: int, slot: int) -> None:
    """Make this the column in which nobody is served."""
    cuts.base[n, slot] = 0.0
    vector.fill(cuts.use[n, slot], 0.0, cuts.use.shape[2])


@inner
def credit(network: Network, cuts: Cuts, n: int, slot: int, k: int, rate: float) -> None:
    """Add a rate for user k to a column."""
    user = network.users[k]
    cuts.base[n, slot] += user.weight * rate
    if user.row >= 0:
        cuts.use[n, slot, user.row] -= rate
