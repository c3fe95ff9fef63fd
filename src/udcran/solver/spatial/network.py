"""A problem in the kernels' units, and the closed forms of one stream.

Noise is 1, rates are in nats, and a head's mean power over the sub-channels is at most 1. The
channel is conjugated, so that user k hears the precoder w as hᴴw. Prices lie in one vector: the
heads' (μ), the pools' (λ), one that only the bounds use (θ), then the users' (ν).
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Complexes, Flags, Floats, Ints
from udcran.base.jit import formula
from udcran.problem import Problem, objective_of, permitted_links, pool_index, snr_gap, user_limit
from udcran.solver.conjugate import Users
from udcran.solver.units import Units

NO_CAP = 200.0  # In nats: over any rate that a problem can have.
_HIGHEST_RATE = 30.0  # Over any that a radio has: a limit past it is not worth computing.


@by_reference
class Network(NamedTuple):
    """What the kernels know of a problem. A is the number of antennas in all, M·L."""

    channel: Complexes  # (N, K, A); for gains alone, their square roots
    gain: Floats  # (N, K, M) each head's |h|², or zero where it may not send to the user
    may_send: Flags  # (K, M) with phases, also where a head could only cancel interference
    links: Flags  # (0 or N, K, M) for a repair, those of them that each sub-channel may use
    cost: Floats  # (M,) the share of its pool's time that a head takes for each nat, a
    pool: Ints  # (M,) where its pool's price is
    users: Users
    term: int  # the objective's, in the dual
    antennas: int  # of one head, L
    most_users: int  # on a sub-channel
    most_heads: int  # for a stream
    n_limits: int  # the number of prices before the users'
    snr_gap: float  # Γ
    cap: float  # the highest rate of a stream
    cap_sinr: float  # the SINR that gives it
    gains_alone: bool


@by_reference
class Marginals(NamedTuple):
    """What a stream earns and pays, at some prices."""

    prices: Floats
    power: Floats  # (M,) μ
    fronthaul: Floats  # (M,) λ·a, for each nat that the head carries
    rate: Floats  # (K,) ω, for each nat that the user gets


@by_reference
class Beams(NamedTuple):
    """An allocation: a row for each stream, in the order of the sub-channels."""

    first: Ints  # (N + 1,) where each sub-channel's streams begin
    user: Ints  # (S,)
    precoder: Complexes  # (S, A)


class Scaled(Units):
    """A network, with its units. It keeps the heads `rrh`: those that may send, and are heard."""

    def __init__(self, problem: Problem, rrh: Ints, links: Flags, single_rrh: bool) -> None:
        pool = len(rrh) + np.unique(pool_index(problem)[rrh], return_inverse=True)[1]
        super().__init__(problem, rrh, pool, int(pool.max()) + 2)
        self.network = _network(self, links, single_rrh)

    def marginals(self, prices: Floats, stream_cost: float = 0.0) -> Marginals:
        """With `stream_cost`, every nat pays that many times θ too."""
        network = self.network
        rate = self.rate_prices(prices) - stream_cost * prices[network.n_limits - 1]
        return Marginals(prices, prices[: len(self.rrh)], prices[network.pool] * network.cost, rate)

    def precoder(self, beams: Beams) -> Complexes:
        """(K, M, L, N) in √W."""
        n_users, n_rrh, n_subchannels = self.problem.gain.shape
        subchannel = np.repeat(np.arange(n_subchannels), np.diff(beams.first))
        precoder = np.zeros((n_users, n_rrh, self.network.antennas, n_subchannels), complex)
        rows = beams.precoder.reshape(-1, len(self.rrh), self.network.antennas)
        precoder[beams.user[:, None], self.rrh, :, subchannel[:, None]] = rows * self._root_w()
        return precoder

    def beams(self, precoder: Complexes) -> Beams:
        """The inverse of `precoder`, less the links that are forbidden or cannot be heard."""
        subchannel, user = np.nonzero(precoder.any(axis=(1, 2)).T)
        rows = precoder[user, :, :, subchannel][:, self.rrh] / self._root_w()
        rows *= self.network.may_send[user, :, None]
        rows = rows.reshape(len(user), self.network.channel.shape[2])
        return beams_of(len(self.network.gain), subchannel, user, rows)

    def confine(self, links: Flags) -> None:
        """Let the search use only these (K, M, N) links."""
        kept = np.ascontiguousarray(links[:, self.rrh].transpose(2, 0, 1)) & self.network.may_send
        self.network = self.network._replace(gain=self.network.gain * kept, links=kept)

    def _root_w(self) -> Floats:
        share_w = self.problem.max_power_w[self.rrh] / self.problem.n_subchannels
        return np.sqrt(share_w)[:, None]


def scale(problem: Problem, single_rrh: bool = False) -> Scaled | None:
    """The problem in the kernels' units, or None if nobody who counts can be served."""
    wanted = problem.weights > 0
    if problem.min_rate_bps is not None:
        wanted |= problem.min_rate_bps > 0
    links = permitted_links(problem) & wanted[:, None]
    heard = np.dot(links.any(axis=1), problem.gain.any(axis=2))
    rrh = np.flatnonzero(links.any(axis=0) & heard)
    return Scaled(problem, rrh, links, single_rrh) if len(rrh) else None


