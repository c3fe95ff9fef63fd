"""What each transmitter could do if the others sent at given powers: its (F, G) pairs.

With phases, the transmitters are the users of the dual uplink, and an option is a set of heads.
With gains alone, they are the heads, and an option is a user. An option at power x is worth
F·ln(1 + x·G) - x, so only those are kept that no other beats in both F and G.

    phases        F = ω - Σ λ·a    G·Γ = r/(1 - q·r)    r = ĥᴴ·C⁻¹·ĥ on the set's antennas
    gains alone   F = ω - λ·a      G·Γ = |ĥ|²/(1 + Σ over the other heads of x·|ĥ|²)

Here ĥ = h/√μ, and C = I + Σ q·ĥ·ĥᴴ over all users. Gaussian elimination on [ĥ, C] gives r one
antenna at a time, so a set costs one head more than the set that it extends.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from udcran.base.checks import Flags, Floats, Ints
from udcran.base.jit import formula, inner
from udcran.solver.numerics import lanes, vector
from udcran.solver.spatial.network import Marginals, Network, power_of, times

# The relative error that one complex multiply-add can make. A smaller value could leave G too low.
_ROUNDING = 4e-16
# The share of the noise that the guard against rounding may remove; interference is left out to
# keep it so. A larger share overstates G, and at 1/2 C can be indefinite. A smaller one leaves out
# more interference. Either only raises the bound.
_MOST_NOISE_REMOVED = 0.01
# Where all the fronthaul costs less than this share of a rate's price, sets are not told apart.
# A larger share loosens the bound by about as much, and a smaller one takes time for nothing.
_FREE_FRONTHAUL = 1e-4


class Menu(NamedTuple):
    """The options, at some prices. With phases, each step adds one head to an earlier set."""

    head: Ints  # (steps,)
    parent: Ints  # (steps,) the level of `Uplink.schur` that holds the earlier set
    level: Ints  # (steps,) the level that gets the new one
    extended: Flags  # (steps,) whether a later step adds to it
    order: Ints  # the steps, or with gains alone the users, by falling F
    cost: Floats  # (steps,) Σ λ·a
    allowed: Flags  # (steps, K)


class Table(NamedTuple):
    """The options that are kept. D is the number of transmitters."""

    size: Ints  # (D,) the number of options
    weight: Floats  # (D, options) F, falling
    gain: Floats  # (D, options) G, rising


class Downlink(NamedTuple):
    """With gains alone: the users whom some head of the group could serve at a profit."""

    user: Ints  # (K,)
    gain: Floats  # (M, K) |ĥ|²
    noise: Floats  # (K,) with the other heads' interference


class Uplink(NamedTuple):
    """With phases: the users who could send at a profit. Level 0 is the empty set of heads."""

    schur: Floats  # (levels, A, 2, K + A) [ĥ, C] with a set eliminated; real and imaginary parts
    level_reach: Floats  # (levels, K) r of that set
    reach: Floats  # (steps, K) r
    peak: Floats  # (K,) |ĥ|² on the strongest antenna
    power: Floats  # (K,) q, as far as it counts as interference


class Options(NamedTuple):
    """Space for one thread."""

    sender: Ints  # (D,) each transmitter's user or head
    table: Table
    downlink: Downlink
    uplink: Uplink


def sets_menu(network: Network, at: Marginals, most_steps: int) -> Menu:
    """All sets up to some size. A larger one is taken as all heads, at the least that it costs."""
    n_rrh, largest, steps = len(at.power), 0, 0
    while largest < n_rrh and (steps := steps + math.comb(n_rrh, largest + 1)) <= most_steps:
        largest += 1
    if at.fronthaul.sum() < _FREE_FRONTHAUL * at.rate.max():
        largest = 0
    sizes = range(1, largest + 1)
    sets = sorted(each for size in sizes for each in itertools.combinations(range(n_rrh), size))
    offered = np.arange(len(sets))
    if largest < n_rrh:
        sets += [tuple(range(m + 1)) for m in range(n_rrh)]
    members = np.zeros((len(sets), n_rrh), bool)
    for row, heads in zip(members, sets, strict=True):
        row[list(heads)] = True
    cost, allowed = members @ at.fronthaul, ~(members @ ~network.may_send.T)
    if largest < n_rrh:
        cost[-1], allowed[-1] = np.sort(at.fronthaul)[: largest + 1].sum(), network.may_send.any(1)
        offered = np.append(offered, len(sets) - 1)
    size, head = members.sum(axis=1), np.array([heads[-1] for heads in sets])
    deepest = max(largest, 1)  # On the way to all heads, each set overwrites the last.
    parent, level = np.minimum(size - 1, deepest), np.minimum(size, deepest)
    extended = np.append(np.diff(size) > 0, False)
    order = offered[np.argsort(cost[offered], kind="stable")]
    return Menu(head, parent, level, extended, order, cost, allowed)


def users_menu(at: Marginals) -> Menu:
    """For gains alone."""
    none, order = np.zeros(0, int), np.argsort(-at.rate, kind="stable")
    return Menu(none, none, none, np.zeros(0, bool), order, np.zeros(0), np.zeros((0, 0), bool))


def new_options(network: Network, menu: Menu) -> Options:
    """One for each thread."""
    _, n_users, n_rrh = network.gain.shape
    size, senders = network.channel.shape[2], n_rrh if network.gains_alone else n_users
    levels = int(menu.level.max(initial=-1)) + 1
    return Options(
        np.zeros(senders, int),
        Table(np.zeros(senders, int), *np.zeros((2, senders, len(menu.order)))),
        Downlink(np.zeros(n_users, int), np.zeros((n_rrh, n_users)), np.zeros(n_users)),
        Uplink(
            lanes.zeros(levels, size, 2, n_users + size),
            np.zeros((levels, n_users)),
            np.zeros((len(menu.head), n_users)),
            *np.zeros((2, n_users)),
        ),
    )


@inner
def load_heads(
    network: Network, at: Marginals, menu: Menu, options: Options, n: int, heads: Ints
) -> int:
    """With gains alone, take up a group of heads on a sub-channel. Returns the number of users."""
    downlink, n_users = options.downlink, 0
    for i in range(len(heads)):
        options.sender[i] = heads[i]
    for k in menu.order:
        useful = False
        for i in range(len(heads)):
            m = heads[i]
            downlink.gain[i, n_users] = power_of(network.channel[n, k, m]) / at.power[m]
            useful |= (at.rate[k] - at.fronthaul[m]) * network.gain[n, k, m] > at.power[m]
        if useful:
            downlink.user[n_users] = k
            n_users += 1
    return n_users


@inner
def load_users(network: Network, at: Marginals, options: Options, n: int) -> int:
    """With phases, take up a sub-channel. Returns the number of users."""
    rows, n_users = options.uplink.schur[0], 0
    for k in range(len(at.rate)):
        norm = peak = 0.0
        for a in range(len(rows)):
            h = times(network.channel[n, k, a], 1.0 / math.sqrt(at.power[a // network.antennas]))
            rows[a, 0, n_users], rows[a, 1, n_users] = h.real, h.imag
            norm, peak = norm + power_of(h), max(peak, power_of(h))
        if at.rate[k] * norm > network.snr_gap:
            options.sender[n_users], options.uplink.peak[n_users] = k, peak
            n_users += 1
    return n_users


@inner
def set_by_user(
    network: Network, at: Marginals, options: Options, n: int, n_users: int, power: Floats
) -> None:
    """Each head's users, when the other heads send at `power`."""
    table, (user, gain, noise) = options.table, options.downlink
    for i in range(len(power)):
        vector.fill(noise, 1.0, n_users)
        for other in range(len(power)):
            if other != i and power[other] > 0.0:
                vector.add(noise, gain[other], power[other], n_users)
        m, top, kept = options.sender[i], 0.0, 0
        for j in range(n_users):
            if gain[i, j] > top * noise[j] and network.gain[n, user[j], m] > 0.0:
                top, weight = gain[i, j] / noise[j], at.rate[user[j]] - at.fronthaul[m]
                if kept > 0 and table.weight[i, kept - 1] == weight:
                    kept -= 1
                table.weight[i, kept], table.gain[i, kept] = weight, top / network.snr_gap
                kept += weight * top > network.snr_gap
        table.size[i] = kept


