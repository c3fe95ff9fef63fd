"""An allocation that needs no prices, for a solve that is cut short or leaves a user unserved.

The users take turns. Each stream comes from its user's best head, by maximum-ratio transmission.
"""

import numpy as np

from udcran.base.checks import Ints
from udcran.solver.spatial.network import Beams, Network, beams_of


def round_robin(network: Network) -> Beams:
    """Those who must be served take the sub-channels in turn; with none, each head has its best."""
    n_subchannels, _, n_rrh = network.gain.shape
    needy = np.flatnonzero(network.users["row"] >= 0)[: n_subchannels * network.most_users]
    subchannel = np.arange(max(n_subchannels, len(needy))) % n_subchannels
    if len(needy):
        user = np.resize(needy, len(subchannel))
        if not network.gain[subchannel, user].any(axis=1).all():
            subchannel, user = _matched(network, needy)
    else:
        subchannel, user = _favourites(network)
    gain, streams = network.gain[subchannel, user], np.arange(len(user))
    # A head's rate is also held down by its fronthaul.
    head = np.minimum(np.log1p(gain), n_subchannels / (network.cost + 1e-300)).argmax(axis=1)
    power = n_subchannels / np.bincount(head)[head] / (gain[streams, head] + 1e-300)
    h = network.channel[subchannel, user].reshape(len(user), n_rrh, -1)[streams, head]
    precoder = np.zeros((len(user), n_rrh, network.antennas), complex)
    precoder[streams, head] = h * (np.sqrt(power) * (gain[streams, head] > 0))[:, None]
    return beams_of(n_subchannels, subchannel, user, precoder.reshape(len(user), -1))


def _favourites(network: Network) -> tuple[Ints, Ints]:
    """On each sub-channel, as many of the heads' best users as it takes, the best first."""
    weighted = network.users["weight"][:, None] * np.log1p(network.gain)
    value = np.zeros(weighted.shape[:2])
    np.maximum.at(value, (np.arange(len(value))[:, None], weighted.argmax(1)), weighted.max(1))
    best = np.argsort(-value, kind="stable")[:, : network.most_users]
    subchannel, place = np.nonzero(np.take_along_axis(value, best, axis=1))
    return subchannel, best[subchannel, place]


def _matched(network: Network, needy: Ints) -> tuple[Ints, Ints]:
    """A sub-channel that they hear for as many of these users as can have one, evenly spread."""
    from scipy.optimize import linear_sum_assignment  # Slow to import, and seldom needed.

    heard, places = network.gain[:, needy].any(axis=2), min(network.most_users, len(needy))
    cost = np.where(heard, np.arange(places)[:, None, None], places * len(needy))
    place, who = linear_sum_assignment(cost.reshape(-1, len(needy)))
    return place % len(network.gain), needy[who]
