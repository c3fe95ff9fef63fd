"""Move a user from one sub-channel to another, alone or in exchange for a user there.

Where users have one or two streams each, no change of a single sub-channel can do this: whoever
left first would lose most of their rate.
"""

import math

import numpy as np

from udcran.base.checks import Complexes
from udcran.base.jit import formula, inner
from udcran.solver.numerics.draws import gumbel, uniform
from udcran.solver.spatial.network import Network, power_of
from udcran.solver.spatial.uplink import moves
from udcran.solver.spatial.uplink.filters import REVISE
from udcran.solver.spatial.uplink.schedule import (
    Lagrangian,
    Schedule,
    Settling,
    Space,
    copy_subchannel,
    count,
    credit,
    enter,
    settle,
    value_of,
)
from udcran.solver.spatial.uplink.workspace import Pattern, copy_pattern, pattern_at

_ALONE = 0.25  # The share of moves with no partner. They pay only where a sub-channel has room.
_LOOKS = 3  # Sub-channels in which a partner is sought. More find a likelier one, at more cost.


@inner
def try_exchange(
    network: Network, terms: Lagrangian, schedule: Schedule, space: Space, n: int, seed: int
) -> None:
    """Draw a move for one of this sub-channel's streams, and keep it if it pays."""
    here = pattern_at(schedule.patterns, n)
    if not here.size[0]:
        return
    i = int(uniform(seed, n, 0) * here.size[0])
    other, j = _partner(network, schedule, n, i, seed)
    if other < 0:
        return
    copy_subchannel(space.saved, 0, schedule, n)
    copy_subchannel(space.saved, 1, schedule, other)
    was_here, was_there = pattern_at(space.saved.patterns, 0), pattern_at(space.saved.patterns, 1)
    # The partner is valued without their stream on the other sub-channel, whether old or new, so
    # that the two gains add up.
    paired = j < was_there.size[0]
    partner = was_there.user[j] if paired else 0
    old_rate = was_there.rate[j] if paired else 0.0
    credit(terms, space, partner, -old_rate)
    gain = _replace(network, terms, schedule, space, n, i, was_there, j)
    place = moves.place_of(here, partner)
    new_rate = here.rate[place] if paired and place < here.size[0] else 0.0
    credit(terms, space, partner, old_rate - new_rate)
    gain += _replace(network, terms, schedule, space, other, j, was_here, i)
    credit(terms, space, partner, new_rate)
    if not gain > 0.0:
        for side, place in enumerate((n, other)):
            count(terms, schedule, space, place, -1.0)
            copy_subchannel(schedule, place, space.saved, side)
            count(terms, schedule, space, place, 1.0)


@formula
def _partner(network: Network, schedule: Schedule, n: int, i: int, seed: int) -> tuple[int, int]:
    """Another sub-channel and a place on it, or -1.

    A precoder nulls the others on its sub-channel. So two users do well in each other's place if
    each hears the other's precoder well.
    """
    here, n_subchannels = pattern_at(schedule.patterns, n), len(schedule.use)
    k, best, top = here.user[i], (-1, -1), -np.inf
    for look in range(_LOOKS):
        other = (n + 1 + int(uniform(seed, n, 2 + look) * (n_subchannels - 1))) % n_subchannels
        there = pattern_at(schedule.patterns, other)
        if moves.place_of(there, k) < there.size[0]:
            continue
        if uniform(seed, n, 1) < _ALONE and there.size[0] < len(there.user):
            return other, there.size[0]
        for j in range(there.size[0]):
            if moves.place_of(here, there.user[j]) == here.size[0]:
                fit = _ratio(network.channel[n], schedule.precoder[n, i], there.user[j], k)
                fit *= _ratio(network.channel[other], schedule.precoder[other, j], k, there.user[j])
                score = math.log(fit) + gumbel(seed, n, 2 + look + _LOOKS * (1 + j))
                if score > top:
                    best, top = (other, j), score
    return best


@formula
def _ratio(channel: Complexes, precoder: Complexes, newcomer: int, owner: int) -> float:
    new = old = 0.0j
    for a in range(len(precoder)):
        new += channel[newcomer, a].conjugate() * precoder[a]
        old += channel[owner, a].conjugate() * precoder[a]
    return power_of(new) / power_of(old)


@inner
def _replace(
    network: Network,
    terms: Lagrangian,
    schedule: Schedule,
    space: Space,
    n: int,
    place: int,
    source: Pattern,
    i: int,
) -> float:
    """Put the source's stream i in this place; or if it has none, nothing. Returns the gain."""
    trial = space.trial
    enter(network, terms, schedule, space, n)
    before = value_of(terms, schedule, space, n)
    copy_pattern(trial, pattern_at(schedule.patterns, n))
    power = source.power[i] if i < source.size[0] else 0.0
    moves.put(trial, place, source.user[i], power, source.rate[i], source.interference_price[i])
    after = settle(network, terms, schedule, space, n, Settling(REVISE, 2, 2), -np.inf)
    count(terms, schedule, space, n, 1.0)
    return after - before
