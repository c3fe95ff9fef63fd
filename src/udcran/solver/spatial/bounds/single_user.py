"""The bound in which each user has the whole network alone. It needs no search for prices.

For any prices μ, one budget Σμ on the μ-weighted power relaxes the heads' own. A user's best rate
is then that of water-filling over the sub-channels, with the gains G = Σ over heads of |h|²/(μ·Γ).
Equal prices are tried, and μ = the root of a head's mean gain, which is exact on a flat channel.
"""

import math

import numpy as np

from udcran.base.checks import Floats
from udcran.evaluate import objective_bps
from udcran.solver.spatial.network import Scaled

_ROUNDING = 1e-10  # Covers that of the sums, over any number of sub-channels that fits in memory.


def bound(scaled: Scaled) -> float:
    """In the dual's units."""
    network, rate = scaled.network, np.full(len(scaled.users), scaled.network.cap)
    mean = network.gain.mean(axis=0)
    for prices in 1.0 * (mean > 0), np.sqrt(mean):
        per_price = np.divide(1 / network.snr_gap, prices, out=0 * prices, where=prices > 0)
        gain = np.einsum("nkm,km->nk", network.gain, per_price) * prices.sum(axis=1)
        rate = np.minimum(rate, _water_filling(gain))
    value = objective_bps(scaled.problem, rate * (scaled.nat_bps * (1 + _ROUNDING)))
    value /= scaled.unit_bps
    return math.log(max(value, 1e-300)) if scaled.fair else value


def _water_filling(gain: Floats) -> Floats:
    """(K,) the mean rate at a mean power of 1, from (N, K) gains.

    Levels are measured from the lowest floor, so that a tiny SNR is not lost beside its 1/G.
    """
    gain = np.maximum(np.sort(gain, axis=0)[::-1], 1e-200)
    floor = 1 / gain - 1 / gain[0]
    level = ((len(gain) + floor.cumsum(axis=0)) / np.arange(1, len(gain) + 1)[:, None]).min(axis=0)
    return np.asarray(np.log1p(gain * np.maximum(level - floor, 0.0)).mean(axis=0))
