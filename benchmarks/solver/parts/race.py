"""Rate against time with shared sub-channels: `fast` beside weighted MMSE in NumPy."""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

import udcran
from benchmarks.solver import cases, plot
from benchmarks.solver.cases import PAPER, Floats, Size
from benchmarks.solver.others import numpy_shared
from benchmarks.solver.section import Section, duration, percent, table, times
from benchmarks.solver.timing import ENOUGH_S, ROUNDS, audited_bps, run_udcran
from udcran.allocation import Allocation

SUM, FAIR, MAX_MIN = "sum-rate", "proportional-fair", "max-min"
NEARLY = 0.99  # Of the script's rate.
LIMIT_STEP, MOST_LIMITS = 1.4, 14  # Each time limit is this much shorter than the last.


class Cell(NamedTuple):
    size: Size
    antennas: int  # of a head; 0 for gains alone
    fronthaul_mhz: int  # 0 for no limit
    objective: str
    plotted: bool = False

    def problem(self) -> udcran.Problem:
        drawn = cases.shared(self.size, self.fronthaul_mhz or 100, antennas=self.antennas)
        rate_bps = drawn.fronthaul_bps if self.fronthaul_mhz else np.inf
        return replace(drawn, objective=self.objective, fronthaul_bps=rate_bps)

    def __str__(self) -> str:
        fronthaul = f"{self.fronthaul_mhz} MHz" if self.fronthaul_mhz else "fibre"
        antennas = f"L = {self.antennas}" if self.antennas else "gains alone"
        return f"{self.size}, {antennas}, {fronthaul}"


CELLS = (
    Cell(PAPER, 1, 0, SUM, plotted=True),
    Cell(PAPER, 1, 100, SUM),
    Cell(PAPER, 1, 100, FAIR, plotted=True),
    Cell(PAPER, 1, 100, MAX_MIN),
    Cell(Size(8, 32, 1), 4, 0, FAIR),
    Cell(Size(8, 32, 1), 4, 0, MAX_MIN),
    Cell(Size(16, 100, 17), 1, 0, FAIR, plotted=True),
    Cell(Size(16, 40, 17), 1, 0, MAX_MIN, plotted=True),
    Cell(Size(16, 60, 17), 0, 0, FAIR, plotted=True),
    Cell(Size(16, 40, 4), 4, 0, SUM),
    Cell(Size(16, 100, 51), 4, 0, FAIR),
    Cell(Size(100, 40, 1), 4, 0, SUM, plotted=True),
    Cell(Size(128, 400, 2), 4, 0, SUM),
)


class Race(NamedTuple):
    """Rows of seconds and objective, by rising time. The last of udcran's has no limit."""

    script: Floats
    udcran: Floats
    bound_bps: float

    def seconds_to_target(self, curve: Floats) -> float:
        reached = curve[:, 1] >= NEARLY * self.script[-1, 1]
        return float(curve[reached, 0].min(initial=np.inf))


def measure(quick: bool) -> Section:
    races = {cell: race(cell.problem()) for cell in CELLS[: 1 if quick else None]}
    rows, losses, leads = [], [], []
    for cell, found in races.items():
        (script_s, script_bps), (whole_s, whole_bps) = found.script[-1], found.udcran[-1]
        ours_s, theirs_s = map(found.seconds_to_target, (found.udcran, found.script))
        leads.append((script_s / ours_s, theirs_s / ours_s))
        rows.append(
            {
                "M × K × N": str(cell),
                "Objective": cell.objective,
                "Script": duration(script_s),
                "Script to 99%": duration(theirs_s),
                "udcran to 99%": duration(ours_s) if ours_s < np.inf else "never",
                "No limit": duration(whole_s),
                "Its rate": f"{whole_bps / script_bps:.1%}",
                "Gap": percent(1 - whole_bps / found.bound_bps),
            }
        )
        if ours_s > theirs_s:
            losses.append(f"The script is at 99% sooner at {cell}, {cell.objective}")
    whole, stopped = np.exp(np.log(np.maximum(leads, 1e-3)).mean(axis=0))
    summary = (
        f"By the geometric mean, udcran has 99% of the script's rate {times(whole)} as soon as the "
        f"script ends, and {times(stopped)} as soon as the script itself gets there."
    )
    panels = {
        f"{cell}\n{cell.objective}": (found.udcran, found.script, found.bound_bps)
        for cell, found in races.items()
        if cell.plotted
    }
    picture = f"![Rate against time, for udcran and a NumPy script]({plot.RACE})"
    return Section([summary, table(rows), picture], losses, partial(plot.save_race, panels))


def race(problem: udcran.Problem) -> Race:
    """The script after each round, and `fast` under ever shorter time limits."""
    udcran.solve(problem, time_limit_s=0)
    whole, load = run_udcran([problem]), numpy_shared.best_load(problem)
    bound_bps = whole.bound_bps[0]
    script = _script_curve(problem, load, bound_bps)
    for _ in range(ROUNDS - 1 if script[-1, 0] < ENOUGH_S else 0):
        script = np.minimum(script, _script_curve(problem, load, bound_bps))
    points, limit_s = [], min(2 * script[-1, 0], whole.mean_s / LIMIT_STEP)
    for _ in range(MOST_LIMITS):
        hurried = run_udcran([problem], time_limit_s=limit_s)
        points.append((hurried.mean_s, hurried.objective_bps[0]))
        if hurried.mean_s > 2 * limit_s or hurried.objective_bps[0] < script[0, 1] / 2:
            break
        limit_s /= LIMIT_STEP
    points = [*sorted(points), (whole.mean_s, whole.objective_bps[0])]
    return Race(script, np.array(points), bound_bps)


def _script_curve(problem: udcran.Problem, load: float, bound_bps: float) -> Floats:
    """What the script would return if it were stopped after each round, and when."""
    begun = time.perf_counter()
    script, rows = numpy_shared.Script(problem, load), []
    for _ in range(numpy_shared.ROUNDS):
        script.advance()
        stopped = time.perf_counter()
        precoder = script.precoder()
        seconds = time.perf_counter() - begun
        rows.append((seconds, audited_bps(problem, Allocation.precoded(precoder), bound_bps)))
        begun += time.perf_counter() - stopped
    return np.array(rows)
