"""A whole allocation in the dual uplink, and how one sub-channel of it is replaced.

A sub-channel is entered, which fixes what the others give each user and take of each limit. A
trial pattern then settles: its filters and powers adapt to each other and to the prices. It is
kept if it raises the augmented Lagrangian

    Σ U(r) - Σ q - the fronthaul's cost - N·Σ over heads of κ·(x - 1)²/(x + 1)

where x is a head's power over its budget. That last term does not steer the powers. It stands for
what will be lost when μ brings x back to 1.
"""

import math
from typing import NamedTuple

import numpy as np

from udcran.base.by_reference import by_reference
from udcran.base.checks import Complexes, Floats
from udcran.base.jit import formula, inner
from udcran.solver import utility
from udcran.solver.numerics import complex_rows as rows
from udcran.solver.numerics import vector
from udcran.solver.spatial.network import Network, power_of, times
from udcran.solver.spatial.uplink import filters, fronthaul, moves, powers, workspace
from udcran.solver.spatial.uplink.filters import KEEP, REVISE
from udcran.solver.spatial.uplink.workspace import Pattern, Patterns, copy_pattern, pattern_at

# A trial is given up if, after its first round, it is behind by this share of a stream's value;
# and by `_LESS_HOPE` times as much after each later one. With less, good moves are given up.
_HOPE, _LESS_HOPE = 0.25, 0.25


@by_reference
class Schedule(NamedTuple):
    """A whole allocation, which keeps the limits only as far as the prices are right."""

    patterns: Patterns  # (N,)
    use: Floats  # (N, limits) each head's power, and each pool's load
    precoder: Complexes  # (N, S, A)


@by_reference
class Lagrangian(NamedTuple):
    """The multipliers and penalties of a sweep."""

    prices: Floats  # μ and λ
    penalty: Floats  # (limits,) κ
    utility: utility.Utilities  # (K,) for a user who has no rate on any other sub-channel


class Settling(NamedTuple):
    """How a trial settles."""

    how: int  # its heads are chosen, in every other round
    rounds: int  # of filters
    steps: int  # of powers in the first round. A later one has one.


@by_reference
class Space(NamedTuple):
    """For one thread."""

    prices: workspace.Prices
    receiver: workspace.Receiver
    selection: workspace.Selection
    links: workspace.Links
    moves: moves.Moves
    trial: Pattern
    saved: Schedule  # two sub-channels, as they were before an exchange
    rest: Floats  # (limits,) the other sub-channels' use, over N
    use: Floats  # (limits,) the trial's
    system: Floats  # (S, S) the downlink's
    excess: Floats  # (S,) of its diagonal
    downlink: Floats  # (S,) its solution


def new_schedule(network: Network, n_subchannels: int) -> Schedule:
    """One in which nobody is served."""
    size = network.channel.shape[2]
    patterns = workspace.new_patterns(network, n_subchannels)
    precoder = np.zeros((*patterns.user.shape, size), complex)
    return Schedule(patterns, np.zeros((n_subchannels, network.n_limits)), precoder)


def new_space(network: Network) -> Space:
    """One for each thread."""
    streams = workspace.most_streams(network)
    return Space(
        *workspace.new_uplink(network),
        moves.new_moves(network),
        workspace.new_patterns(network),
        new_schedule(network, 2),
        np.zeros(network.n_limits),
        np.zeros(network.n_limits),
        np.zeros((streams, streams)),
        np.zeros(streams),
        np.zeros(streams),
    )


@inner
def begin(terms: Lagrangian, schedule: Schedule, space: Space) -> None:
    """Take up these prices, and count every sub-channel."""
    prices = space.prices
    vector.copy(prices.power, terms.prices, len(prices.power))
    vector.fill(space.rest, 0.0, len(space.rest))
    for k in range(len(prices.utility)):
        prices.utility[k] = terms.utility[k]
    for n in range(len(schedule.use)):
        count(terms, schedule, space, n, 1.0)


@inner
def enter(network: Network, terms: Lagrangian, schedule: Schedule, space: Space, n: int) -> None:
    """Take a sub-channel out of the count, to work on it. `count` puts it back."""
    prices, n_rrh = space.prices, len(network.cost)
    count(terms, schedule, space, n, -1.0)
    for p in range(len(prices.pools)):
        penalty, pool = terms.penalty[n_rrh + p], prices.pools[p]
        pool.idle_price = terms.prices[n_rrh + p] + penalty * (space.rest[n_rrh + p] - 1.0)
        pool.penalty = penalty / len(schedule.use)
    if len(network.links):
        for k in range(len(prices.may_send)):
            for m in range(n_rrh):
                prices.may_send[k, m] = network.links[n, k, m]
    workspace.whiten(network, n, prices.power, space.receiver.channel)


@inner
def count(terms: Lagrangian, schedule: Schedule, space: Space, n: int, sign: float) -> None:
    """Add a sub-channel to the users' rates and the limits' use, or with -1 take it out."""
    pattern = pattern_at(schedule.patterns, n)
    vector.add(space.rest, schedule.use[n], sign / len(schedule.use), len(space.rest))
    for i in range(pattern.size[0]):
        credit(terms, space, pattern.user[i], sign * pattern.rate[i])


