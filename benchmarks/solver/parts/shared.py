"""Shared sub-channels: `fast` beside WMMSE in NumPy, and how far `exact` narrows the gap."""

import time
from functools import partial

import numpy as np

import udcran
from benchmarks.solver import cases, plot
from benchmarks.solver.cases import PAPER, Floats, Size
from benchmarks.solver.section import Section, duration, percent, table, times
from benchmarks.solver.timing import audited_bps, run_udcran, timed
from udcran.methods.baselines.wmmse import iterates
from udcran.methods.kinds import Kind
from udcran.runner.compiling import compile_for
from udcran.solve import allocate

# The size, the antennas of a head, the fronthaul in MHz, and the number of layouts.
CASES = (
    *((PAPER, 1, mhz, 4) for mhz in (20, 50, 100, 250, 1000)),
    (PAPER, 0, 100, 4),
    (Size(16, 40, 17), 4, 1000, 1),
)
RACES_MHZ = 50, 100, 1000
LIMITS_S = 0.002, 0.005, 0.01, 0.02, None
PROVED, PROOF_S = (Size(3, 3, 8), Size(4, 4, 8), Size(6, 8, 32)), 10.0


def measure(quick: bool) -> Section:
    compile_for(["fast", "exact"], [Kind(shared=True), Kind(shared=True, phases=True)])
    rows, losses, ours_s, theirs_s = [], [], 0.0, 0.0
    for size, antennas, mhz, layouts in CASES[: 2 if quick else None]:
        problems = [cases.shared(size, mhz, i, antennas) for i in range(1 if quick else layouts)]
        fast = run_udcran(problems)
        seconds, found = timed(partial(allocate, method="wmmse"), problems)
        share = fast.objective_bps / list(map(audited_bps, problems, found, fast.bound_bps))
        rows.append(
            {
                "M × K × N": str(size),
                "Sharing": cases.sharing(antennas),
                "Fronthaul": f"{mhz:,} MHz",
                "`fast`": duration(fast.mean_s),
                "WMMSE": f"{duration(seconds.mean())}, {times(seconds.mean() / fast.mean_s)}",
                "Rate over WMMSE's, mean / least": f"{share.mean():.0%} / {share.min():.0%}",
                "Gap": percent(fast.gaps.mean()),
            }
        )
        if (size, antennas) == (PAPER, 1):
            ours_s, theirs_s = ours_s + fast.mean_s, theirs_s + seconds.mean()
        if share.min() < 1:
            losses.append(f"WMMSE gets up to {percent(1 - share.min())} more at {size}, {mhz} MHz")
    raced = {f"{mhz:,} MHz of fronthaul": cases.shared(PAPER, mhz) for mhz in RACES_MHZ}
    races = {title: _race(problem) for title, problem in raced.items()}
    bounds = {title: udcran.solve(problem).bound_bps for title, problem in raced.items()}
    blocks = [
        f"With phases at {PAPER}, `fast` is {times(theirs_s / ours_s)} as fast as WMMSE.",
        table(rows),
        f"![Sum rate against time, for udcran and WMMSE]({plot.RACE})",
        f"Gaps with 100 MHz of fronthaul, before and after {PROOF_S:g} s of `exact`:",
        table([_proof_row(size, 0.5 if quick else PROOF_S) for size in PROVED]),
    ]
    return Section(blocks, losses, partial(plot.save_race, races, bounds))


def _race(problem: udcran.Problem) -> dict[str, Floats]:
    """`fast` under several time limits, and WMMSE's best after each of its stages."""
    runs = [run_udcran([problem], time_limit_s=limit_s) for limit_s in LIMITS_S]
    begun = time.perf_counter()
    stages = [(time.perf_counter() - begun, found) for found in iterates(problem)]
    bound_bps = runs[-1].bound_bps[0]
    return {
        "udcran, with its bound": np.array(sorted((r.mean_s, r.objective_bps[0]) for r in runs)),
        "WMMSE": np.array([(s, audited_bps(problem, found, bound_bps)) for s, found in stages]),
    }


def _proof_row(size: Size, limit_s: float) -> dict[str, str]:
    problem = cases.shared(size, 100)
    exact = udcran.solve(problem, "exact", time_limit_s=limit_s)
    gaps = {"`fast`": percent(udcran.solve(problem).gap), "`exact`": percent(exact.gap)}
    return {"M × K × N": str(size)} | gaps
