"""`plan`: put a fronthaul engineer's questions to the solver, in order."""

import warnings
from dataclasses import replace
from numbers import Real
from typing import Any

from udcran.errors import InputError, InputWarning
from udcran.files.scenario_checks import rates_are_fixed
from udcran.files.source import Source, open_source
from udcran.problem import Problem
from udcran.radio.setup import Weather
from udcran.solve import solve
from udcran.studies.checks import check_progress, whole_number
from udcran.studies.engine import Progress
from udcran.studies.plan.bandwidth import Need, find_need, point
from udcran.studies.plan.heads import MOST_TRIED, choose_fibre, find_spare
from udcran.studies.plan.links import Rrhs, budget
from udcran.studies.plan.result import Fibre, Heads, Plan
from udcran.studies.plan.sample import Case, Sample, Tally
from udcran.studies.plan.statistic import Statistic
from udcran.studies.plan.target import Target
from udcran.studies.workers import Workers

# Layouts differ far more than the draws of one do, so they get most of the solves.
LAYOUTS, DRAWS = 20, 5
# Fewer layouts than this make Student's interval uselessly wide.
FEWEST_LAYOUTS = 4
# A case gets about this many channel gains in all, so that a larger network gets fewer draws.
GAINS_PER_CASE = 4_000_000
# Within one layout only the fading changes, and this many draws average it well.
DRAWS_OF_ONE_LAYOUT = 20
# With more heads a scarce fronthaul takes seconds to solve, too long to spend on a plot alone.
MOST_RRHS_FOR_CURVE = 64
# About how many cases one search for a bandwidth solves; only the progress bar uses it.
CASES_PER_SEARCH = 13