def _network(units: Units, links: Flags, single_rrh: bool) -> Network:
    problem, rrh = units.problem, units.rrh
    given = np.sqrt(problem.gain)[:, :, None] if problem.channel is None else problem.channel
    n_users, _, antennas, n_subchannels = given.shape
    snr_per_gain = problem.max_power_w[rrh] / n_subchannels / np.reshape(problem.noise_w, (-1, 1))
    channel = np.array(given.transpose(3, 0, 1, 2)[:, :, rrh], complex, order="C")
    np.conjugate(channel, out=channel)
    channel *= np.sqrt(snr_per_gain)[:, :, None]
    gain = problem.gain.transpose(2, 0, 1)[:, :, rrh] * (snr_per_gain * links[:, rrh])
    cap = min((problem.max_bits_per_hz or math.inf) * math.log(2), NO_CAP)
    return Network(
        channel.reshape(n_subchannels, n_users, -1),
        np.ascontiguousarray(gain),
        np.ascontiguousarray(links[:, rrh]),
        np.zeros((0, n_users, len(rrh)), bool),
        units.nat_bps / problem.fronthaul_bps[rrh],
        units.pool,
        units.users,
        objective_of(problem).dual_term,
        antennas,
        user_limit(problem),
        1 if single_rrh else len(rrh),
        units.n_limits,
        snr_gap(problem),
        cap,
        snr_gap(problem) * math.expm1(cap),
        problem.channel is None,
    )


def beams_of(n_subchannels: int, subchannel: Ints, user: Ints, precoder: Complexes) -> Beams:
    """Streams in any order, less those that send nothing."""
    kept = np.flatnonzero(precoder.any(axis=1))
    kept = kept[np.argsort(subchannel[kept], kind="stable")]
    first = np.searchsorted(subchannel[kept], np.arange(n_subchannels + 1))
    return Beams(first, user[kept], precoder[kept])


def subchannels(beams: Beams) -> Ints:
    """(S,) each stream's sub-channel."""
    return np.repeat(np.arange(len(beams.first) - 1), np.diff(beams.first))


def senders(network: Network, beams: Beams) -> Flags:
    """(S, M) the heads that send each stream."""
    return np.asarray(beams.precoder.reshape(-1, len(network.cost), network.antennas).any(axis=2))


@formula
def power_of(amplitude: complex) -> float:
    """|z|², with no square root."""
    return amplitude.real * amplitude.real + amplitude.imag * amplitude.imag


@formula
def times(amplitude: complex, factor: float) -> complex:
    """In two multiplications: the compiler would make the factor complex, and take four."""
    return complex(amplitude.real * factor, amplitude.imag * factor)


@formula
def most_sinr(network: Network, cost: float) -> float:
    """The SINR of the cap, or of the rate at which one stream of this cost fills its pool."""
    if cost * min(network.cap, _HIGHEST_RATE) <= len(network.gain):
        return network.cap_sinr
    return network.snr_gap * math.expm1(len(network.gain) / cost)


@formula
def water_fill(weight: float, gain: float, most: float) -> float:
    """The x in [0, most] that maximises weight·ln(1 + gain·x) - x."""
    level = weight - 1.0 / gain
    return min(level, most) if level > 0.0 else 0.0
