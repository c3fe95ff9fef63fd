"""A plan's answers as plain sentences."""

import math

from udcran.problem import labels
from udcran.solution import relative_gap
from udcran.studies.plan.bandwidth import Need, Point
from udcran.studies.plan.heads import ALMOST_NOTHING, MOST_TRIED, Spare
from udcran.studies.plan.result import Fibre, Plan
from udcran.studies.plan.statistic import Estimate
from udcran.units import show

# The width of the 71 to 76 GHz band, the widest that a fronthaul is likely to be given.
E_BAND_HZ = 5e9
# A tenth of the smallest share that a plan passes judgement on.
NOTABLE_GAP = ALMOST_NOTHING / 10

BITS_NOT_SAMPLES = (
    "The fronthaul here carries users' bits, not I/Q samples: the heads decode. A split that sends "
    "I/Q samples, such as eCPRI's, needs many times more."
)


def answers(plan: Plan) -> list[str]:
    """The most important first."""
    sentences = [_need(plan, plan.rain, in_rain(plan))] if plan.rain else []
    sentences += [_need(plan, plan.clear_air, "in clear air"), _unlimited(plan)]
    if left := plan.left_in_rain:
        sentences.append(f"In that rain, the {_hz(left)} for clear air {_gives(left)}.")
    if given := plan.as_given:
        where = " in that rain" if plan.rain else ""
        sentences.append(f"The {_hz(given)} that was set {_gives(given)}{where}.")
        if given.bandwidth_hz != plan.heads.bandwidth_hz:
            sentences.append(
                f"At {_hz(given)} no head gains from fibre, so the heads are judged at the planned "
                f"{show(plan.heads.bandwidth_hz, 'frequency')}."
            )
    if (fibre := plan.heads.fibre) and fibre.steps:
        sentences += [_fibre(plan, fibre), _bandwidth_with_fibre(fibre)]
    elif fibre:
        sentences.append(f"{_setting(plan, rain=True)}, no head gains from fibre: none is chosen.")
    if spare := plan.heads.spare:
        sentences.append(_spare(plan, spare))
    return sentences


def notes(plan: Plan) -> list[str]:
    """What a reader must know before acting on the answers."""
    found = [BITS_NOT_SAMPLES, _about_intervals(plan)]
    if plan.target.share and plan.unlimited.objective_bps.low == 0 < plan.target_bps:
        found.append(
            "The sample is too small for an interval on the bandwidth, as even that of the rate "
            "with unlimited fronthaul reaches zero: ask for more --layouts."
        )
    if plan.heads.layouts != plan.layouts:
        found.append(
            "Drawn heads stand elsewhere in every layout, so all that is said of single heads "
            f"holds for layout 0 alone, over {plan.heads.draws} draws of its fading."
        )
    if plan.problem.objective == "proportional-fair":
        found.append("The proportional-fair rate is the geometric mean of the users' rates.")
    elif plan.problem.objective == "sum-rate" and (plan.problem.weights != 1).any():
        found.append(
            "The weighted sum rate multiplies each user's rate by their weight, so it is not the "
            "traffic carried."
        )
    if plan.lays_fibre:
        found.append(
            "The choice of fibre is greedy: each head is the best to add to those before it, "
            "which need not make the best set."
            + f" Each step tried the {MOST_TRIED} busiest heads."
            * (len(plan.rrhs.on_hubs) > MOST_TRIED)
        )
    if (
        gap := relative_gap(plan.need.at.objective_bps.value, plan.need.at.bound_bps)
    ) > NOTABLE_GAP:
        found.append(
            f"The allocations behind this plan are {gap:.1%} under their bound, so smaller "
            "differences, between heads too, may be the solver's."
        )
    if plan.problem.min_rate_bps is not None:
        found.append("A draw that misses the minimum rates counts as zero.")
    if (plan.fronthaul_bandwidth_hz or 0) > E_BAND_HZ:
        found.append(
            "That is wider than the whole 71 to 76 GHz band. The links lack power rather than "
            "spectrum: consider a nearer hub, larger antennas or fibre."
        )
    if plan.rain and not plan.weather.gas:
        found.append("Loss in oxygen and water vapour is left out; --gas (weather.gas) adds it.")
    return found


