"""Visit the sub-channels in turn, and improve each by local search with the others fixed.

A visit first lets the streams adapt to the prices. It then tries new sets of heads, and the streams
of the neighbour that was visited last, whose channel is often alike. It adds users while that pays,
and tries the moves of highest predicted gain, which it keeps by Metropolis's rule. This finds good
allocations, and proves nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Ints
from udcran.base.jit import formula, inner, kernel
from udcran.solver import utility
from udcran.solver.numerics.draws import gumbel, uniform
from udcran.solver.spatial.network import NO_CAP, Network
from udcran.solver.spatial.uplink import filters, moves, powers
from udcran.solver.spatial.uplink.exchange import try_exchange
from udcran.solver.spatial.uplink.filters import FRESH, KEEP, REVISE
from udcran.solver.spatial.uplink.schedule import (
    Lagrangian,
    Schedule,
    Settling,
    Space,
    begin,
    count,
    enter,
    settle,
    stream_value,
    value_of,
)
from udcran.solver.spatial.uplink.workspace import Pattern, copy_pattern, pattern_at

# Of a stream's value: the noise on predicted gains. With none, every visit tries the same moves.
_NOISE = 0.2
# A move that is predicted to lose more than this, likewise, is not tried. At zero, good moves would
# be missed: the prediction leaves out that the other streams' powers adapt.
_UNLIKELY = 0.5
# A pattern grows by one part in this many at a time. Newcomers who join together do not see each
# other, and with fewer at a time, hundreds of streams take too many rounds.
_GROWTH = 4
# A stream at its cap that needs less than this share of its water level has power to spare.
_SPARE = 0.25


@by_reference
class Sweep(NamedTuple):
    """What to do on each sub-channel."""

    stop: Ints  # (1,) set by another thread to end it
    subchannels: Ints  # in the order of their visits
    seed: int
    settling: Settling  # for the streams in hand
    searches: bool = False  # whether the sets of heads and the users may change
    trials: int = 0  # moves to try
    covers: bool = False  # whether to add users who must be served and are not
    switches: int = 0  # single changes to a set of heads, to try
    exchanges: int = 0  # with other sub-channels, to try
    temperature: float = 0.0  # of a stream's value: how much a move may lose, on average


@kernel
def sweep(
    network: Network, terms: Lagrangian, schedule: Schedule, space: Space, job: Sweep
) -> None:
    """Improve the schedule."""
    begin(terms, schedule, space)
    last = -2
    for n in job.subchannels:
        if job.stop[0]:
            return
        enter(network, terms, schedule, space, n)
        _visit(network, terms, schedule, space, job, n, last if abs(n - last) == 1 else -1)
        count(terms, schedule, space, n, 1.0)
        last = n
    for turn in range(job.exchanges):
        for n in job.subchannels:
            if not job.stop[0]:
                try_exchange(network, terms, schedule, space, n, job.seed + turn + 1)


@inner
def _visit(
    network: Network,
    terms: Lagrangian,
    schedule: Schedule,
    space: Space,
    job: Sweep,
    n: int,
    neighbour: int,
) -> None:
    best, trial, steps = pattern_at(schedule.patterns, n), space.trial, job.settling.steps
    value = _adapt(network, terms, schedule, space, job.settling, n)
    if job.covers:
        copy_pattern(trial, best)
        _predict(network, space)
        if _cover(terms, space):
            value = settle(network, terms, schedule, space, n, Settling(KEEP, 1, steps), -np.inf)
    if not job.searches:
        return
    how = FRESH if job.seed % 2 else REVISE
    if best.size[0] and job.trials and how > job.settling.how:
        copy_pattern(trial, best)
        value = settle(network, terms, schedule, space, n, Settling(how, 2, steps), value)
    if neighbour >= 0:
        copy_pattern(trial, pattern_at(schedule.patterns, neighbour))
        value = settle(network, terms, schedule, space, n, Settling(REVISE, 2, steps), value)
    # With gains alone, heads send together only to a user who is alone. No single move gets there.
    if network.gains_alone and moves.leave_alone(network, space.prices, trial, n, value):
        value = settle(network, terms, schedule, space, n, Settling(REVISE, 1, steps), value)
    for draw in range(job.switches):
        copy_pattern(trial, best)
        i = int(uniform(job.seed - 3, n, 2 * draw) * best.size[0])
        m = int(uniform(job.seed - 3, n, 2 * draw + 1) * len(network.cost))
        if best.size[0] and moves.switch_head(network, space.prices, trial, i, m):
            value = settle(network, terms, schedule, space, n, Settling(KEEP, 2, steps), value)
    size = -1
    while best.size[0] > size and not job.stop[0]:
        size = best.size[0]
        copy_pattern(trial, best)
        _predict(network, space)
        if _grow(space.moves, trial, job, n):
            _make_room(network, space, trial)
            value = settle(network, terms, schedule, space, n, Settling(REVISE, 2, steps), value)
    scale = stream_value(space, best)
    for place in range(len(space.moves.list)):
        if space.moves.list[place].gain > -np.inf:
            space.moves.list[place].gain += _NOISE * scale * gumbel(job.seed, n, place)
    for draw in range(job.trials):
        move = space.moves.list[_best_move(space.moves)]
        if job.stop[0] or not move.gain > -_UNLIKELY * scale:
            return
        move.gain = -np.inf
        copy_pattern(trial, best)
        if moves.apply(move, trial):
            _make_room(network, space, trial)
            bar = value + job.temperature * scale * math.log(uniform(job.seed - 1, n, draw))
            found = settle(network, terms, schedule, space, n, Settling(REVISE, 3, steps), bar)
            value = found if found > bar else value


@formula
def _adapt(
    network: Network,
    terms: Lagrangian,
    schedule: Schedule,
    space: Space,
    settling: Settling,
    n: int,
) -> float:
    """Let the streams follow the prices. New sets of heads must gain: all streams choose at once,
    and can each drop a head on which the others rely."""
    best = pattern_at(schedule.patterns, n)
    if settling.how != KEEP:
        before = value_of(terms, schedule, space, n)
        copy_pattern(space.trial, best)
        after = settle(network, terms, schedule, space, n, settling, before)
        if after > before:
            return after
    copy_pattern(space.trial, best)
    kept = Settling(KEEP, settling.rounds, settling.steps)
    return settle(network, terms, schedule, space, n, kept, -np.inf)


@formula
def _predict(network: Network, space: Space) -> None:
    prices, receiver, selection, links = space.prices, space.receiver, space.selection, space.links
    filters.set_filters(network, prices, receiver, selection, links, space.trial, KEEP)
    powers.measure(network, prices, links, space.trial)
    moves.predict(network, prices, receiver, selection, links, space.trial, space.moves)


@formula
def _best_move(candidates: moves.Moves) -> int:
    best = 0
    for place in range(len(candidates.list)):
        if candidates.list[place].gain > candidates.list[best].gain:
            best = place
    return best


@inner
def _grow(candidates: moves.Moves, trial: Pattern, job: Sweep, n: int) -> bool:
    """Add the users of highest predicted gain. Returns whether there were any.

    When it is hot, the first user of an empty sub-channel is drawn at random.
    """
    size = trial.size[0]
    for _ in range(1 + size // _GROWTH):
        best, top = -1, 0.0
        for k in range(len(candidates.list) // 2):
            gain = candidates.list[k].gain
            if size == 0 and job.temperature > 0.0:
                gain *= uniform(job.seed - 2, n, k)
            if candidates.list[k].joins >= 0 and gain > top:
                best, top = k, gain
        if best >= 0:
            moves.apply(candidates.list[best], trial)
            candidates.list[best].gain = 0.0  # It may still be tried by itself.
    return trial.size[0] > size


@formula
def _cover(terms: Lagrangian, space: Space) -> bool:
    """Add the users who have no rate, must have one, and are predicted to gain here.

    They are not put on trial: the gain of a user with a tiny weight is lost in the others' noise.
    """
    added = False
    for k in range(len(terms.utility)):
        user, move = space.prices.utility[k], space.moves.list[k]
        unserved = user.price > 0.0 and user.start < terms.utility[k].start * (1.0 + 1e-6)
        if unserved and move.joins >= 0 and move.gain > 0.0:
            added |= moves.apply(move, space.trial)
    return added


@formula
def _make_room(network: Network, space: Space, trial: Pattern) -> None:
    """Give streams at their cap their water level.

    At their least power they would be nulled too little, and would take many steps to regain the
    cap beside a newcomer. From above, they keep it all the way.
    """
    if network.cap < NO_CAP:
        for i in range(trial.size[0]):
            slope = utility.slopes(space.prices.utility[trial.user[i]], trial.rate[i])[0]
            level = slope / (1.0 + trial.interference_price[i])
            if 0.0 < trial.power[i] < _SPARE * level and trial.rate[i] > 0.9 * network.cap:
                trial.power[i] = level
