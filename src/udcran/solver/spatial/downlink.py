"""Power control in the downlink, with the precoders' directions fixed.

To give the streams of a sub-channel the SINRs γ, their powers are multiplied by the x that solves

    x_i·own_i = γ_i·(1 + Σ_j cross[i, j]·x_j)

`fit` turns streams down until every limit holds exactly. `balance` also turns them up, to meet
minimum rates or a common level. The dual uplink's powers solve the transposed system.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Complexes, Floats, Ints
from udcran.base.jit import kernel, reduction
from udcran.solver import utility
from udcran.solver.numerics import m_matrix
from udcran.solver.spatial.network import Beams, Network, beams_of, senders, subchannels

# Every limit is kept by this share, since the audit adds the same terms in another order.
MARGIN = 1e-8
_OVER_CAP = 1 + 4 * MARGIN
_NEGLIGIBLE = 1e-9  # Of its user's rate: a stream with less is switched off.
_HEADROOM = 1e-6  # What `balance` leaves of each limit, so that `fit` need take no rate away.
# A level is found to this share. It is lost from the objective; a smaller one takes more steps.
_ACCURACY, _MOST_STEPS = 1e-4, 30
_FOR_BLAS = 20_000  # With this many products on a sub-channel, BLAS is worth its call.
_HIGHEST_LEVEL = 1.1  # An allocation with more to spare is far from the best in any case.


@by_reference
class Gains(NamedTuple):
    """What each stream's user hears, over the noise."""

    first: Ints  # (N + 1,) where each sub-channel's streams begin
    own: Floats  # (S,) of that stream
    cross: Floats  # (S, most on a sub-channel) of each stream of its sub-channel; zero for itself

    def sinr(self) -> Floats:
        """(S,)."""
        return self.own / (1 + self.cross.sum(axis=1))

    def scaled_for(self, sinr: Floats, noise: Floats, uplink: bool = False) -> Floats:
        """(S,) x, which is infinite on a sub-channel where no powers give these SINRs."""
        served = sinr > 0
        allowed = np.divide(self.own, sinr, out=np.ones(len(sinr)), where=served)
        cross = self.cross * served[:, None]
        factor = noise * served
        _solve(self.first, cross, allowed - cross.sum(axis=1), factor, uplink)
        return np.where(served, factor, 0.0)


class Feasible(NamedTuple):
    """An allocation that keeps the power and fronthaul limits."""

    beams: Beams
    user_rate: Floats  # (K,) in nats, no more than the audit will find


def gains_of(network: Network, beams: Beams) -> Gains:
    """Of these precoders."""
    size, most = len(beams.user), int(np.diff(beams.first).max())
    gains = Gains(beams.first, np.zeros(size), np.zeros((size, most)))
    if most * most * network.channel.shape[2] < _FOR_BLAS:
        _hear(network.channel, beams, gains)
        return gains
    for channel, (first, last) in zip(network.channel, pairwise(beams.first), strict=True):
        heard = channel[beams.user[first:last]].conj() @ beams.precoder[first:last].T
        cross = gains.cross[first:last, : last - first]
        cross[:] = heard.real**2 + heard.imag**2
        gains.own[first:last] = cross.diagonal()
        np.fill_diagonal(cross, 0.0)
    return gains


def rates(network: Network, sinr: Floats) -> Floats:
    """In nats, up to just over the cap: a minimum rate may be that of whole streams at the cap."""
    return np.minimum(np.log1p(sinr / network.snr_gap), network.cap * _OVER_CAP)


def head_power(network: Network, beams: Beams) -> Floats:
    """(S, M) each stream's share of each head's budget."""
    power = beams.precoder.real**2 + beams.precoder.imag**2
    by_head = power.reshape(-1, len(network.cost), network.antennas).sum(axis=2)
    return np.asarray(by_head / len(network.gain))


def airtime(network: Network, beams: Beams) -> Floats:
    """(S, pools) the share of each pool's time that each stream takes for each nat."""
    pools = np.equal.outer(network.pool, np.arange(len(network.cost), network.n_limits - 1))
    return np.asarray(senders(network, beams) @ (pools * network.cost[:, None]) / len(network.gain))


def user_rates(network: Network, beams: Beams, rate: Floats) -> Floats:
    """(K,) from each stream's."""
    return np.bincount(beams.user, rate, len(network.users)) / len(network.gain)


def is_allowed(network: Network, beams: Beams) -> bool:
    """Whether the streams keep the limits that no turning down would mend."""
    sharing, heads = np.diff(beams.first)[subchannels(beams)], senders(network, beams).sum(axis=1)
    joint = network.gains_alone and bool(((sharing > 1) & (heads > 1)).any())
    return not joint and sharing.max(initial=0) <= network.most_users


def fit(network: Network, beams: Beams) -> Feasible:
    """The allocation, turned down where it must be. Users at their minimum rate give way last."""
    power = head_power(network, beams)
    excess = np.max((power > 0) * (power.sum(axis=0) * (1 + MARGIN)), axis=1, initial=1.0)
    beams = _scaled(beams, 1 / excess)
    gains = gains_of(network, beams)
    rate = rates(network, sinr := gains.sinr())
    total = user_rates(network, beams, rate)[beams.user]
    rate *= rate > _NEGLIGIBLE * total

    cost = airtime(network, beams) * (1 + MARGIN)
    needed = network.users["min_rate"][beams.user] * (1 + 3 * MARGIN)
    kept = rate * np.minimum(needed / np.maximum(total, 1e-300), 1.0)
    if (kept @ cost > 1).any():
        kept *= 0.0
    room, asked = 1 - kept @ cost, (rate - kept) @ cost
    share = np.divide(room, asked, out=np.ones_like(room), where=asked > room)
    rate = kept + (rate - kept) * np.min(np.where(cost > 0, share, 1.0), axis=1, initial=1.0)

    if (rate < np.log1p(sinr / network.snr_gap)).any():
        beams = _scaled(beams, _lowered(gains, network.snr_gap * np.expm1(rate)))
    sent = beams_of(len(network.gain), subchannels(beams), beams.user, beams.precoder)
    return Feasible(sent, user_rates(network, beams, np.minimum(rate * (1 - MARGIN), network.cap)))


