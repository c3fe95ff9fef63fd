"""Which heads deserve fibre, and which add almost nothing."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from udcran.studies.plan.sample import Case, Sample
from udcran.studies.plan.statistic import Estimate

# Trying one head costs a solve of every draw, so among more heads than this their loads choose.
MOST_TRIED = 16
# Heads add almost nothing if losing them all costs less than this share of the objective.
ALMOST_NOTHING = 0.01
# Choices this close differ by less than the solver resolves.
TIE = 1e-5
# The solver's tolerance: a smaller share of the objective cannot be told from nothing.
RESOLVED = 1e-4


class FibreStep(NamedTuple):
    """One more head on fibre: what that adds to those before it, and the objective then."""

    rrh: int
    gain_bps: Estimate
    objective_bps: Estimate


@dataclass(frozen=True)
class Spare:
    """The heads that can be switched off together for almost no loss.

    Attributes:
        rrhs: Those heads, the least useful first.
        loss_bps: What switching them all off loses.
        loss_share: The same, as a share of the objective.
        alone_bps: What switching off each head alone loses; NaN past `MOST_TRIED` heads.
    """

    rrhs: tuple[int, ...]
    loss_bps: Estimate
    loss_share: float
    alone_bps: tuple[Estimate, ...]


def choose_fibre(sample: Sample, case: Case, count: int) -> tuple[FibreStep, ...]:
    """Greedily: each step moves the head that adds most to the steps before it.

    Steps at the end that add nothing are left out, so there may be fewer than `count`, or none.
    """
    steps = []
    for _ in range(count):
        left = _shortlist(
            sample, case, [rrh for rrh in sample.rrhs.on_hubs if rrh not in case.fibre]
        )
        options = [replace(case, fibre=(*case.fibre, rrh)) for rrh in left]
        sample.solve(options)
        most_bps = max(map(sample.value_bps, options))
        best = next(each for each in options if sample.value_bps(each) >= most_bps * (1 - TIE))
        steps.append(FibreStep(best.fibre[-1], _gain(sample, best, case), sample.estimate(best)))
        case = best
    while steps and not steps[-1].gain_bps.value:
        steps.pop()
    return tuple(steps)


def _gain(sample: Sample, better: Case, worse: Case) -> Estimate:
    """What one case gives over another; exactly zero if the solver cannot tell them apart."""
    gain = sample.estimate(better, worse)
    if gain.value > RESOLVED * sample.value_bps(better):
        return gain
    if gain.high > RESOLVED * sample.value_bps(better):
        return Estimate(0.0, 0.0, gain.high)
    return Estimate(0.0) if math.isnan(gain.low) else Estimate(0.0, 0.0, 0.0)


def _shortlist(sample: Sample, case: Case, rrhs: list[int]) -> list[int]:
    """The busiest heads, now or with unlimited fronthaul; the busiest first, so that it wins ties.

    The first kind would free the most of the hub's time, and the second is being held back.
    """
    load = sample.outcome(case).rrh_load + sample.outcome(sample.unlimited).rrh_load
    return sorted(rrhs, key=lambda rrh: -load[rrh])[:MOST_TRIED]


def find_spare(sample: Sample, weathers: Sequence[Case]) -> Spare | None:
    """Switch off as many of the least useful heads as can go together, in every weather.

    Two heads that stand in for each other each add little alone, so the set is tested as a whole.
    Heads just chosen for fibre stay. None if that is all of them, or if the objective is zero.
    """
    loss = _Loss(sample, [case for case in weathers if sample.value_bps(case) > 0])
    rrhs = range(len(sample.rrhs.names))
    candidates = [rrh for rrh in rrhs if rrh not in weathers[0].fibre]
    if not (loss.weathers and candidates):
        return None
    if len(rrhs) <= MOST_TRIED:
        sample.solve([_without(case, [rrh]) for case in loss.weathers for rrh in rrhs])
        alone_bps = tuple(loss.rate_bps([rrh]) for rrh in rrhs)
        spare = _one_by_one(loss, candidates)
    else:
        alone_bps = (Estimate(math.nan),) * len(rrhs)
        spare = _least_busy(loss, candidates)
    return Spare(tuple(spare), loss.rate_bps(spare), max(loss.share(spare), 0.0), alone_bps)


class _Loss(NamedTuple):
    """What switching heads off loses, in the weather where that is the larger share."""

    sample: Sample
    weathers: list[Case]

    def share(self, rrhs: Sequence[int]) -> float:
        return max(self._share_in(case, rrhs) for case in self.weathers)

    def is_small(self, rrhs: Sequence[int]) -> bool:
        return all(self._share_in(case, rrhs) < ALMOST_NOTHING for case in self.weathers)

    def rate_bps(self, rrhs: Sequence[int]) -> Estimate:
        worst = max(self.weathers, key=lambda case: self._share_in(case, rrhs))
        return _gain(self.sample, worst, _without(worst, rrhs))

    def _share_in(self, case: Case, rrhs: Sequence[int]) -> float:
        return 1 - self.sample.value_bps(_without(case, rrhs)) / self.sample.value_bps(case)


def _one_by_one(loss: _Loss, candidates: list[int]) -> list[int]:
    spare: list[int] = []
    for rrh in sorted(candidates, key=lambda rrh: loss.share([rrh])):
        if loss.is_small([rrh]) and loss.is_small([*spare, rrh]):
            spare.append(rrh)
    return spare


def _least_busy(loss: _Loss, candidates: list[int]) -> list[int]:
    """Bisect on how many go, which tries log2 of the heads' number of sets."""
    load = np.max([loss.sample.outcome(case).rrh_load for case in loss.weathers], axis=0)
    order = sorted(candidates, key=lambda rrh: load[rrh])
    sizes = range(1, len(order) + 1)
    return order[: bisect_left(sizes, True, key=lambda size: not loss.is_small(order[:size]))]


def _without(case: Case, rrhs: Sequence[int]) -> Case:
    return replace(case, off=tuple(sorted(rrhs)))