def figure_name(plan: Plan) -> str:
    """What the target applies to, such as "mean sum rate"."""
    weighted = "weighted " if (plan.problem.weights != 1).any() else ""
    name = f"{weighted}{plan.problem.objective.removesuffix('-rate')} rate"
    if plan.percentile is None:
        return f"mean {name}" if plan.layouts * plan.draws > 1 else name
    endings: dict[float, str] = {1: "st", 2: "nd", 3: "rd"} if plan.percentile // 10 != 1 else {}
    return f"{plan.percentile:g}{endings.get(plan.percentile % 10, 'th')}-percentile {name}"


def in_rain(plan: Plan) -> str:
    if plan.weather.availability:
        return f"at {show(plan.weather.availability, 'share', 8)} availability"
    return f"in rain of {show(plan.weather.rain_rate_mm_per_h or 0, 'rain-rate')}"


def _need(plan: Plan, need: Need, weather: str) -> str:
    start = f"{weather[0].upper()}{weather[1:]}, "
    wanted = f"a {figure_name(plan)} of {show(plan.target_bps, 'rate')}"
    if not plan.target_bps:
        wanted = f"any {figure_name(plan)} above zero"
    if need.bandwidth_hz is None:
        return start + _no_bandwidth(plan, need, wanted)
    if need.bandwidth_hz.value == 0:
        return f"{start}the heads on fibre or fixed links reach {wanted} with no mmWave bandwidth."
    least = _with_interval(need.bandwidth_hz, "frequency")
    return f"{start}{wanted} needs a fronthaul bandwidth of {least}.{_missed(plan, need.at)}"


def _no_bandwidth(plan: Plan, need: Need, wanted: str) -> str:
    gives = f"infinite spectrum gives {_with_interval(need.at.objective_bps, 'rate')}"
    bound = show(need.at.bound_bps, "rate", up=True)
    if need.status == "out-of-reach":
        verdict = (
            f"no bandwidth is enough for {wanted}: {gives}, and the bound proves that no "
            f"allocation exceeds {bound} on these draws."
        )
    else:
        verdict = (
            f"no bandwidth was found that gives {wanted}: {gives}, though the bound, {bound}, "
            "does not rule one out."
        )
    luck = " The shortfall is within the sampling error." * need.within_sampling_error
    return f"{verdict} {_limit(plan, need)}{luck}"


def _limit(plan: Plan, need: Need) -> str:
    count = plan.layouts * plan.draws
    mend = "a nearer hub, more power, larger antennas or fibre would help"
    return {
        "minimum-rates": f"The minimum rates are the limit: {plan.unlimited.missed_draws} of the "
        f"{count} draws miss them even with unlimited fronthaul.",
        "access": "The access link is the limit, as even unlimited fronthaul falls short: more "
        "access bandwidth, power or heads would help.",
        "rain": f"The rain fade is the limit, as it leaves the links too little power: {mend}.",
        "fixed-links": "The rates of the fibres and other fixed links are the limit.",
        "link-power": f"The power that the mmWave links receive is the limit: {mend}.",
    }[need.limit or ""]


def _missed(plan: Plan, point: Point) -> str:
    if not point.missed_draws:
        return ""
    return (
        f" There, {point.missed_draws} of the {plan.layouts * plan.draws} draws miss the minimum "
        f"rates; with unlimited fronthaul, {plan.unlimited.missed_draws}."
    )


def _unlimited(plan: Plan) -> str:
    gives = _with_interval(plan.unlimited.objective_bps, "rate")
    share = plan.target.share
    tail = f"; the target is {show(share, 'share')} of that" if share else ""
    return f"Unlimited fronthaul would give {gives}{tail}."


def _gives(point: Point) -> str:
    return f"gives {_with_interval(point.objective_bps, 'rate')}"


