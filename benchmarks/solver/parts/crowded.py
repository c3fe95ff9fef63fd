"""Crowded cells that share sub-channels: `fast` beside a NumPy script, and beside itself."""

import time
from dataclasses import replace

import numpy as np

import udcran
from benchmarks.solver import cases
from benchmarks.solver.cases import Size
from benchmarks.solver.others import numpy_shared
from benchmarks.solver.section import Section, duration, percent, table
from udcran.methods.kinds import Kind
from udcran.runner.compiling import compile_for

CELLS, ROUNDS = 16, 100  # The rounds are the script's.
OBJECTIVES = "sum-rate", "proportional-fair", "max-min"
MINIMUM = 0.2  # Of the max-min rate.


def measure(quick: bool) -> Section:
    compile_for(["fast"], [Kind(shared=True), Kind(shared=True, phases=True)])
    cells = [cell(number) for number in range(2 if quick else CELLS)]
    posed = {name: [replace(each, objective=name) for each in cells] for name in OBJECTIVES}
    posed["sum-rate, with minimum rates"] = [
        replace(each, min_rate_bps=MINIMUM * udcran.solve(fair).objective_bps)
        for each, fair in zip(cells, posed["max-min"], strict=True)
    ]
    rows, losses = [], []
    for name, problems in posed.items():
        seconds, lead, again, gap = np.array([_compare(each) for each in problems]).T
        met = np.isfinite(lead)
        rows.append(
            {
                "Objective": name,
                "Median time": duration(np.median(seconds)),
                "Over the script, median / least": f"{np.median(lead[met]):.0%} / {lead.min():.0%}",
                "Script misses the minimums": str(np.count_nonzero(~met)),
                "Change with the order, mean / most": f"{again.mean():.1%} / {again.max():.1%}",
                "Median gap": percent(np.median(gap)),
            }
        )
        if lead.min() < 1:
            losses.append(f"A NumPy script gets up to {percent(1 - lead.min())} more for {name}")
    return Section([f"Each row is {len(cells)} cells.", table(rows)], losses)


def cell(number: int) -> udcran.Problem:
    """Size, antennas, power, fronthaul and modulation all vary together."""
    rng = np.random.default_rng(number)
    heads, antennas = int(rng.integers(4, 13)), int(rng.choice([0, 1, 1, 2]))
    subchannels = int(rng.choice([1, 2, 4, 8, 17, 51]))
    users = min(int(rng.integers(12, 61)), heads * max(antennas, 1) * subchannels)
    size, fronthaul_mhz = Size(heads, users, subchannels), rng.choice([30, 100, 400, 2000])
    problem = cases.shared(size, fronthaul_mhz, number, antennas)
    power_w = problem.max_power_w * 10 ** rng.uniform(-3, 1)
    return replace(problem, max_power_w=power_w, max_bits_per_hz=5.5547 if number % 3 else None)


def _compare(problem: udcran.Problem) -> tuple[float, float, float, float]:
    """The time, the objective over the script's, its change if users and heads are reversed, and
    the gap."""
    begun = time.perf_counter()
    solution = udcran.solve(problem)
    seconds = time.perf_counter() - begun
    load = numpy_shared.best_load(problem, ROUNDS)
    script = udcran.evaluate(problem, precoder=numpy_shared.allocate(problem, load, ROUNDS))
    lead = solution.objective_bps / script.objective_bps if script.feasible else np.inf
    links = {"gain": problem.gain[::-1, ::-1]}
    if problem.channel is not None:
        links = {"channel": problem.channel[::-1, ::-1]}
    again = udcran.solve(replace(problem, **links, fronthaul_bps=problem.fronthaul_bps[::-1]))
    return seconds, lead, abs(again.objective_bps / solution.objective_bps - 1), solution.gap
