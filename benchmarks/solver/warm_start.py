"""`start=previous` against solving afresh, slot after slot of moving fading."""

import math
from dataclasses import replace
from itertools import islice

import udcran
from benchmarks.solver import cases
from benchmarks.solver.section import Section, Target, duration, percent, table, times
from benchmarks.solver.timing import TOLERANCE, Run, run_of, run_udcran, timed
from udcran.solve import warm_up

SLOT_S = 0.5e-3
WALKING_KM_PER_H = 3
CASES = (("sum-rate", WALKING_KM_PER_H), ("sum-rate", 30), ("proportional-fair", WALKING_KM_PER_H))
LEAST_SPEED_UP = 2


def measure(quick: bool) -> Section:
    warm_up()
    layouts, slots = (1, 4) if quick else (14, 15)
    runs = {case: _cold_and_warm(*case, layouts, slots) for case in CASES}
    rows = [
        {
            "Objective": f"`{objective}`",
            "Speed": f"{speed} km/h",
            "Afresh": duration(cold.mean_s),
            "With `start`": duration(warm.mean_s),
            "Speed-up": times(cold.mean_s / warm.mean_s),
            "Mean gap afresh": percent(cold.gaps.mean()),
            "Mean gap with `start`": percent(warm.gaps.mean()),
        }
        for (objective, speed), (cold, warm) in runs.items()
    ]
    cold, warm = runs[CASES[0]]
    speed_up = cold.mean_s / warm.mean_s
    target = Target(
        f"{LEAST_SPEED_UP}× for `sum-rate` at {WALKING_KM_PER_H} km/h, with a mean gap that is "
        "within the tolerance or no wider than afresh",
        f"{times(speed_up)} at {percent(warm.gaps.mean())}",
        speed_up >= LEAST_SPEED_UP and warm.gaps.mean() <= max(cold.gaps.mean(), TOLERANCE),
    )
    losses = [
        f"`start` slows `{objective}` down at {speed} km/h"
        for (objective, speed), (cold, warm) in runs.items()
        if warm.mean_s > cold.mean_s
    ]
    caption = (
        f"Mean time over {slots} slots of {1e3 * SLOT_S:g} ms on each of "
        f"{cases.describe_mixed(layouts)}:"
    )
    return Section([caption, table(rows)], [target], losses)


def _cold_and_warm(objective: str, km_per_h: float, layouts: int, slots: int) -> tuple[Run, Run]:
    steps = []
    for layout in range(layouts):
        scenario = cases.scenario(cases.PAPER, cases.ALL_MHZ[layout % len(cases.ALL_MHZ)])
        moving = islice(scenario.slots(0, layout, km_per_h / 3.6, SLOT_S), slots + 1)
        first, *rest = (replace(problem, objective=objective) for problem in moving)
        previous = udcran.solve(first)
        for problem in rest:
            steps.append((problem, previous))
            previous = udcran.solve(problem, start=previous)
    cold = run_udcran([problem for problem, _ in steps], enough_s=math.inf)
    return cold, run_of(*timed(lambda step: udcran.solve(step[0], start=step[1]), steps, math.inf))
