"""Shared sub-channels: the baselines beside `fast`, and how far `exact` narrows the gap."""

from dataclasses import replace
from functools import partial

import numpy as np

import udcran
from benchmarks.solver import cases
from benchmarks.solver.cases import PAPER, Size
from benchmarks.solver.others import numpy_shared
from benchmarks.solver.section import Section, duration, percent, table
from benchmarks.solver.timing import audited_bps, run_udcran, timed
from udcran.allocation import Allocation
from udcran.solve import allocate

LAYOUTS = 4
PROVED, PROOF_S = (Size(3, 3, 8), Size(4, 4, 8), Size(6, 8, 32)), 10.0


def measure(quick: bool) -> Section:
    layouts, rows, losses = range(1 if quick else LAYOUTS), [], []
    families = {
        f"{PAPER}, {mhz:,} MHz": [cases.shared(PAPER, mhz, i) for i in layouts]
        for mhz in (20, 100, 1000)
    }
    families[f"{PAPER}, a link for each head"] = [
        replace(each, fronthaul_pool=np.arange(PAPER.heads))
        for each in families[f"{PAPER}, 20 MHz"]
    ]
    families["8 × 32 × 1, L = 4, proportional-fair"] = [
        replace(cases.shared(Size(8, 32, 1), 5000, i, 4), objective="proportional-fair")
        for i in layouts
    ]
    for name, problems in list(families.items())[: 1 if quick else None]:
        fast, loads = run_udcran(problems), {id(p): numpy_shared.best_load(p) for p in problems}
        methods = {
            "`wmmse`": partial(allocate, method="wmmse"),
            "`zero-forcing`": partial(allocate, method="zero-forcing"),
            "NumPy script": partial(_script, loads=loads),
        }
        rows.append({"M × K × N": name, "`fast`": duration(fast.mean_s)})
        for label, method in methods.items():
            seconds, found = timed(method, problems)
            share = list(map(audited_bps, problems, found, fast.bound_bps)) / fast.objective_bps
            rows[-1][label] = f"{duration(seconds.mean())}, {share.mean():.0%}"
            if share.max() > 1 + 1e-6:
                losses.append(f"{label} gets up to {percent(share.max() - 1)} more at {name}")
        rows[-1]["Gap"] = percent(fast.gaps.mean())
    blocks = [
        f"Mean time, and share of the objective of `fast`, on {len(layouts)} layouts:",
        table(rows),
        f"Gaps with 100 MHz of fronthaul, before and after {PROOF_S:g} s of `exact`:",
        table([_proof_row(size, 0.5 if quick else PROOF_S) for size in PROVED]),
    ]
    return Section(blocks, losses)


def _script(problem: udcran.Problem, loads: dict[int, float]) -> Allocation:
    return Allocation.precoded(numpy_shared.allocate(problem, loads[id(problem)]))


def _proof_row(size: Size, limit_s: float) -> dict[str, str]:
    problem = cases.shared(size, 100)
    exact = udcran.solve(problem, "exact", time_limit_s=limit_s)
    gaps = {"`fast`": percent(udcran.solve(problem).gap), "`exact`": percent(exact.gap)}
    return {"M × K × N": str(size)} | gaps