@inner
def set_by_heads(
    network: Network, at: Marginals, menu: Menu, options: Options, power: Floats
) -> None:
    """Each user's sets, when the other users send at `power` in the dual uplink."""
    table, uplink, n_users = options.table, options.uplink, len(power)
    _set_covariance(uplink, power)
    for step in range(len(menu.head)):
        level, reach = menu.level[step], uplink.reach[step]
        source, target = uplink.schur[menu.parent[step]], uplink.schur[level]
        first = menu.head[step] * network.antennas
        end = len(target) if menu.extended[step] else first + network.antennas
        before = uplink.level_reach[menu.parent[step]]
        for a in range(first, first + network.antennas):
            inverse = 1.0 / source[a, 0, n_users + a]
            for i in range(n_users):
                reach[i] = before[i] + inverse * (source[a, 0, i] ** 2 + source[a, 1, i] ** 2)
            _eliminate(target, source, a, end, n_users, inverse)
            source, before = target, reach
        if menu.extended[step]:
            vector.copy(uplink.level_reach[level], reach, n_users)
    for i in range(n_users):
        k, top, kept = options.sender[i], 0.0, 0
        for step in menu.order:
            if uplink.reach[step, i] > top and menu.allowed[step, k]:
                top, weight = uplink.reach[step, i], at.rate[k] - menu.cost[step]
                gain = top / ((1.0 - uplink.power[i] * top) * network.snr_gap)
                table.weight[i, kept], table.gain[i, kept] = weight, gain
                kept += weight * gain > 1.0
        table.size[i] = kept


