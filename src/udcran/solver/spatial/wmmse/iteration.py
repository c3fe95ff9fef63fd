"""Weighted MMSE: beams and powers in turn, with prices on power, fronthaul and users' rates.

The method is that of Shi, Razaviyayn, Luo and He (2011), in its uplink-downlink form. It begins
with a choice of users, and shrinks the clusters of heads while a fronthaul pool is overloaded.
"""

import math

import numpy as np

from udcran.base import clock
from udcran.base.checks import Floats, Ints
from udcran.base.jit import inner, kernel
from udcran.solver.numerics import panels
from udcran.solver.spatial.network import NO_CAP, Beams, Network, Scaled, beams_of, times
from udcran.solver.spatial.wmmse import beams, clusters, powers, prices, selection
from udcran.solver.spatial.wmmse.prices import Totals
from udcran.solver.spatial.wmmse.streams import Matrices, Streams, new_matrices
from udcran.solver.utility import has_multipliers

_POWER_STEPS = 3  # In a round. They cost far less than the beams.
_MOST_ROUNDS = 100
# The iteration ends when so many rounds have added under this share. It needs the longer patience
# where prices swing: those of pools and users, and those of heads under a cap or with gains alone.
_STALLED, _PATIENCE, _LONG_PATIENCE = 3e-4, 3, 15
_FIRST_CLUSTER = 4  # Times the heads that the fronthaul could carry. With fewer, rate is lost.
_MOST_ANTENNAS = 128  # Of a cluster, whose time grows with the cube of them.
_NULLING = 1e9  # On the price of interference, which makes the beams those of zero forcing.
_NEGLIGIBLE = 1e-4  # Of its user's rate: a stream with less is switched off.


class Iteration:
    """`nulls` asks for zero forcing, and `heads` for first clusters of that size."""

    def __init__(self, scaled: Scaled, nulls: bool = False, heads: int = 0) -> None:
        self.scaled, self.network, self.nulls = scaled, scaled.network, nulls
        self.totals, self.merits = prices.new_totals(scaled), [0.0]
        allowed = self.network.may_send
        if self.network.gains_alone or self.network.most_heads == 1:
            heads = 1
        elif not (allowed.all(axis=1) | ~allowed.any(axis=1)).all():
            heads = heads or allowed.shape[1]
        self.heads, self.round_s = heads, 0.0

    @property
    def load(self) -> float:
        """Of the fullest fronthaul pool, in the last round."""
        return float(self.totals.use[len(self.network.cost) :].max())

    def begin(self, stop: Ints) -> None:
        """Choose the users, and take the first round."""
        self.streams = selection.chosen(self.network, self.nulls, stop)
        self.room = _clustered(self.network, self.streams, self.heads)
        self._advance(stop)
        self.stopped = bool(stop[0])

    def converge(self, stop: Ints, deadline: float) -> bool:
        """Begin no round that would end after the deadline. Returns whether it had time enough."""
        network, merits, n_rrh = self.network, self.merits, len(self.network.cost)
        while len(merits) <= _MOST_ROUNDS:
            patience = _LONG_PATIENCE if _is_searching(network, self.totals) else _PATIENCE
            if len(merits) > patience + 1 and merits[-1] <= merits[-1 - patience] * (1 + _STALLED):
                break
            if self.stopped or stop[0] or clock.now() + self.round_s > deadline:
                return False
            if not (self.heads or self.nulls) and self.load > 1:
                self.heads = int(_FIRST_CLUSTER * n_rrh / self.load) + 1
                self.room = _clustered(network, self.streams, self.heads)
            self._advance(stop)
        return True

    def best(self) -> tuple[Beams, Floats] | None:
        """The best round, if one has ended, and prices. It may still overload the fronthaul."""
        if not self.merits[-1] > 0:
            return None
        streams = self.streams
        live = np.arange(streams.best.shape[1]) < streams.size[:, None]
        subchannel, place = np.nonzero(live)
        found = beams_of(len(live), subchannel, streams.user[subchannel, place], streams.best[live])
        return found, prices.in_units(self.scaled, self.totals)

    def _advance(self, stop: Ints) -> None:
        network, streams, merits, began = self.network, self.streams, self.merits, clock.now()
        if self.nulls:
            antennas = self.heads * network.antennas or network.channel.shape[2]
            nulled = np.where(streams.size <= antennas, streams.size, 0)
            streams.harm[np.arange(streams.harm.shape[1]) < nulled[:, None]] *= _NULLING
        turn = len(merits) - 1
        merits.append(_round(network, streams, self.room, self.totals, turn, merits[-1], stop))
        self.round_s = clock.now() - began


def _is_searching(network: Network, totals: Totals) -> bool:
    pools = totals.prices[len(network.cost) : network.n_limits]
    swings = network.gains_alone or network.cap < NO_CAP or bool(pools.any())
    return swings or has_multipliers(network.term, network.users)


def _clustered(network: Network, streams: Streams, heads: int) -> Matrices:
    """Give each stream this many of its user's strongest heads. Returns room for their beams."""
    if heads:
        heads = max(min(heads, _MOST_ANTENNAS // network.antennas, len(network.cost)), 1)
        gain = network.gain[np.arange(len(streams.user))[:, None], streams.user]
        gain[np.arange(gain.shape[1]) >= streams.size[:, None]] = 0.0
        weakest = np.sort(gain, axis=2)[..., -heads, None] if heads < gain.shape[2] else 0.0
        streams.cluster[:] = ((gain > 0) & (gain >= weakest)).transpose(0, 2, 1)
    return new_matrices(network, streams.best.shape[1], heads)


@kernel
def _round(
    network: Network,
    streams: Streams,
    room: Matrices,
    totals: Totals,
    turn: int,
    best: float,
    stop: Ints,
) -> float:
    """Returns the best merit so far, and keeps this round's precoders if it is theirs."""
    clustered = room.antenna.shape[1] > 0
    for n in range(0 if network.gains_alone and turn else len(streams.size)):
        if clustered:
            clusters.from_clusters(network, streams, room, n, totals.prices, stop)
        else:
            beams.from_all_heads(network, streams, room, n, totals.prices, stop)
        if stop[0]:
            return best
    highest = powers.spend(streams, totals)
    for _ in range(_POWER_STEPS):
        powers.hear(network, streams, totals, 1.0)
        prices.follow_users(network, totals)
        powers.price_interference(network, streams, totals)
        powers.water_fill(network, streams, totals)
        highest = powers.spend(streams, totals)
    prices.follow_heads(totals)
    powers.hear(network, streams, totals, 1.0 / highest)
    merit = prices.merit(network, totals)
    if merit > best:
        best = merit
        _keep(streams, totals, 1.0 / highest)
    if clustered and turn > 0:
        prices.follow_pools(network, streams, totals)
    powers.price_interference(network, streams, totals)
    return best


@inner
def _keep(streams: Streams, totals: Totals, factor: float) -> None:
    for n in range(len(streams.size)):
        for j in range(streams.size[n]):
            sends = streams.rate[n, j] > _NEGLIGIBLE * totals.rate[streams.user[n, j]]
            amplitude = math.sqrt(streams.power[n, j] * factor) if sends else 0.0
            precoder = streams.best[n, j]
            for a in range(len(precoder)):
                precoder[a] = times(panels.element(streams.beam[n], a, j), amplitude)