def _lowered(gains: Gains, sinr: Floats) -> Floats:
    """(S,) x for lower SINRs. Rounding must not ask for more than a stream has: then no power
    rises, at any SNR."""
    served, noise = sinr > 0, 1 + gains.cross.sum(axis=1)
    spare = np.divide(gains.own, sinr, out=np.zeros(len(sinr)), where=served) - noise
    factor = served.astype(float)
    _solve(gains.first, gains.cross * served[:, None], 1 + np.maximum(spare, 0), factor, False)
    return np.minimum(factor, 1.0)


def balance(network: Network, beams: Beams) -> Beams:
    """Give each user t times their aim, or their minimum rate, for the largest t that fits."""
    if not len(beams.user) or not utility.has_multipliers(network.term, network.users):
        return beams
    gains = gains_of(network, beams)
    rate = rates(network, gains.sinr())
    if (aim := utility.aim(network.term, network.users, user_rates(network, beams, rate))) is None:
        return beams
    wanted, ones = _wanted_rates(network, beams, rate, aim), np.ones(len(rate))
    power, cost = head_power(network, beams), airtime(network, beams)

    def factors(rate: Floats) -> Floats:
        return gains.scaled_for(network.snr_gap * np.expm1(rate), ones)

    def use(level: float) -> float:
        rate = wanted(level)
        factor = factors(rate)
        return max((factor @ power).max(), (rate @ cost).max()) if factor.max() < np.inf else np.inf

    level = highest_level(use, _HIGHEST_LEVEL)
    return beams if level is None else _scaled(beams, factors(wanted(level)))


def _wanted_rates(
    network: Network, beams: Beams, rate: Floats, aim: Floats
) -> Callable[[float], Floats]:
    """The streams' rates, as a function of the level t. Those near the cap rise least."""
    cap = network.cap * _OVER_CAP
    room = rate * (1 - rate / cap)
    total, total_room = (
        np.maximum(user_rates(network, beams, each)[beams.user], 1e-100) for each in (rate, room)
    )
    least, aim = network.users["min_rate"][beams.user] * (1 + _HEADROOM), aim[beams.user]

    def wanted(level: float) -> Floats:
        goal = np.maximum(level * aim, least)
        raised = np.minimum(rate + (goal - total) * (room / total_room), cap)
        return np.where(goal > total, raised, rate * (goal / total))

    return wanted


def highest_level(use: Callable[[float], float], most: float) -> float | None:
    """The largest t ≤ `most` with use(t) under 1, by the Illinois method; None if there is none.

    `use` rises with t, and is infinite past some point. The answer is expected near 1.
    """

    def slack(level: float) -> float:
        return 2 / (1 + use(level) * (1 + _HEADROOM)) - 1

    high, over = most, slack(most)
    if over >= 0:
        return most
    for low in (1.0, 0.97, 0.8, 0.3, 1e-2, 1e-6, 0.0):
        if low < high:
            if (under := slack(low)) >= 0:
                break
            high, over = low, under
    else:
        return None
    side = 0
    for _ in range(_MOST_STEPS):
        if high - low <= _ACCURACY * high or under < 0.1 * _ACCURACY:
            break
        level = low + (high - low) * under / (under - over)
        if (found := slack(level)) >= 0:
            low, under, over, side = level, found, over / 2 if side > 0 else over, 1
        else:
            high, over, under, side = level, found, under / 2 if side < 0 else under, -1
    return low


def _scaled(beams: Beams, factor: Floats) -> Beams:
    return beams._replace(precoder=beams.precoder * np.sqrt(factor)[:, None])


@kernel
def _hear(channel: Complexes, beams: Beams, gains: Gains) -> None:
    for n in range(len(channel)):
        first, last = beams.first[n], beams.first[n + 1]
        for s in range(first, last):
            h = channel[n, beams.user[s]]
            for j in range(first, last):
                gains.cross[s, j - first] = _gain(h, beams.precoder[j])
            gains.own[s], gains.cross[s, s - first] = gains.cross[s, s - first], 0.0


@reduction
def _gain(h: Complexes, w: Complexes) -> float:
    """|hᴴw|²."""
    real = imag = 0.0
    for a in range(len(h)):
        real += h[a].real * w[a].real + h[a].imag * w[a].imag
        imag += h[a].real * w[a].imag - h[a].imag * w[a].real
    return real * real + imag * imag


@kernel
def _solve(first: Ints, cross: Floats, excess: Floats, right: Floats, transposed: bool) -> None:
    """Each sub-channel's system, as `m_matrix` takes it. A pivot that is not above zero shows
    that the SINRs are out of reach."""
    for n in range(len(first) - 1):
        size = first[n + 1] - first[n]
        system, solution = cross[first[n] :], right[first[n] :]
        m_matrix.factorise(system, excess[first[n] :], size)
        if transposed:
            m_matrix.solve_transposed(system, solution, size)
        else:
            m_matrix.solve(system, solution, size)
        solved = True
        for i in range(size):
            solved &= system[i, i] > 0.0 and solution[i] >= 0.0
        if not solved:
            for i in range(size):
                solution[i] = math.inf