@inner
def _set_covariance(uplink: Uplink, power: Floats) -> None:
    """A C that is lower than the true one, even after rounding, and still positive definite.

    Forming and eliminating C is exact for some C + E with -δ·diag C ≼ E ≼ δ·diag C, so δ·diag C is
    taken off. That must stay under the noise, which limits each user's interference.
    """
    rows, q, n_users, n_sending = uplink.schur[0], uplink.power, len(power), 0
    delta = _ROUNDING * len(rows) * (len(rows) + n_users + 4)
    for i in range(n_users):
        n_sending += power[i] > 0.0
    most_snr = _MOST_NOISE_REMOVED / (delta * max(n_sending, 1))
    for i in range(n_users):
        q[i] = min(power[i], most_snr / uplink.peak[i])
    for a in range(len(rows)):
        for b in range(a + 1):
            real = imag = 0.0
            for i in range(n_users):
                real += q[i] * (rows[a, 0, i] * rows[b, 0, i] + rows[a, 1, i] * rows[b, 1, i])
                imag += q[i] * (rows[a, 1, i] * rows[b, 0, i] - rows[a, 0, i] * rows[b, 1, i])
            rows[a, 0, n_users + b], rows[a, 1, n_users + b] = real, imag
            rows[b, 0, n_users + a], rows[b, 1, n_users + a] = real, -imag
        rows[a, 0, n_users + a] = (1.0 + rows[a, 0, n_users + a]) * (1.0 - delta)


@formula
def _eliminate(
    target: Floats, source: Floats, a: int, end: int, n_users: int, inverse: float
) -> None:
    """A rank-one update: target[b] = source[b] - source[a]·C_ba/C_aa, for a < b < end."""
    for b in range(a + 1, end):
        factor = times(complex(source[a, 0, n_users + b], -source[a, 1, n_users + b]), inverse)
        for first in range(0, n_users + end, lanes.WIDTH):
            row, pivot_row = lanes.load_pair(source[b], first), lanes.load_pair(source[a], first)
            lanes.store_pair(target[b], first, lanes.less(row, pivot_row, factor))
