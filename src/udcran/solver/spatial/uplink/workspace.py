"""A sub-channel's streams, and the space in which one thread works on them."""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Complexes, Flags, Floats, Ints
from udcran.base.jit import formula, inner
from udcran.solver.numerics import lanes
from udcran.solver.spatial.network import Network, times
from udcran.solver.utility import UTILITY, Utilities

STREAM = np.dtype(
    [
        ("own_gain", "f8"),  # |uᴴ·ĥ|², through its own filter u
        ("most_sinr", "f8"),
        ("budget", "f8"),  # what all the power of its heads is worth, N·Σμ
        ("weight", "f8"),  # F: U′, less the price of the fronthaul for each nat
    ]
)
POOL = np.dtype(
    [
        ("load", "f8"),  # of this sub-channel: Σ a·r
        ("idle_price", "f8"),  # λ with no such load; under zero if time is left over
        ("penalty", "f8"),  # what each unit of load adds to λ
    ]
)


class Pattern(NamedTuple):
    """One sub-channel's streams. As `Patterns`, every field has more axes in front."""

    size: Ints  # (1,) the number of streams
    user: Ints  # (S,)
    power: Floats  # (S,) q
    rate: Floats  # (S,) r
    interference_price: Floats  # (S,) π: what each unit of q costs the other streams
    heads: Flags  # (S, M)


Patterns = Pattern


@by_reference
class Prices(NamedTuple):
    """What the streams of the sub-channel in hand earn and pay, and the heads that they may use."""

    utility: Utilities  # (K,)
    power: Floats  # (M,) μ
    pools: np.ndarray  # (pools,) of POOL
    fronthaul: Floats  # (M,) λ·a, for the stream whose heads are being chosen
    may_send: Flags  # (K, M)


@by_reference
class Receiver(NamedTuple):
    """The uplink's channels and filters. An axis of 2 parts real from imaginary parts."""

    channel: Floats  # (K, 2, A) ĥ
    covariance: Floats  # (A, 2, A) Σ q·ĥ·ĥᴴ, column by column
    diagonal: Floats  # (A,) of that, with the noise
    cholesky: Floats  # (A, 2, A) its factor with the noise, for streams that all heads send
    inverse_diagonal: Floats  # (A,) of that factor
    filters: Floats  # (S + 1, 2, A) of unit norm; the last is for a user who has no stream


@by_reference
class Selection(NamedTuple):
    """A pivoted LDLᴴ factorisation of one user's C_k, which takes the heads one at a time."""

    order: Ints  # (M,) the heads, with those chosen first
    factor: Floats  # (A, 2, A) a column of L·D for each step
    residual: Floats  # (2, A) what the antennas so far do not explain of ĥ
    pivot: Floats  # (A,) what is left of the diagonal
    inverse_pivot: Floats  # (A,) 1/D, for each step
    solved: Complexes  # (A,) D⁻¹·L⁻¹·ĥ, for each step


@by_reference
class Links(NamedTuple):
    """What the streams do to each other, with the filters fixed."""

    streams: np.ndarray  # (S,) of STREAM
    coupling: Floats  # (S, S) [j, i]: the gain of stream j at filter i; zero for j = i
    airtime: Floats  # (S, pools) the load of each nat
    noise: Floats  # (S,) with the interference
    harm: Floats  # (S,) what a unit more of that costs each stream
    harm_slope: Floats  # (S,) how fast that cost rises, where U is concave


def most_streams(network: Network) -> int:
    """Σ sinr/(1 + sinr) is under the number of antennas, which leaves room for few more streams,
    except those of users who must be served, however low their SINR."""
    n_subchannels, _, n_antennas = network.channel.shape
    spare = 0 if network.gains_alone else int(n_antennas / max(network.cap_sinr, 1e-6)) + 1
    needy = math.ceil(np.count_nonzero(network.users["row"] >= 0) / n_subchannels)
    return min(network.most_users, n_antennas + spare + 2 * needy)


def new_patterns(network: Network, *shape: int) -> Patterns:
    """Empty patterns with these leading axes."""
    streams = (*shape, most_streams(network))
    return Pattern(
        np.zeros((*shape, 1), np.int64),
        np.zeros(streams, np.int64),
        np.zeros(streams),
        np.zeros(streams),
        np.zeros(streams),
        np.zeros((*streams, len(network.cost)), bool),
    )


def new_uplink(network: Network) -> tuple[Prices, Receiver, Selection, Links]:
    """One for each thread."""
    _, n_users, size = network.channel.shape
    streams, n_rrh = most_streams(network), len(network.cost)
    n_pools = network.n_limits - 1 - n_rrh
    square = size, 2, size
    return (
        Prices(
            np.zeros(n_users, UTILITY),
            np.ones(n_rrh),
            np.zeros(n_pools, POOL),
            np.zeros(n_rrh),
            network.may_send.copy(),
        ),
        Receiver(
            lanes.zeros(n_users, 2, size),
            lanes.zeros(*square),
            lanes.zeros(size),
            lanes.zeros(*square),
            np.zeros(size),
            lanes.zeros(streams + 1, 2, size),
        ),
        Selection(
            np.zeros(n_rrh, np.int64),
            lanes.zeros(*square),
            lanes.zeros(2, size),
            lanes.zeros(size),
            np.zeros(size),
            np.zeros(size, complex),
        ),
        Links(
            np.zeros(streams, STREAM),
            np.zeros((streams, streams)),
            np.zeros((streams, n_pools)),
            *np.zeros((3, streams)),
        ),
    )


def live_streams(patterns: Patterns) -> Flags:
    """(N, S) the places that hold a stream."""
    return np.asarray(np.arange(patterns.user.shape[1]) < patterns.size)


@formula
def pattern_at(patterns: Patterns, n: int) -> Pattern:
    """A view. Only `inner` functions may take it: a kernel would free its arrays."""
    size, user, power, rate, interference_price, heads = patterns
    return Pattern(size[n], user[n], power[n], rate[n], interference_price[n], heads[n])


@inner
def copy_pattern(target: Pattern, source: Pattern) -> None:
    """Less the streams that have no power. `target` may be `source`."""
    kept = 0
    for i in range(source.size[0]):
        if source.power[i] > 0.0:
            target.user[kept], target.power[kept] = source.user[i], source.power[i]
            target.rate[kept] = source.rate[i]
            target.interference_price[kept] = source.interference_price[i]
            for m in range(source.heads.shape[1]):
                target.heads[kept, m] = source.heads[i, m]
            kept += 1
    target.size[0] = kept


@inner
def whiten(network: Network, n: int, power_price: Floats, channel: Floats) -> None:
    """ĥ = h/√μ."""
    for a in range(network.channel.shape[2]):
        scale = 1.0 / math.sqrt(power_price[a // network.antennas])
        for k in range(len(channel)):
            h = times(network.channel[n, k, a], scale)
            channel[k, 0, a], channel[k, 1, a] = h.real, h.imag
