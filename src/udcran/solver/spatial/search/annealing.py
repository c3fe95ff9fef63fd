"""How long to search, and the sweeps of one cycle of annealing.

Sweeps that move users come first. Along them θ rises to 1, the temperature falls, and the
penalties stiffen. Sweeps that move nobody follow, in which the prices converge. The effort depends
on the problem alone, and never on the clock, so that a solve can be repeated.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from udcran.solver import utility
from udcran.solver.spatial.network import Network
from udcran.solver.spatial.search.multipliers import HARD, Stage

_SOFT = 0.3  # The lowest first θ. With a lower one, users who have been served are soon forgotten.
# α at the start, as moves end, and as prices converge. Trials settle slowly with a higher one, and
# with a lower one the worst user's rate is traded away.
_ALPHAS = 2, 4, 6
# On the pools' κ, at the end. With less, sets of heads swing between too few and too many.
_STIFFEST = 8.0
_HOT = 0.15  # The first temperature, for a search with no soft start. Hotter loses what it found.
_SOFT_PART = 0.6  # Of the sweeps that move users: those in which θ and the temperature change.
_LOWERING = 3  # Sweeps in which the least prices fall.
_JUDGED = 4  # One converging sweep in this many is made feasible, which costs about a sweep.
# Limits on `_work` times the sweeps: of further cycles, and of the first beyond its least length.
# Lower ones cost rate, and higher ones make large networks slow. With no fronthaul to pay for,
# weighted MMSE leaves less to gain.
_FOR_CYCLES, _FOR_ONE, _FOR_ONE_ON_FIBRE = 2e7, 7e7, 2e6
_MANY_STREAMS = 300  # In all. With this many, luck averages out, and one cycle is as good as more.
# With more `_work`, annealing adds under 1% to weighted MMSE, unless it chooses sets of heads.
_MOST_WORK, _MOST_WITH_SETS = 4e6, 3e7


class Effort(NamedTuple):
    """Of a whole search."""

    cycles: int  # zero for no annealing
    moving: int  # sweeps in a cycle that move users
    converging: int  # the most that follow
    trials: int  # moves to try on each sub-channel, in each sweep
    switches: int  # of one head, likewise
    exchanges: int  # between sub-channels, likewise
    first_share: float  # θ
    first_temperature: float


class Step(NamedTuple):
    """One sweep."""

    stage: Stage
    moves: bool = False
    temperature: float = 0.0
    judged: bool = False  # whether its allocation is made feasible, and compared with the best


def effort_for(network: Network) -> Effort:
    """The fewer streams each user has, the more each choice matters, and the longer the search.

    Errors on different sub-channels average out, so sweeps and trials fall as the square root.
    Exchanges and single switches of heads fall faster: with many streams, other moves do their job.
    """
    n_subchannels, n_users, n_antennas = network.channel.shape
    needy = int(np.count_nonzero(network.users["row"] >= 0))
    streams = min(network.most_users, max(n_antennas, math.ceil(needy / n_subchannels)))
    each = n_subchannels * min(streams / max(needy, 1), 1.0)
    work = _work(network, streams)
    # Multipliers take a dozen sweeps to settle, and a second cycle to act on their final values.
    searched = utility.has_multipliers(network.term, network.users)
    least_sweeps = 12 if searched else 7 if needy else 4
    for_one = _FOR_ONE if network.cost.any() else _FOR_ONE_ON_FIBRE
    moving = _within(min(max(40 / each**0.5, least_sweeps), for_one / work), 4, 16)
    trials = max(_within(24 / each**0.5, 2, 6), n_users // (2 * n_subchannels))
    trials = min(trials, int(_FOR_ONE / work / moving))
    sets_matter = network.gains_alone or network.cost.any()
    switches = min(int(20 / n_subchannels**0.9), 3 * trials) if sets_matter else 0
    exchanges = min(int(40 / each**1.5), 8, trials + 2) if needy and n_subchannels > 1 else 0
    affordable = min(_FOR_CYCLES / work / moving, 32) / max(each, 1)
    affordable = min(affordable, _MANY_STREAMS / (n_subchannels * streams))
    cycles = _within(affordable, 2 if searched and trials else 1, 12)
    if n_subchannels == 1 and needy == n_users and not (sets_matter or searched):
        cycles = 1  # Who is served, and by which heads, is no choice.
    if work > (_MOST_WITH_SETS if sets_matter else _MOST_WORK):
        cycles = 0
    share = min(max(_SOFT, 1 / n_subchannels, each / 16), 1.0) if needy else 1.0
    hot = _HOT if share == 1 and cycles > 2 else 0.0
    return Effort(cycles, moving, 3 * moving // 2, trials, switches, exchanges, share, hot)


def _work(network: Network, streams: int) -> float:
    """About the cost of one round of filters on every sub-channel."""
    n_subchannels, n_users, n_antennas = network.channel.shape
    each_filter = (n_antennas + 8) ** (1 if network.gains_alone else 2)
    return float(n_subchannels * (streams + n_users / 8) * each_filter)


def _within(wanted: float, least: int, most: int) -> int:
    return max(least, round(min(wanted, most)))


def cycle(effort: Effort) -> Iterator[Step]:
    """Each sweep that moves users is followed by one that lets the prices catch up."""
    first, middle, last = _ALPHAS
    for turn in range(effort.moving):
        done = turn / effort.moving
        soft = max(1 - done / _SOFT_PART, 0.0)
        alpha = round(first * (middle / first) ** min(1.25 * done, 1))
        stage = Stage(HARD * effort.first_share**soft, alpha, _STIFFEST**done, 0.0)
        yield Step(stage, moves=True, temperature=effort.first_temperature * soft)
        yield Step(stage, judged=stage.is_hard and effort.cycles > 1)
    for turn in range(1, effort.converging + 1):
        stage = Stage(HARD, last, _STIFFEST, min(turn / _LOWERING, 1.0))
        yield Step(stage, judged=(effort.converging - turn) % _JUDGED == 0)
