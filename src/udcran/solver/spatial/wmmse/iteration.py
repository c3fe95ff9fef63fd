"""Weighted MMSE: beams and powers in turn, with prices on power, fronthaul and users' rates."""

import math
import time

import numpy as np

from udcran.base.checks import Floats, Ints
from udcran.base.jit import inner, kernel
from udcran.solver.numerics import lanes, panels
from udcran.solver.spatial.network import Beams, Network, Scaled, beams_of, times
from udcran.solver.spatial.wmmse import beams, clusters, powers, selection
from udcran.solver.spatial.wmmse.powers import Totals
from udcran.solver.spatial.wmmse.streams import Matrices, Streams, new_matrices, new_streams

TUNE = np.array([1e-3, 10.0, 0.0, 0.5, 1e-4, 0.2, 1.0, 0.02, 0.1, 1.0, 0.3, 0.0])
P = dict(steps=3, crowd=1.4, first=0.5, cl=2.0, slots=1.4)
_MOST_ANTENNAS = 128


class Iteration:
    """The streams in hand, and the best round so far."""

    def __init__(self, scaled: Scaled, stop: Ints) -> None:
        self.scaled, self.network, self.stop = scaled, scaled.network, stop
        network, users = self.network, scaled.users
        n_subchannels, n_users, n_antennas = network.channel.shape
        n_rrh = len(network.cost)
        wanted = np.flatnonzero(network.gain.any(axis=(0, 2)))
        needy = np.count_nonzero(users["row"] >= 0)
        most = max(math.ceil(P["slots"] * n_antennas), -(-needy // n_subchannels))
        if network.gains_alone and "ga" not in P:
            most = max(most, len(wanted))
        most = min(most, network.most_users, len(wanted))
        greedy = most < len(wanted) or (len(wanted) > P["crowd"] * n_antennas and not network.gains_alone and n_subchannels > 1)
        self.streams = streams = new_streams(network, most)
        power = n_rrh / min(most, n_antennas)
        if not greedy:
            streams.size[:], streams.user[:, :most] = most, wanted
        room = selection.new_candidates(network, most, power)
        selection.select(network, streams, room, power, greedy, stop)
        self.live = np.arange(streams.user.shape[1]) < streams.size[:, None]
        streams.power[:] = self.live
        streams.harm[:] = n_rrh / np.maximum(streams.size[:, None], 1)
        prices, (use, step, error) = np.zeros(scaled.n_prices), np.zeros((3, network.n_limits))
        prices[:n_rrh], step[:] = 1.0, P["first"]
        weight = users["weight"] + users["fair_weight"]
        sums = lanes.zeros(n_rrh, lanes.WIDTH)
        self.totals = Totals(prices, weight, np.zeros(n_users), use, step, error, sums, TUNE)
        self.merit, self.rounds, self.heads = 0.0, 0, 0
        if network.gains_alone or network.most_heads == 1:
            self.cluster(1)
        elif not network.may_send[wanted].all():
            self.cluster(n_rrh)
        else:
            self.room = new_matrices(network, most, 0)

    def cluster(self, heads: int) -> None:
        network, streams = self.network, self.streams
        self.heads = heads = max(min(heads, _MOST_ANTENNAS // network.antennas, len(network.cost)), 1)
        gain = network.gain[np.arange(len(streams.user))[:, None], streams.user] * self.live[..., None]
        chosen = gain > 0
        if heads < gain.shape[2]:
            chosen &= gain >= np.sort(gain, axis=2)[..., -heads, None]
        streams.cluster[:] = chosen.transpose(0, 2, 1)
        self.room = new_matrices(network, streams.best.shape[1], heads)

    def advance(self) -> float:
        network, totals = self.network, self.totals
        steers = self.rounds == 0 or not network.gains_alone
        found = _round(network, self.streams, self.room, totals, (self.rounds, P["steps"], int(steers)), self.merit, self.stop)
        self.merit, self.rounds = max(self.merit, found), self.rounds + 1
        if not self.heads and (load := totals.use[len(network.cost) :].max()) > 1:
            self.cluster(int(P["cl"] * len(network.cost) / load + 1))
        return found

    def beams(self) -> Beams:
        streams = self.streams
        live = self.live[:, : streams.best.shape[1]]
        return beams_of(len(live), np.nonzero(live)[0], streams.user[self.live], streams.best[live])


@kernel
def _round(
    network: Network, streams: Streams, room: Matrices, totals: Totals, job: tuple[int, int, int], best: float, stop: Ints
) -> float:
    turn, steps, steers = job
    clustered = room.antenna.shape[1] > 0
    for n in range(len(streams.size) if steers else 0):
        if stop[0]:
            return 0.0
        if clustered:
            clusters.from_clusters(network, streams, room, n, totals.prices, turn > 0)
        else:
            beams.from_all_heads(network, streams, room, n, totals.prices)
    highest = powers.spend(streams, totals)
    for step in range(steps):
        powers.hear(network, streams, totals, 1.0)
        powers.follow_users(network, totals)
        if clustered and step == 0:
            powers.follow_pools(network, totals)
        powers.price_interference(network, streams, totals)
        powers.water_fill(network, streams, totals)
        highest = powers.spend(streams, totals)
        if step == steps - 1 or totals.tune[11] > 0:
            powers.follow_heads(totals)
    powers.hear(network, streams, totals, 1.0 / highest)
    powers.price_interference(network, streams, totals)
    found = powers.merit(network, totals)
    if found > best:
        _keep(streams, 1.0 / highest)
    return found


@inner
def _keep(streams: Streams, factor: float) -> None:
    for n in range(len(streams.size)):
        for j in range(streams.size[n]):
            sends = streams.rate[n, j] > 1e-4
            amplitude, precoder = math.sqrt(streams.power[n, j] * factor) * sends, streams.best[n, j]
            for a in range(len(precoder)):
                precoder[a] = times(panels.element(streams.beam[n], a, j), amplitude)