@formula
def credit(terms: Lagrangian, space: Space, k: int, rate: float) -> None:
    """Add to what user k has on the other sub-channels."""
    user = space.prices.utility[k]
    user.start = max(user.start + user.scale * rate, terms.utility[k].start)


@inner
def value_of(terms: Lagrangian, schedule: Schedule, space: Space, n: int) -> float:
    """What the sub-channel that has been entered is worth as it stands."""
    pattern, prices = pattern_at(schedule.patterns, n), space.prices
    total = -vector.dot(prices.power, schedule.use[n], len(prices.power))
    for i in range(pattern.size[0]):
        total += utility.value(prices.utility[pattern.user[i]], pattern.rate[i])
    for p in range(len(prices.pools)):
        prices.pools[p].load = schedule.use[n, len(prices.power) + p]
    total -= fronthaul.total_cost(prices.pools)
    return total - _imbalance(terms, space, schedule.use[n], len(schedule.use))


@formula
def stream_value(space: Space, pattern: Pattern) -> float:
    """The mean of U′(r)·r over the streams: the scale of what a move can gain."""
    total = 0.0
    for i in range(pattern.size[0]):
        slope = utility.slopes(space.prices.utility[pattern.user[i]], pattern.rate[i])[0]
        total += slope * pattern.rate[i]
    return total / max(pattern.size[0], 1)


@inner
def settle(
    network: Network,
    terms: Lagrangian,
    schedule: Schedule,
    space: Space,
    n: int,
    settling: Settling,
    to_beat: float,
) -> float:
    """Let the trial adapt, and keep it if it beats that value. Returns the higher of the two."""
    prices, links, trial = space.prices, space.links, space.trial
    margin = _HOPE * stream_value(space, pattern_at(schedule.patterns, n))
    for turn in range(settling.rounds):
        how = settling.how if turn == 0 else KEEP if turn % 2 else min(settling.how, REVISE)
        copy_pattern(trial, trial)
        filters.set_filters(network, prices, space.receiver, space.selection, links, trial, how)
        found = powers.measure(network, prices, links, trial)
        for _ in range(settling.steps if turn == 0 else min(settling.steps, 1)):
            powers.set_powers(network, prices, links, trial)
            found = powers.measure(network, prices, links, trial)
        if found > to_beat:
            _set_use(network, space)
            found -= _imbalance(terms, space, space.use, len(schedule.use))
        if found > to_beat:
            to_beat = found
            _keep(network, schedule, space, n)
        elif found < to_beat - margin:
            break
        margin *= _LESS_HOPE
    return to_beat


@formula
def _set_use(network: Network, space: Space) -> None:
    trial, use, prices = space.trial, space.use, space.prices
    powers.set_downlink(space.links, trial, space.system, space.excess, space.downlink)
    vector.fill(use, 0.0, len(use))
    for i in range(trial.size[0]):
        for m in range(len(prices.power)):
            if trial.heads[i, m]:
                for a in range(m * network.antennas, (m + 1) * network.antennas):
                    share = power_of(rows.entry(space.receiver.filters[i], a))
                    use[m] += space.downlink[i] * share / prices.power[m]
    for p in range(len(prices.pools)):
        use[len(prices.power) + p] = prices.pools[p].load


@formula
def _imbalance(terms: Lagrangian, space: Space, use: Floats, n_subchannels: int) -> float:
    total = 0.0
    for m in range(len(space.prices.power)):
        x = max(space.rest[m], 0.0) + use[m] / n_subchannels
        total += terms.penalty[m] * (x - 1.0) ** 2 / (x + 1.0)
    return total * n_subchannels


@formula
def _keep(network: Network, schedule: Schedule, space: Space, n: int) -> None:
    """After `_set_use`, make the trial this sub-channel's streams."""
    trial, kept = space.trial, 0
    vector.copy(schedule.use[n], space.use, len(space.use))
    copy_pattern(pattern_at(schedule.patterns, n), trial)
    for i in range(trial.size[0]):
        if trial.power[i] > 0.0:
            for m in range(len(space.prices.power)):
                amplitude = math.sqrt(space.downlink[i] / space.prices.power[m])
                for a in range(m * network.antennas, (m + 1) * network.antennas):
                    direction = rows.entry(space.receiver.filters[i], a)
                    schedule.precoder[n, kept, a] = times(direction, amplitude)
            kept += 1


@inner
def copy_subchannel(target: Schedule, place: int, source: Schedule, n: int) -> None:
    """From one schedule to another."""
    copy_pattern(pattern_at(target.patterns, place), pattern_at(source.patterns, n))
    vector.copy(target.use[place], source.use[n], source.use.shape[1])
    for i in range(source.patterns.size[n, 0]):
        for a in range(source.precoder.shape[2]):
            target.precoder[place, i, a] = source.precoder[n, i, a]
