"""Who shares each sub-channel: greedy selection in a dual uplink of equal powers p.

With G = I + p·HᴴH over the users chosen, MMSE receivers give 1 + sinr_j = 1/[G⁻¹]_jj. A user k
who joins gets 1 + sinr = the Schur complement s_k, and raises [G⁻¹]_jj by |(G⁻¹·g_k)_j|²/s_k.
The user with the most weighted gain, less that harm, is added while there is any. Weights follow
the rates given out so far, as in a proportional-fair scheduler.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Complexes, Floats, Ints
from udcran.base.jit import formula, inner, kernel
from udcran.objectives import LEAST, LINEAR
from udcran.solver.numerics import lanes, panels, vector
from udcran.solver.numerics.lanes import WIDTH
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.wmmse.streams import TINY, Streams, new_streams

# The share of the harm that counts. Power control can mend a crowd, but can add nobody.
_HARM = 0.6
_MOST_LOAD = 1.4  # Streams for each antenna. The harm ends the choice before that.
_MOST_GAINS = 4_000_000  # Between all streams, with gains alone.
_EXPECTED = 0.5  # Of an even share of the rate alone: what a user is expected to get later.
_LEAST_RATE = 1e-60  # Whose square, and the weights that it makes, stay within range.


@by_reference
class Candidates(NamedTuple):
    """Every user's standing on the sub-channel in hand."""

    channel: Floats  # (A, K) in panels
    gram: Floats  # (S, K) in panels: the rows of G of those chosen
    along: Floats  # (S, K) in panels: G⁻¹ times those
    inverse: Floats  # (S,) the diagonal of G⁻¹
    slope: Floats  # (S,) the weights of those chosen
    alone: Floats  # (K,) the rate on a sub-channel of one's own
    total: Floats  # (K,) the rates so far
    weight: Floats  # (K,) zero once chosen
    schur: Floats  # (K,)
    harm: Floats  # (K,)
    gain: Floats  # (K,)


