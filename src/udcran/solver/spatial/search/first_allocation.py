"""An allocation that needs no prices, for a solve that is cut short or leaves a user unserved.

The users take turns. Each stream comes from its user's best head, by maximum-ratio transmission.
"""

import numpy as np

from udcran.solver.spatial.network import Beams, Network, beams_of, subchannels


def round_robin(network: Network) -> Beams:
    """Those who must be served take the sub-channels in turn; with none, each goes to its best."""
    n_subchannels, _, n_rrh = network.gain.shape
    needy = np.flatnonzero(network.users["row"] >= 0)[: n_subchannels * network.most_users]
    subchannel = np.arange(max(n_subchannels, len(needy))) % n_subchannels
    if len(needy):
        user = np.resize(needy, len(subchannel))
    else:
        user = (network.users["weight"] * np.log1p(network.gain.max(axis=2))).argmax(axis=1)
    gain, streams = network.gain[subchannel, user], np.arange(len(user))
    # A head's rate is also held down by its fronthaul.
    head = np.minimum(np.log1p(gain), n_subchannels / (network.cost + 1e-300)).argmax(axis=1)
    power = n_subchannels / np.bincount(head)[head] / (gain[streams, head] + 1e-300)
    h = network.channel[subchannel, user].reshape(len(user), n_rrh, -1)[streams, head]
    precoder = np.zeros((len(user), n_rrh, network.antennas), complex)
    precoder[streams, head] = h * (np.sqrt(power) * (gain[streams, head] > 0))[:, None]
    return beams_of(n_subchannels, subchannel, user, precoder.reshape(len(user), -1))


def cover(network: Network, beams: Beams) -> Beams:
    """Add a stream for each user who must be served and has none, if there is room."""
    n_subchannels, n_users, n_rrh = network.gain.shape
    counts = np.bincount(beams.user, minlength=n_users)
    missing = np.flatnonzero((network.users["row"] >= 0) & (counts == 0))
    if not len(missing):
        return beams
    subchannel = np.append(subchannels(beams), np.zeros_like(missing))
    user = np.append(beams.user, missing)
    precoder = np.vstack([beams.precoder, np.zeros((len(missing), beams.precoder.shape[1]))])
    by_head = precoder.reshape(len(user), n_rrh, -1)
    # Those with the fewest sub-channels to choose from go first.
    choices = network.gain[:, missing].any(axis=2).sum(axis=0)
    for row in len(beams.user) + np.argsort(choices, kind="stable"):
        k, live = user[row], precoder.any(axis=1)
        heard = np.abs((network.channel[subchannel, k].conj() * precoder).sum(axis=1)) ** 2
        noise = 1 + np.bincount(subchannel, heard, n_subchannels)
        full = np.bincount(subchannel[live], minlength=n_subchannels) >= network.most_users
        spare = live & (counts[user] > (network.users["row"][user] >= 0))
        closed = full & (np.bincount(subchannel[spare], minlength=n_subchannels) == 0)
        # A head's rate is also held down by its fronthaul.
        merit = np.minimum(network.gain[:, k] / noise[:, None], 1 / (network.cost + 1e-300))
        merit[closed] = 0.0
        if not merit.any():
            continue
        n, m = np.unravel_index(merit.argmax(), merit.shape)
        if full[n]:
            leaves = max(np.flatnonzero(spare & (subchannel == n)), key=lambda s: counts[user[s]])
            precoder[leaves], counts[user[leaves]] = 0.0, counts[user[leaves]] - 1
        if network.gains_alone:  # Heads send together only to a user who is alone.
            for s in np.flatnonzero(live & (subchannel == n)):
                heard = np.abs(network.channel[n, user[s]] * precoder[s])
                precoder[s] *= np.arange(n_rrh) == heard.argmax()
        h = network.channel[n, k].reshape(n_rrh, -1)[m]
        power = min(noise[n] / network.gain[n, k, m], n_subchannels)
        by_head[row, m] = h * np.sqrt(power / network.gain[n, k, m])
        subchannel[row], counts[k] = n, 1
    return beams_of(n_subchannels, subchannel, user, precoder)
