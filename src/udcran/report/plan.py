"""A fronthaul plan as a report."""

import math
from collections.abc import Sequence

from udcran.report.content import (
    DECIBEL,
    MBPS,
    METRE,
    MHZ,
    Allocation,
    Axis,
    BarChart,
    Bars,
    Chart,
    Column,
    LineChart,
    Reference,
    Report,
    Series,
    Table,
    with_interval_note,
)
from udcran.report.plan_words import answers, figure_name, in_rain, notes
from udcran.report.solve import identity
from udcran.studies.plan.bandwidth import Need
from udcran.studies.plan.result import Fibre, Plan
from udcran.studies.plan.statistic import Estimate
from udcran.units import show


def describe(plan: Plan) -> Report:
    heads = plan.heads
    tables = [_links(plan)]
    charts: list[Chart] = []
    if _curves(plan):
        tables.append(_curve_table(plan))
        charts.append(_curve_chart(plan))
    if heads.fibre and heads.fibre.steps:
        tables.insert(0, _fibre_table(plan, heads.fibre))
    if heads.spare and not math.isnan(heads.spare.alone_bps[0].value):
        tables.append(_worth_table(plan, heads.spare.alone_bps))
        charts.append(_worth_chart(plan, heads.spare.alone_bps))
    drawn = f"seed {plan.seed}, {plan.layouts} × {plan.draws} (layouts × draws of each)"
    shown = f"Layout 0, draw 0, {_conditions(plan)}" + ", with the new fibre" * plan.lays_fibre
    return Report(
        title="Fronthaul plan",
        answer=answers(plan),
        tables=tables,
        charts=[with_interval_note(chart) for chart in charts],
        assumed=[*plan.assumed, ("Drawn", drawn)],
        notes=notes(plan),
        network=plan.network,
        allocation=Allocation(plan.problem, plan.solution, f"{shown}."),
    )


def _conditions(plan: Plan) -> str:
    weather = in_rain(plan) if plan.rain else "in clear air"
    return f"with {show(plan.heads.bandwidth_hz, 'frequency')}, {weather}"


def _heads(plan: Plan) -> list[Column]:
    return identity("rrh", "Head", range(len(plan.rrhs.names)), plan.rrhs.names)


def _links(plan: Plan) -> Table:
    links, clear = plan.heads.links, plan.heads.clear_links
    narrowed = any(links.bandwidth_hz < plan.heads.bandwidth_hz)
    columns = [
        *_heads(plan),
        Column("distance_m", "Distance", links.distance_m, METRE),
        Column("loss_db", "Loss", links.loss_db, DECIBEL),
        Column("fade_db", "Fade", links.fade_db, DECIBEL),
        Column("snr_db", "SNR", links.snr_db, DECIBEL),
        Column("bandwidth_hz", "Band used", links.bandwidth_hz, MHZ, csv_only=not narrowed),
        Column("rate_bps", "Rate", links.rate_bps, MBPS),
    ]
    if plan.rain:
        columns.append(Column("clear_rate_bps", "In clear air", clear.rate_bps, MBPS))
    note = "A link has this rate with all of its hub's time; a hub's heads share that time."
    if plan.rrhs.fixed:
        note += " A fibre, or a link whose rate was given, has no loss, fade or SNR."
    layout = " of layout 0" * (plan.heads.layouts != plan.layouts)
    return Table("links", f"Link budgets{layout} {_conditions(plan)}", columns, note=note)


def _curves(plan: Plan) -> dict[str, Need]:
    needs = {"clear air": plan.clear_air, "rain": plan.rain}
    return {name: need for name, need in needs.items() if need and need.curve}


def _curve_table(plan: Plan) -> Table:
    rows = [(name, point) for name, need in _curves(plan).items() for point in need.curve]
    points = [point for _, point in rows]
    columns = [
        Column("weather", "Weather", [name for name, _ in rows]),
        Column("fronthaul_bandwidth_hz", "Bandwidth", [p.bandwidth_hz for p in points], MHZ),
        *_estimates("objective", _label(plan), [p.objective_bps for p in points]),
        Column("bound_bps", "Bound", [p.bound_bps for p in points], MBPS),
        Column(
            "missed_draws",
            "Draws under the minimums",
            [p.missed_draws for p in points],
            csv_only=plan.problem.min_rate_bps is None,
        ),
    ]
    return Table("bandwidth", "Every bandwidth that was solved", columns, terminal_rows=0)


def _curve_chart(plan: Plan) -> LineChart:
    series, references = [], [Reference("target", plan.target_bps)]
    for name, need in _curves(plan).items():
        value, low, high = zip(*(point.objective_bps for point in need.curve), strict=True)
        widths_hz = [point.bandwidth_hz for point in need.curve]
        series.append(Series(name, widths_hz, value, low, high))
        if need.bandwidth_hz and (least_hz := need.bandwidth_hz.value):
            references.append(Reference(f"{show(least_hz, 'frequency')} in {name}", least_hz, "x"))
    return LineChart(
        "bandwidth",
        f"{_label(plan)} against fronthaul bandwidth",
        Axis("Fronthaul bandwidth", MHZ, log=True),
        Axis(_label(plan), MBPS, from_zero=True),
        series,
        references=references,
    )


def _fibre_table(plan: Plan, fibre: Fibre) -> Table:
    columns = [
        *identity("rrh", "Head", [step.rrh for step in fibre.steps], plan.rrhs.names),
        *_estimates("gain", "Adds", [step.gain_bps for step in fibre.steps]),
        Column("objective_bps", _label(plan), [s.objective_bps.value for s in fibre.steps], MBPS),
    ]
    title = f"Heads to move to fibre, {_conditions(plan)}"
    return Table("fibre", title, columns, note="Greedy: each head adds this to those above it.")


def _worth_table(plan: Plan, alone_bps: Sequence[Estimate]) -> Table:
    columns = [*_heads(plan), *_estimates("loss", "Loss", alone_bps)]
    return Table("heads", "Loss if one head is switched off", columns, terminal_rows=0)


def _worth_chart(plan: Plan, alone_bps: Sequence[Estimate]) -> BarChart:
    return BarChart(
        "heads",
        "Loss if one head is switched off",
        "Head",
        plan.rrhs.names,
        Axis(f"Loss of {figure_name(plan)}", MBPS),
        [Bars("loss", *zip(*alone_bps, strict=True))],
        note="In clear air or in rain, whichever loses the larger share." if plan.rain else "",
    )


def _estimates(key: str, label: str, estimates: Sequence[Estimate]) -> list[Column]:
    value, low, high = zip(*estimates, strict=True)
    return [
        Column(f"{key}_bps", label, value, MBPS),
        Column(f"{key}_low_bps", "95% low", low, MBPS),
        Column(f"{key}_high_bps", "95% high", high, MBPS),
    ]


def _label(plan: Plan) -> str:
    name = figure_name(plan)
    return name[0].upper() + name[1:]
