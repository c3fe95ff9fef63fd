"""Presolve: scale a problem to the kernels' units, and merge identical sub-channels.

    g = gain·P/(N·noise)    SNR at equal power
    q = N·p/P               power, whose mean must not pass 1
    a = (B/ln 2)/R          a head's share of its pool's time, for each nat that it carries

Also the restrictions of a scaled problem that the search solves on its way.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.jit import quick_kernel
from udcran.problem import Problem, effective_noise_w, pool_index
from udcran.solver.ofdma.records import HEAD, Flags, Floats, Ints, Links, Model, Records
from udcran.solver.units import Units, nat_bps

_UNFORCED = np.zeros((0, 0), bool)


class Scaled(NamedTuple):
    """A problem in the kernels' terms."""

    model: Model
    links: Links
    group_of: Ints  # (N,) each sub-channel's group
    sizes: Ints  # each group's number of sub-channels
    units: Units


def scale(problem: Problem, stop: Ints, single_rrh: bool = False) -> Scaled:
    """Scale powers to a mean of at most one, and rates to nats; merge identical sub-channels."""
    _, n_rrh, n_subchannels = problem.gain.shape
    heads, snr_per_w = np.zeros(n_rrh, HEAD), 1.0 / (n_subchannels * effective_noise_w(problem))
    pools, rate_bps = pool_index(problem), problem.fronthaul_bps
    n_limits = _fill_heads(heads, problem.max_power_w, rate_bps, pools, snr_per_w, nat_bps(problem))
    units = Units(problem, np.arange(n_rrh), heads["pool"], n_limits)
    gain, group_of, sizes = _merge(problem.gain)
    cap = problem.max_bits_per_hz
    max_ratio = 2.0**cap if cap is not None and cap < 1000 else math.inf
    model = Model(
        heads, units.users, stop, n_limits, units.n_prices, n_subchannels, units.term, max_ratio
    )
    return Scaled(model, Links(gain, _UNFORCED, single_rrh), group_of, sizes, units)


@quick_kernel
def _fill_heads(
    heads: Records,
    max_power_w: Floats,
    fronthaul_bps: Floats,
    pools: Ints,
    snr_per_w: float,
    nat_bps: float,
) -> int:
    """Returns the number of limits. A head with no fronthaul is dead."""
    n_limits = 0
    for m in range(len(heads)):
        heads[m].pool = len(heads) + pools[m]
        n_limits = max(n_limits, heads[m].pool + 1)
        if fronthaul_bps[m] > 0.0:
            heads[m].snr, heads[m].airtime = max_power_w[m] * snr_per_w, nat_bps / fronthaul_bps[m]
    return n_limits


def thinned(scaled: Scaled, stride: int) -> Scaled:
    """A problem with about the same prices: this one's, on every so many sub-channels."""
    gain = scaled.links.gain.take(scaled.group_of[::stride], axis=2)
    return regroup(scaled._replace(model=scaled.model._replace(n_subchannels=gain.shape[2])), gain)


def confined(scaled: Scaled, user: Ints, members: Flags) -> Scaled:
    """The problem in which each sub-channel has only this user, and just this set of heads."""
    served = np.flatnonzero(user >= 0)
    useful = members.T[served] & (scaled.model.heads["snr"] > 0)
    gain = np.zeros((*scaled.links.gain.shape[:2], len(user)))
    gain[user[served], :, served] = (
        scaled.links.gain[user[served], :, scaled.group_of[served]] * useful
    )
    part = regroup(scaled, gain)
    forced = np.array(part.links.gain.any(axis=0).T, order="C")
    return part._replace(links=part.links._replace(forced=forced))


def regroup(scaled: Scaled, gain: Floats) -> Scaled:
    """The same problem with other (K, M, N) gains."""
    gain, group_of, sizes = _merge(gain)
    return scaled._replace(links=scaled.links._replace(gain=gain), group_of=group_of, sizes=sizes)


def _merge(gain: Floats) -> tuple[Floats, Ints, Ints]:
    """The different sub-channels' gains, each sub-channel's place among them, and their counts."""
    gain.setflags(write=False)  # As a problem's is, so that kernels have one signature.
    group_of, first, sizes = _group_identical(gain.view(np.int64))
    if len(first) < gain.shape[2]:
        gain = gain.take(first, axis=2)
        gain.setflags(write=False)
    return gain, group_of, sizes


@quick_kernel
def _group_identical(bits: Ints) -> tuple[Ints, Ints, Ints]:
    """Group identical sub-channels with a hash table. Returns their groups, firsts and sizes."""
    n_users, n_rrh, n_subchannels = bits.shape
    digest, group_of = np.zeros(n_subchannels, np.int64), np.zeros(n_subchannels, np.int64)
    first, sizes = np.zeros(n_subchannels, np.int64), np.zeros(n_subchannels, np.int64)
    table = np.zeros(4 * n_subchannels + 1, np.int64)
    for k in range(n_users):
        for m in range(n_rrh):
            for n in range(n_subchannels):
                digest[n] = 33 * digest[n] + (bits[k, m, n] ^ (bits[k, m, n] >> 32))
    n_groups = 0
    for n in range(n_subchannels):
        slot = digest[n] % len(table)
        while table[slot]:
            match = first[table[slot] - 1]
            same = digest[match] == digest[n]
            for k in range(n_users if same else 0):
                for m in range(n_rrh):
                    same &= bits[k, m, match] == bits[k, m, n]
            if same:
                break
            slot = (slot + 1) % len(table)
        if not table[slot]:
            first[n_groups] = n
            n_groups += 1
            table[slot] = n_groups
        group_of[n] = table[slot] - 1
        sizes[group_of[n]] += 1
    return group_of, first[:n_groups], sizes[:n_groups]