def plan(
    source: Any = None,
    *,
    target: str = "95%",
    percentile: float | None = None,
    availability: str | None = None,
    fibre: int = 0,
    layouts: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Find the least fronthaul bandwidth that reaches a target, and which heads deserve fibre.

    Every bandwidth is tried on the same draws. A draw that misses the minimum rates counts as zero.

    Args:
        source: A `Scenario` or its file; None for the paper's setting. A `Problem` or a channel
            file has no places, so its heads all stand `layout.hub_distance` from the hub.
        target: A rate such as "200Mbps", or a share such as "95%" of what unlimited fronthaul
            would give.
        percentile: Judge this percentile of the draws in place of their mean: with 5, all but 5%
            of the draws reach the target.
        availability: Plan for the rain fade that is not exceeded for this share of the year,
            such as "99.99%", as well as for clear air. It sets `weather.availability`.
        fibre: How many heads to move to fibre.
        layouts: How many layouts. By default 20, or fewer for a large network.
        draws: How many draws of each. By default 5, or fewer for a large network.
        seed: Picks the layouts and draws, as in `Scenario.draw`.
        workers: How many processes. By default every core, unless the work is over in seconds.
        progress: Called with the solves done and the solves expected.

    Returns:
        A plan. Its `fronthaul_bandwidth_hz` is None if no bandwidth is enough, and its
        `to_dict()` holds every figure, with the keys of `udcran plan --json`.

    Raises:
        InputError: For a bad argument, or a network with no mmWave link.
    """
    goal, seed = Target.read(target), whole_number(seed, "seed", least=0)
    check_progress(progress)
    opened = open_source(source, seed=seed)
    given = "fronthaul.bandwidth" in opened.scenario.given
    opened = _with_link_budget(opened, availability)
    first = opened.with_settings({"fronthaul.bandwidth": "0Hz"}).draw(seed)
    rrhs = Rrhs.of(first)
    fibre = _fibre_count(fibre, rrhs)
    layouts, draws = _sample_size(opened, first, layouts, draws)
    statistic = _statistic(percentile, layouts * draws)
    with Workers(workers) as pool:
        sample = Sample(opened, rrhs, seed, layouts, draws, statistic, pool, Tally(progress))
        return _answer(sample, goal, fibre, given=given)


def _answer(sample: Sample, target: Target, n_fibre: int, *, given: bool) -> Plan:
    setup = sample.source.scenario.setup
    rains = _rains(setup.weather)
    of_heads = _sample_of_heads(sample)
    sample.tally.expected = _expected_solves(sample, of_heads, 1 + rains, n_fibre)

    draw_curve = len(sample.rrhs.names) <= MOST_RRHS_FOR_CURVE
    clear = find_need(sample, target, Case(), draw_curve=draw_curve)
    clear_hz = clear.bandwidth_hz.value if clear.bandwidth_hz else None
    rain = find_need(sample, target, Case(rain=True), draw_curve=draw_curve) if rains else None
    case = Case(setup.fronthaul.bandwidth_hz, rain=rains)
    if not given:
        case = _at_first_answer(case, [rain, clear])
    judged = case
    if given and n_fibre and not choose_fibre(of_heads, case, n_fibre):
        planned = _at_first_answer(case, [rain, clear])
        if 0 < planned.bandwidth_hz < case.bandwidth_hz:
            judged = planned
    heads = _judge_heads(of_heads, target, judged, n_fibre)
    laid = tuple(step.rrh for step in heads.fibre.steps) if heads.fibre else ()
    shown = sample.source_for(replace(judged, fibre=laid))
    problem = shown.draw(sample.seed)
    result = Plan(
        target=target,
        target_bps=target.rate_bps(sample),
        percentile=sample.statistic.percentile,
        seed=sample.seed,
        layouts=sample.layouts,
        draws=sample.draws,
        weather=setup.weather,
        unlimited=point(sample, sample.unlimited),
        clear_air=clear,
        rain=rain,
        left_in_rain=point(sample, Case(clear_hz, rain=True)) if rains and clear_hz else None,
        as_given=point(sample, case) if given else None,
        rrhs=sample.rrhs,
        heads=heads,
        network=shown.network(sample.seed, 0),
        problem=problem,
        solution=solve(problem),
        assumed=sample.source_for(case).assumed(),
    )
    sample.tally.finish()
    return result


def _judge_heads(sample: Sample, target: Target, case: Case, n_fibre: int) -> Heads:
    links, clear_links = (
        budget(sample.source_for(each), sample.seed, sample.rrhs)
        for each in (case, replace(case, rain=False))
    )
    fibre, laid = None, case
    if n_fibre:
        steps = choose_fibre(sample, case, n_fibre)
        laid = replace(case, fibre=tuple(step.rrh for step in steps))
        before, after = (find_need(sample, target, each, draw_curve=False) for each in (case, laid))
        fibre = Fibre(n_fibre, sample.estimate(case), steps, before, after)
    spare = find_spare(sample, list(dict.fromkeys([replace(laid, rain=False), laid])))
    return Heads(case.bandwidth_hz, sample.layouts, sample.draws, links, clear_links, fibre, spare)


def _at_first_answer(case: Case, needs: list[Need | None]) -> Case:
    found = [need.bandwidth_hz.value for need in needs if need and need.bandwidth_hz]
    return replace(case, bandwidth_hz=found[0]) if found else case


def _rains(weather: Weather) -> bool:
    return bool(weather.rain_rate_mm_per_h or weather.availability)


def _with_link_budget(source: Source, availability: str | None) -> Source:
    """A saved problem's rates give way to the link budget; rates set on purpose are refused."""
    setup = source.scenario.setup
    if rates_are_fixed(setup):
        raise InputError(
            "fronthaul.rate gives every head's rate, so there is no bandwidth to plan: leave it "
            "out, or set it to auto"
        )
    settings = {"fronthaul.bandwidth": f"{setup.fronthaul.bandwidth_hz!r}Hz"}
    if availability is not None:
        settings["weather.availability"] = availability
    return source.with_settings(settings)


def _fibre_count(fibre: int, rrhs: Rrhs) -> int:
    count = whole_number(fibre, "fibre", least=0)
    if count > len(rrhs.on_hubs):
        raise InputError(
            f"fibre is {count}, but only {len(rrhs.on_hubs)} heads are not on fibre yet: give how "
            "many to move. To name heads that already have fibre, use --on-fibre (fronthaul.fibre)"
        )
    return count


def _sample_size(
    source: Source, first: Problem, layouts: int | None, draws: int | None
) -> tuple[int, int]:
    layouts = None if layouts is None else whole_number(layouts, "layouts", least=1)
    draws = None if draws is None else whole_number(draws, "draws", least=1)
    solves = min(max(GAINS_PER_CASE // first.gain.size, FEWEST_LAYOUTS), LAYOUTS * DRAWS)
    if source.n_draws is None:
        layouts = layouts or min(LAYOUTS, solves)
        most = DRAWS if layouts > 1 else DRAWS_OF_ONE_LAYOUT
        return layouts, draws or min(max(solves // layouts, 1), most)
    if (layouts or 1) > 1 or (draws or 1) > source.n_draws:
        raise InputError(
            f"the file holds one layout of {source.n_draws} draws: ask for no more, or leave out "
            "layouts and draws"
        )
    return 1, draws or source.n_draws


def _statistic(percentile: float | None, count: int) -> Statistic:
    if percentile is None:
        return Statistic()
    if isinstance(percentile, bool) or not isinstance(percentile, Real) or not 0 < percentile < 100:
        raise InputError(
            f"percentile is {percentile!r}: give a number between 0 and 100, such as 5 for a "
            "target that all but 5% of the draws reach"
        )
    if count * min(percentile, 100 - percentile) < 100:
        warnings.warn(
            f"percentile {percentile:g} lies beyond what {count} draws can show, so the plan and "
            "its interval are too hopeful: ask for more layouts",
            InputWarning,
            stacklevel=3,
        )
    return Statistic(float(percentile))


def _sample_of_heads(sample: Sample) -> Sample:
    """A drawn head is another place in every layout, so it is judged in layout 0 alone."""
    if sample.layouts == 1 or not isinstance(sample.source.scenario.setup.layout.rrhs, int):
        return sample
    return replace(sample, layouts=1, draws=min(len(sample), DRAWS_OF_ONE_LAYOUT))


def _expected_solves(sample: Sample, of_heads: Sample, weathers: int, n_fibre: int) -> int:
    tried = min(len(sample.rrhs.names), MOST_TRIED)
    head_cases = (weathers + n_fibre) * tried + CASES_PER_SEARCH * bool(n_fibre)
    return weathers * CASES_PER_SEARCH * len(sample) + head_cases * len(of_heads)
