"""`solve_many` on two cores against a loop."""

import operator
from functools import partial

import numpy as np

import udcran
from benchmarks.solver import cases
from benchmarks.solver.cases import PAPER, Size
from benchmarks.solver.section import Section, Target, duration, table, times
from benchmarks.solver.timing import timed
from udcran.solve import warm_up

COUNTS = {PAPER: 700, Size(16, 16, 273): 70}
TURNS = 9
LEAST_SPEED_UP = 1.7


def measure(quick: bool) -> Section:
    warm_up()
    rows, targets = [], []
    for size, count in COUNTS.items():
        problems = cases.mixed_draws(4 if quick else count, size)
        ways = [lambda batch: list(map(udcran.solve, batch)), partial(udcran.solve_many, workers=2)]
        turns = [partial(way, problems) for way in ways] * TURNS
        seconds, (loop, many, *_) = timed(operator.call, turns, enough_s=0)
        loop_s, many_s = np.median(seconds.reshape(TURNS, 2), axis=0)
        if [one.to_dict() for one in loop] != [one.to_dict() for one in many]:
            raise RuntimeError(f"solve_many and the loop differ at {size}")
        speed_up = loop_s / many_s
        rows.append(
            {
                "M × K × N": str(size),
                "Problems": f"{len(problems):,}",
                "Loop": duration(loop_s),
                "`solve_many`, two workers": duration(many_s),
                "Speed-up": times(speed_up),
            }
        )
        wanted = f"{LEAST_SPEED_UP}× at {size}"
        targets.append(Target(wanted, times(speed_up), speed_up >= LEAST_SPEED_UP))
    return Section([f"The median of {TURNS} turns each:", table(rows)], targets)