def _fibre(plan: Plan, fibre: Fibre) -> str:
    moves = ", then ".join(
        f"{_names(plan, [step.rrh])}, which adds {_with_interval(step.gain_bps, 'rate')}"
        for step in fibre.steps
    )
    before, after = fibre.before_bps.value, fibre.steps[-1].objective_bps.value
    change = f"takes the {figure_name(plan)} from {_shown(before)} to {_shown(after)}"
    if after <= before * (1 + ALMOST_NOTHING):
        change = f"adds almost nothing to the {figure_name(plan)} of {_shown(before)}"
    return (
        f"Move to fibre, by a greedy choice: {moves}. {_setting(plan, rain=True)}, this {change}."
        + " No further head gains from fibre there." * (len(fibre.steps) < fibre.asked)
    )


def _bandwidth_with_fibre(fibre: Fibre) -> str:
    before, after = fibre.need_before.bandwidth_hz, fibre.need_after.bandwidth_hz
    if after is None:
        return "Even with that fibre, no bandwidth reaches the target."
    needs = _with_interval(after, "frequency") if after.value else "no mmWave bandwidth"
    without = f"it needs {show(before.value, 'frequency')}" if before else "none is enough"
    return f"With that fibre the target needs {needs}; on the same draws without it, {without}."


def _spare(plan: Plan, spare: Spare) -> str:
    setting = _setting(plan, rain=False) + " and with that fibre" * plan.lays_fibre
    small = show(ALMOST_NOTHING, "share")
    if not spare.rrhs:
        tried = "each" if len(plan.rrhs.names) <= MOST_TRIED else "even the least busy"
        head = "other head" if plan.lays_fibre else "head"
        return f"{setting}, no {head} can be spared: {tried} adds {small} or more."
    one = len(spare.rrhs) == 1
    return (
        f"{setting}, {_names(plan, list(spare.rrhs))} {'adds' if one else 'add'} almost nothing: "
        f"switching {'it' if one else f'all {len(spare.rrhs)}'} off loses "
        f"{_with_interval(spare.loss_bps, 'rate')}, or {spare.loss_share:.1%}"
        f"{', in the worse of clear air and rain' if plan.rain else ''}."
    )


def _setting(plan: Plan, *, rain: bool) -> str:
    return (
        f"At {show(plan.heads.bandwidth_hz, 'frequency')}"
        + " in that rain" * (rain and plan.rain is not None)
        + " in layout 0" * (plan.heads.layouts != plan.layouts)
    )


def _about_intervals(plan: Plan) -> str:
    narrow = "One that is too narrow to show is left out."
    if plan.layouts > 1:
        return (
            f"Intervals are 95% sampling intervals over {plan.layouts} layouts; more --layouts "
            f"narrow them. {narrow} They do not cover errors in the channel or rain models."
        )
    if plan.draws > 1:
        over = f"over {plan.draws} draws of one layout"
        return f"Intervals are 95% sampling intervals {over}. {narrow}"
    return "One draw gives no sampling interval."


def _names(plan: Plan, rrhs: list[int]) -> str:
    return f"head{'s' * (len(rrhs) > 1)} {labels(plan.problem.rrh_names, rrhs)}"


def _hz(point: Point) -> str:
    return show(point.bandwidth_hz, "frequency")


def _shown(amount: float, kind: str = "rate") -> str:
    """Bandwidths are found to three digits; rates of hundreds of Mbit/s need a fourth to differ."""
    if kind == "rate":
        return show(round(amount), kind, 4 if amount >= 1e8 else 3)
    return show(amount, kind, 3)


def _with_interval(estimate: Estimate, kind: str) -> str:
    value = _shown(estimate.value, kind)
    if math.isnan(estimate.low):
        return value
    low = _shown(estimate.low, kind)
    if math.isinf(estimate.high):
        return f"{value} (95% interval from {low} up, without limit)"
    high = _shown(estimate.high, kind)
    if low == high:
        return value
    number, unit = low.split()
    start = number if number == "0" or unit == high.split()[1] else low
    return f"{value} (95% interval {start} to {high})"