def chosen(network: Network, nulls: bool, stop: Ints) -> Streams:
    """Streams of equal power. With `nulls`, no more than the antennas, unless they must be."""
    n_subchannels, n_users, n_antennas = network.channel.shape
    gain = network.gain.sum(axis=0).sum(axis=1) / n_subchannels
    heard, needy = np.flatnonzero(gain), np.count_nonzero(network.users["row"] >= 0)
    most = n_antennas if nulls else math.ceil(_MOST_LOAD * n_antennas)
    if network.gains_alone:  # Power control chooses better than this rule, which counts on beams.
        most = max(most, math.isqrt(_MOST_GAINS // n_subchannels))
    most = min(max(most, -(-needy // n_subchannels)), network.most_users, len(heard))
    everyone = network.gains_alone or len(heard) <= max(n_antennas, needy * (n_subchannels == 1))
    greedy = most < len(heard) or not everyone
    streams, power = new_streams(network, most), len(network.cost) / min(most, n_antennas)
    if not greedy:
        streams.size[:], streams.user[:, :most] = most, heard
    per_user, per_stream = lanes.zeros(6, n_users), lanes.zeros(2, most)
    per_user[0, :n_users] = np.log1p(power * gain)
    room = Candidates(
        panels.zeros(n_antennas * greedy, n_users),
        *panels.zeros(2, most * greedy, n_users),
        *per_stream,
        *per_user,
    )
    _select(network, streams, room, power, greedy, stop)
    streams.power[:] = np.arange(streams.user.shape[1]) < streams.size[:, None]
    streams.harm[:] = len(network.cost) / np.maximum(streams.size[:, None], 1)
    return streams


@kernel
def _select(
    network: Network, streams: Streams, room: Candidates, power: float, greedy: bool, stop: Ints
) -> None:
    """Choose the users unless they are given, and lay out their channels."""
    for n in range(len(streams.size)):
        if greedy and not stop[0]:
            _choose(network, streams, room, n, power, stop)
        for j in range(streams.size[n]):
            _lay_out(network.channel[n, streams.user[n, j]], streams.channel[n], j)


@inner
def _lay_out(channel: Complexes, matrix: Floats, column: int) -> None:
    for a in range(len(channel)):
        panels.set_element(matrix, a, column, channel[a])


@inner
def _choose(
    network: Network, streams: Streams, room: Candidates, n: int, power: float, stop: Ints
) -> None:
    n_users, most, left = len(network.users), streams.best.shape[1], len(streams.size) - n
    unserved, size = _weigh(network, room, n, most), 0
    # Once places run short, this many go first of those who must be served and are not yet.
    quota = -(-unserved // left) if 2 * unserved > most * (left - 1) else 0
    for k in range(n_users):
        _lay_out(network.channel[n, k], room.channel, k)
        room.schur[k], room.harm[k] = 1.0 + power * vector.total(network.gain[n, k]), 0.0
    while size < most and not stop[0]:
        for k in range(n_users):
            room.gain[k] = room.weight[k] * _rate(network, room.schur[k]) - _HARM * room.harm[k]
        user, best = -1, -math.inf if size < quota else 0.0
        for k in range(n_users):
            waits = room.total[k] == 0.0 and network.users[k].row >= 0
            if room.gain[k] > best and room.weight[k] > 0.0 and (waits or size >= quota):
                user, best = k, room.gain[k]
        if user >= 0:
            streams.user[n, size] = user
            _add(network, room, size, user, power)
            size += 1
        elif size < quota:
            quota = 0
        else:
            break
    streams.size[n] = size
    for j in range(size):
        room.total[streams.user[n, j]] += _rate(network, 1.0 / room.inverse[j]) + TINY


@formula
def _rate(network: Network, one_plus_sinr: float) -> float:
    return min(vector.log1p(max(one_plus_sinr - 1.0, 0.0) / network.snr_gap), network.cap)


@inner
def _weigh(network: Network, room: Candidates, n: int, most: int) -> int:
    """By the rates that users will end with. Returns how many are still to be served."""
    n_subchannels, n_users, n_antennas = network.channel.shape
    later = _EXPECTED * (n_subchannels - n - 0.8) * min(min(most, n_antennas) / n_users, 1.0)
    unserved = 0
    for k in range(n_users):
        user = network.users[k]
        rate = (room.total[k] + later * room.alone[k]) / n_subchannels + _LEAST_RATE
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
def _add(network: Network, room: Candidates, size: int, user: int, power: float) -> None:
    """Border G⁻¹ with one more user."""
    over = 1.0 / max(room.schur[user], 1.0)
    room.slope[size], room.weight[user], room.inverse[size] = room.weight[user], 0.0, over
    for j in range(size):
        z = panels.element(room.along, j, user)
        room.inverse[j] += (z.real * z.real + z.imag * z.imag) * over
    n_panels = len(room.channel)
    for turn in range(1, n_panels + 1):  # This user's panel is read by all, so goes last.
        p = (user >> 3) + turn
        p -= n_panels if p >= n_panels else 0
        x, y = panels.dot(room.channel, user, room.channel[p], 0, network.channel.shape[2])
        panels.put(room.gram[p], size, (x, y), lanes.filled(power))
        u, v = panels.dot(room.along, user, room.gram[p], 0, size)
        new = (x * power - u) * over, (y * power - v) * over
        panels.put(room.along[p], size, new, lanes.filled(1.0))
        schur = lanes.load(room.schur, WIDTH * p) - lanes.squared(new) / over
        schur = lanes.at_least(schur, 1.0)
        harm = lanes.squared(new) * _slope(network, room, size)
        for j in range(size):
            row = lanes.less(panels.get(room.along[p], j), new, panels.element(room.along, j, user))
            panels.put(room.along[p], j, row, lanes.filled(1.0))
            harm = harm + lanes.squared(row) * _slope(network, room, j)
        lanes.store(room.schur, WIDTH * p, schur)
        lanes.store(room.harm, WIDTH * p, harm / schur)


@formula
def _slope(network: Network, room: Candidates, j: int) -> float:
    """What a rise of [G⁻¹]_jj costs. Over the cap, it first uses up SINR that is to spare."""
    return float(room.slope[j] * min(1.0 / room.inverse[j], 1.0 + network.cap_sinr))
