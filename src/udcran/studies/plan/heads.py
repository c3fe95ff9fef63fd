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
    """Greedily: each step moves the head that adds most to the steps before it."""
    steps = []
    for _ in range(count):
        left = _shortlist(
            sample, case, [rrh for rrh in sample.rrhs.on_hubs if rrh not in case.fibre]
        )
        options = [replace(case, fibre=(*case.fibre, rrh)) for rrh in left]
        sample.solve(options)
        most_bps = max(map(sample.value_bps, options))
        best = next(each for each in options if sample.value_bps(each) >= most_bps * (1 - TIE))
        steps.append(FibreStep(best.fibre[-1], sample.estimate(best, case), sample.estimate(best)))
        case = best
    return tuple(steps)


def _shortlist(sample: Sample, case: Case, rrhs: list[int]) -> list[int]:
    """The busiest heads, now or with unlimited fronthaul; the busiest first, so that it wins ties.

    The first kind would free the most of the hub's time, and the second is being held back.
    """
    load = sample.outcome(case).rrh_load + sample.outcome(sample.unlimited).rrh_load
    return sorted(rrhs, key=lambda rrh: -load[rrh])[:MOST_TRIED]


def find_spare(sample: Sample, weathers: Sequence[Case]) -> Spare | None:
    """Switch off as many of the least useful heads as can go together, in every weather.

    Two heads that stand in for each other each add little alone, so the set is tested as a whole.
    None if the objective is zero, and so has no shares.
    """
    weathers = [case for case in weathers if sample.value_bps(case) > 0]
    if not weathers:
        return None
    n_rrh = len(sample.rrhs.names)

    def without(case: Case, rrhs: Sequence[int]) -> Case:
        return replace(case, off=tuple(sorted(rrhs)))

    def share_in(case: Case, rrhs: Sequence[int]) -> float:
        return 1 - sample.value_bps(without(case, rrhs)) / sample.value_bps(case)

    def loss_share(rrhs: Sequence[int]) -> float:
        return max(share_in(case, rrhs) for case in weathers)

    def loss_bps(rrhs: Sequence[int]) -> Estimate:
        worst = max(weathers, key=lambda case: share_in(case, rrhs))
        return sample.estimate(worst, without(worst, rrhs)).not_negative()

    if n_rrh <= MOST_TRIED:
        sample.solve([without(case, [rrh]) for case in weathers for rrh in range(n_rrh)])
        alone_bps = tuple(loss_bps([rrh]) for rrh in range(n_rrh))
        worth = {rrh: loss_share([rrh]) for rrh in range(n_rrh)}
        order = sorted((rrh for rrh in worth if worth[rrh] < ALMOST_NOTHING), key=worth.__getitem__)
    else:
        alone_bps = (Estimate(math.nan),) * n_rrh
        load = np.max([sample.outcome(case).rrh_load for case in weathers], axis=0)
        order = np.argsort(load, kind="stable").tolist()
    sizes = range(1, min(len(order), n_rrh - 1) + 1)
    size = bisect_left(sizes, True, key=lambda size: loss_share(order[:size]) >= ALMOST_NOTHING)
    spare = tuple(order[:size])
    return Spare(spare, loss_bps(spare), max(loss_share(spare), 0.0), alone_bps)
