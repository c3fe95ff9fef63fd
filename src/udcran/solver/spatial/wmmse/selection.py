"""Who shares each sub-channel: greedy selection in a dual uplink of equal powers p.

With G = I + p·HᴴH over the users chosen, MMSE receivers give 1 + sinr_j = 1/[G⁻¹]_jj. A user k
who joins gets 1 + sinr = the Schur complement s_k, and raises [G⁻¹]_jj by |(G⁻¹·g_k)_j|²/s_k.
The user with the most weighted gain, less that harm, is added while there is any. Weights follow
the rates given out so far, as in a proportional-fair scheduler.
"""

import math
from typing import NamedTuple

from udcran.base.by_reference import by_reference
from udcran.base.checks import Floats, Ints
from udcran.base.jit import inner, kernel
from udcran.objectives import LEAST, LINEAR
from udcran.solver.numerics import lanes, panels, vector
from udcran.solver.numerics.lanes import WIDTH
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.wmmse.streams import TINY, Streams

# The share of the harm that counts. Power control can mend a crowd, but can add nobody.
_HARM = 0.6
_EXPECTED = 0.5  # Of an even share of the rate alone: what a user is expected to get later.


@by_reference
class Candidates(NamedTuple):
    """Every user's standing on the sub-channel in hand."""

    channel: Floats  # (A, K) in panels
    gram: Floats  # (S, K) in panels: the rows of G of those chosen
    along: Floats  # (S, K) in panels: G⁻¹ times those
    inverse: Floats  # (S,) the diagonal of G⁻¹
    schur: Floats  # (K,)
    harm: Floats  # (K,)
    weight: Floats  # (K,) zero once chosen
    slope: Floats  # (S,) the weights of those chosen
    gain: Floats  # (K,)
    total: Floats  # (K,) the rates so far
    alone: Floats  # (K,) the rate on a sub-channel of one's own


def new_candidates(network: Network, most: int, power: float) -> Candidates:
    """For this many streams on a sub-channel, of this power."""
    _, n_users, n_antennas = network.channel.shape
    schur, harm, weight, gain, total, alone = lanes.zeros(6, n_users)
    inverse, slope = lanes.zeros(2, most)
    import numpy as np
    alone[:n_users] = np.log1p(power * network.gain.mean(axis=0).sum(axis=1))
    gram, along = panels.zeros(2, most, n_users)
    channel = panels.zeros(n_antennas, n_users)
    return Candidates(channel, gram, along, inverse, schur, harm, weight, slope, gain, total, alone)


@kernel
def select(
    network: Network, streams: Streams, room: Candidates, power: float, greedy: bool, stop: Ints
) -> None:
    """Choose the users unless they are given, and lay out their channels."""
    for n in range(len(streams.size)):
        if stop[0]:
            return
        if greedy:
            _choose(network, streams, room, n, power)
        for j in range(streams.size[n]):
            channel = network.channel[n, streams.user[n, j]]
            for a in range(len(channel)):
                panels.set_element(streams.channel[n], a, j, channel[a])


@inner
def _choose(network: Network, streams: Streams, room: Candidates, n: int, power: float) -> None:
    n_users, most, size = len(network.users), len(room.gram[0]) // panels.PAIR, 0
    unserved = _weigh(network, room, n, most)
    # So many of those who must be served, and are not yet, go first.
    quota = -(-unserved // (len(streams.size) - n)) if unserved > most * (len(streams.size) - n - 1) // 2 else 0
    for k in range(n_users):
        channel = network.channel[n, k]
        for a in range(len(channel)):
            panels.set_element(room.channel, a, k, channel[a])
        room.schur[k], room.harm[k] = 1.0 + power * vector.total(network.gain[n, k]), 0.0
    while size < most:
        for k in range(n_users):
            rate = vector.log1p(max(room.schur[k] - 1.0, 0.0) / network.snr_gap)
            room.gain[k] = room.weight[k] * min(rate, network.cap) - _HARM * room.harm[k]
        chosen, best = -1, -math.inf if size < quota else 0.0
        for k in range(n_users):
            if room.gain[k] > best and room.weight[k] > 0.0:
                if size >= quota or (room.total[k] == 0.0 and network.users[k].row >= 0):
                    chosen, best = k, room.gain[k]
        if chosen < 0:
            if size >= quota:
                break
            quota = 0
            continue
        streams.user[n, size] = chosen
        _add(network, room, size, chosen, power)
        size += 1
    streams.size[n] = size
    for j in range(size):
        rate = vector.log1p(max(1.0 / room.inverse[j] - 1.0, 0.0) / network.snr_gap)
        room.total[streams.user[n, j]] += min(rate, network.cap) + TINY


@inner
def _weigh(network: Network, room: Candidates, n: int, most: int) -> int:
    """By the rates that users will end with. Returns how many are still to be served."""
    n_subchannels, n_users, n_antennas = network.channel.shape
    later = _EXPECTED * (n_subchannels - n - 0.8) * min(min(most, n_antennas) / n_users, 1.0)
    unserved = 0
    for k in range(n_users):
        user, rate = network.users[k], (room.total[k] + later * room.alone[k]) / n_subchannels + TINY
        weight = user.weight if network.term == LINEAR else user.fair_weight / rate
        if network.term == LEAST:
            weight *= user.fair_weight / rate
        if user.min_rate > rate:
            short = user.min_rate / rate
            weight = max(weight, 1.0 if network.term == LINEAR else 1.0 / (n_users * rate)) * short
        elif user.row >= 0:
            weight = max(weight, TINY)
        reached = vector.total(network.gain[n, k]) > 0.0
        room.weight[k] = weight if reached else 0.0
        unserved += user.row >= 0 and room.total[k] == 0.0
    return unserved


@inner
def _add(network: Network, room: Candidates, size: int, chosen: int, power: float) -> None:
    """Border G⁻¹ with one more user."""
    over = 1.0 / max(room.schur[chosen], 1.0)
    room.slope[size], room.weight[chosen], room.inverse[size] = room.weight[chosen], 0.0, over
    for j in range(size):
        z = panels.element(room.along, j, chosen)
        room.inverse[j] += (z.real * z.real + z.imag * z.imag) * over
    n_panels = len(room.channel)
    for turn in range(1, n_panels + 1):  # The chosen user's panel is read by all, so goes last.
        p = (chosen >> 3) + turn
        p -= n_panels if p >= n_panels else 0
        x, y = panels.dot(room.channel, chosen, room.channel[p], 0, network.channel.shape[2])
        panels.put(room.gram[p], size, (x, y), lanes.filled(power))
        u, v = panels.dot(room.along, chosen, room.gram[p], 0, size)
        new = (x * power - u) * over, (y * power - v) * over
        panels.put(room.along[p], size, new, lanes.filled(1.0))
        schur = lanes.load(room.schur, WIDTH * p) - lanes.squared(new) / over
        schur = lanes.at_least(schur, 1.0)
        harm = lanes.squared(new) * (room.slope[size] / over)
        for j in range(size):
            z = lanes.less(panels.get(room.along[p], j), new, panels.element(room.along, j, chosen))
            panels.put(room.along[p], j, z, lanes.filled(1.0))
            harm = harm + lanes.squared(z) * (room.slope[j] / room.inverse[j])
        lanes.store(room.schur, WIDTH * p, schur)
        lanes.store(room.harm, WIDTH * p, harm / schur)
