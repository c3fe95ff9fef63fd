"""The arrays of the weighted-MMSE iteration. Streams lie side by side, in the lanes of a vector.

N is the number of sub-channels, S the most streams on one, M the heads and A their antennas.
Places past a sub-channel's last stream have no channel and no power.
"""

from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Complexes, Floats, Ints
from udcran.solver.numerics import lanes, panels
from udcran.solver.spatial.network import Network

TINY = 1e-150


@by_reference
class Streams(NamedTuple):
    """An allocation, as beams of unit norm and their powers."""

    size: Ints  # (N,)
    user: Ints  # (N, S)
    channel: Floats  # (N, A, S) in panels
    beam: Floats  # (N, A, S) in panels
    cluster: Floats  # (N, M, S) 1 for the heads of the next beam
    share: Floats  # (N, M, S) of the beam's power, at each head
    break_even: Floats  # (N, M, S) the price of a nat at a head, over which it should not send
    own: Floats  # (N, S) the gain of a beam at its user
    cross: Floats  # (N, S, S) the gain at user i of beam j; zero for their own
    power: Floats  # (N, S)
    interference: Floats  # (N, S) over the noise
    rate: Floats  # (N, S)
    weight: Floats  # (N, S) F = ω less the price of the fronthaul, for each nat
    at_cap: Floats  # (N, S) the F at which a stream would just reach the cap
    harm: Floats  # (N, S) q, the price of interference at the user, and the dual uplink's power
    best: Complexes  # (N, S, A) the precoders of the best round


@by_reference
class Matrices(NamedTuple):
    """Room for one sub-channel's beams, in panels. D is the smaller of S and A."""

    rows: Floats  # (S, A) the conjugate transpose of the channel
    scaled: Floats  # (A, S)
    square: Floats  # (D, D), or (A, A) with clusters
    lower: Floats  # (D, D)
    heard: Floats  # (S, S)
    # With clusters, each lane has a matrix of its own, of at most C antennas.
    antenna: Ints  # (8, C) those of each lane's cluster
    columns: Floats  # (2C + 1, C) of the matrix, of the channel, and of the inverse factor


def new_streams(network: Network, most: int) -> Streams:
    """With room for this many on each sub-channel."""
    n_subchannels, _, n_antennas = network.channel.shape
    own, power, interference, rate, weight, at_cap, harm = lanes.zeros(7, n_subchannels, most)
    channel, beam = panels.zeros(2, n_subchannels, n_antennas, most)
    cluster, share, break_even = lanes.zeros(3, n_subchannels, len(network.cost), most)
    at_cap += np.inf
    return Streams(
        np.zeros(n_subchannels, np.int64),
        np.zeros(own.shape, np.int64),
        channel,
        beam,
        cluster,
        share,
        break_even,
        own,
        lanes.zeros(n_subchannels, most, most),
        power,
        interference,
        rate,
        weight,
        at_cap,
        harm,
        np.zeros((n_subchannels, most, n_antennas), complex),
    )


def new_matrices(network: Network, most: int, cluster: int) -> Matrices:
    """For this many streams, and this many heads in a cluster; zero if all heads send."""
    n_antennas, antennas = network.channel.shape[2], cluster * network.antennas
    side = n_antennas if cluster else min(most, n_antennas)
    return Matrices(
        panels.zeros(most, n_antennas),
        panels.zeros(n_antennas, most),
        panels.zeros(side, side),
        panels.zeros(side, side),
        panels.zeros(most, most),
        np.zeros((lanes.WIDTH, antennas), np.int64),
        lanes.zeros(2 * antennas + 1, panels.PAIR * max(antennas, 1)),
    )
