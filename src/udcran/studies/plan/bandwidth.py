"""The least bandwidth that reaches a target, or the proof that there is none and why."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from udcran.studies.plan.links import budget
from udcran.studies.plan.sample import Case, Sample
from udcran.studies.plan.search import ENDLESS_HZ, bracket, interpolated, rounded
from udcran.studies.plan.statistic import Estimate
from udcran.studies.plan.target import Target

# The answer is found to 1%. Its interval is tens of times wider, so a chord serves for its ends.
ANSWER_RATIO = 1.01
INTERVAL_RATIO = 1.5
# This much of the answer is solved as well, and must fall short.
JUST_LESS = 0.95
# The curve is drawn over these multiples of the answer, or else of the access band.
AROUND_ANSWER = (0.25, 0.5, 1.25, 2.0, 4.0)
WITHOUT_ANSWER = (0.25, 1.0, 4.0, 16.0, 64.0)

Status = Literal["reached", "out-of-reach", "not-reached"]
Limit = Literal["minimum-rates", "access", "fixed-links", "rain", "link-power"]


class Point(NamedTuple):
    """What a bandwidth gives."""

    bandwidth_hz: float
    objective_bps: Estimate
    bound_bps: float
    missed_draws: int


@dataclass(frozen=True)
class Need:
    """The bandwidth that the target needs in one weather.

    Attributes:
        status: "reached"; "out-of-reach" where the bound proves that no bandwidth is enough on
            these draws; "not-reached" where none was found but the bound allows one.
        bandwidth_hz: The least that is enough, or None.
        at: What that gives; with no such bandwidth, what infinite spectrum gives.
        limit: Why no bandwidth is enough, or None.
        within_sampling_error: No bandwidth is enough, but other draws might say otherwise.
        curve: Every finite bandwidth that was solved, in order.
    """

    status: Status
    bandwidth_hz: Estimate | None
    at: Point
    limit: Limit | None
    within_sampling_error: bool
    curve: tuple[Point, ...]


def find_need(sample: Sample, target: Target, case: Case, *, draw_curve: bool) -> Need:
    """Vary the bandwidth of `case`; `draw_curve` solves a few more for the sake of a plot."""
    endless = replace(case, bandwidth_hz=ENDLESS_HZ)
    # A share of nothing is reached by anything, which is no plan.
    reached = sample.value_bps(endless) > 0 and target.margin(sample, endless).value >= 0
    bandwidth = _least_bandwidth(sample, target, case) if reached else None
    if draw_curve:
        sample.solve([replace(case, bandwidth_hz=hz) for hz in _curve_hz(sample, bandwidth)])
    curve = tuple(point(sample, replace(case, bandwidth_hz=hz)) for hz in _tried_hz(sample, case))
    if bandwidth is not None:
        at = point(sample, replace(case, bandwidth_hz=bandwidth.value))
        return Need("reached", bandwidth, at, None, False, curve)
    proved = _rules_out(sample, target, endless)
    return Need(
        status="out-of-reach" if proved else "not-reached",
        bandwidth_hz=None,
        at=point(sample, endless),
        limit=_limit(sample, target, endless),
        within_sampling_error=target.margin(sample, endless).high > 0,
        curve=curve,
    )


def point(sample: Sample, case: Case) -> Point:
    missed = int(sample.outcome(case).missed.sum())
    return Point(case.bandwidth_hz, sample.estimate(case), sample.bound_bps(case), missed)


def _curve_hz(sample: Sample, least_hz: Estimate | None) -> list[float]:
    centre_hz, multiples = sample.access_hz, WITHOUT_ANSWER
    if least_hz is not None and least_hz.value > 0:
        centre_hz, multiples = least_hz.value, AROUND_ANSWER
    return [rounded(centre_hz * multiple) for multiple in multiples]


def _least_bandwidth(sample: Sample, target: Target, case: Case) -> Estimate:
    """The interval holds the bandwidths at which the margin's own interval holds zero."""

    def margin(bandwidth_hz: float) -> Estimate:
        return target.margin(sample, replace(case, bandwidth_hz=bandwidth_hz))

    def crossing(part: int, ratio: float) -> tuple[float, float]:
        tried_hz = _tried_hz(sample, case) or [_first_guess_hz(sample, target, case)]
        return bracket(lambda hz: margin(hz)[part], tried_hz, ratio)

    def interval_end(part: int) -> float:
        if margin(ENDLESS_HZ)[part] < 0:
            return math.inf
        if wired and margin(0.0)[part] >= 0:
            return 0.0
        return interpolated(lambda hz: margin(hz)[part], *crossing(part, INTERVAL_RATIO))

    value, low, high = range(3)
    wired = bool(case.fibre or sample.rrhs.fixed)
    least_hz = 0.0 if wired and margin(0.0).value >= 0 else crossing(value, ANSWER_RATIO)[1]
    # Within the solver's tolerance a flat curve can dip, and hide an earlier crossing.
    while least_hz > 0 and margin(JUST_LESS * least_hz).value >= 0:
        least_hz = crossing(value, ANSWER_RATIO)[1]
    if math.isnan(margin(least_hz).low):
        return Estimate(least_hz)
    return Estimate(least_hz, min(interval_end(high), least_hz), max(interval_end(low), least_hz))


def _first_guess_hz(sample: Sample, target: Target, case: Case) -> float:
    """Where the best link could just carry the target's traffic: close, and free of solves."""
    endless = replace(case, bandwidth_hz=ENDLESS_HZ)
    total_bps = sample.outcome(endless).total_bps.mean()
    traffic_bps = total_bps * target.rate_bps(sample) / sample.value_bps(endless)

    @cache
    def margin(bandwidth_hz: float) -> float:
        source = sample.source_for(replace(case, bandwidth_hz=bandwidth_hz))
        links = budget(source, sample.seed, sample.rrhs)
        return links.rate_bps[~np.isnan(links.loss_db)].max(initial=0) - traffic_bps

    _, enough_hz = bracket(margin, [sample.access_hz], 1.1)
    return enough_hz if enough_hz < math.inf else sample.access_hz


def _tried_hz(sample: Sample, case: Case) -> list[float]:
    """The bandwidths, short of the endless one, at which `case` has been solved."""
    alike = (c for c in sample.outcomes if replace(c, bandwidth_hz=case.bandwidth_hz) == case)
    return sorted(c.bandwidth_hz for c in alike if 0 < c.bandwidth_hz < ENDLESS_HZ)


def _rules_out(sample: Sample, target: Target, case: Case) -> bool:
    """A share is taken of the rate found, which is at most the optimum: the proof stays sound."""
    bound_bps = sample.bound_bps(case)
    return bound_bps == 0 or bound_bps < target.rate_bps(sample)


def _limit(sample: Sample, target: Target, endless: Case) -> Limit:
    """The first of these whose removal would bring the target within reach."""

    def reaches(case: Case) -> bool:
        return sample.value_bps(case) > 0 and target.margin(sample, case).value >= 0

    if not reaches(sample.unlimited):
        outcome = sample.outcome(sample.unlimited)
        served_bps = outcome.objective_bps[~outcome.missed]
        others_reach = not served_bps.size or sample.statistic.of(served_bps) >= target.fixed_bps
        return "minimum-rates" if np.any(outcome.missed) and others_reach else "access"
    if endless.rain and reaches(replace(endless, rain=False)):
        return "rain"
    fixed = (*sample.rrhs.fixed, *endless.fibre)
    if fixed and reaches(replace(endless, unlimited=fixed)):
        return "fixed-links"
    return "link-power"
