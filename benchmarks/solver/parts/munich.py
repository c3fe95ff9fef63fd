"""The README's table: the Munich example with one user, shared by a script, and by udcran."""

from functools import partial

import udcran
from benchmarks.solver.cases import MUNICH
from benchmarks.solver.others import numpy_shared
from benchmarks.solver.section import Section, duration, table
from benchmarks.solver.timing import audited_bps, timed
from udcran.allocation import Allocation
from udcran.solve import allocate

SETTINGS = {
    "access.users_per_subchannel": "any",
    "access.modulation": "256qam",
    "fronthaul.rate": "10Gbps",
}


def measure(quick: bool) -> Section:
    problem = udcran.Scenario().with_settings(SETTINGS).problem(udcran.read_channels(MUNICH))
    udcran.solve(problem)  # Compiles.
    (seconds,), (solution,) = timed(udcran.solve, [problem])
    load, rows = numpy_shared.best_load(problem), []
    methods = {
        "One user on each sub-channel": partial(allocate, method="one-user"),
        "Shared, by WMMSE in NumPy": lambda p: Allocation.precoded(numpy_shared.allocate(p, load)),
        "Shared, by udcran's `wmmse`": partial(allocate, method="wmmse"),
    }
    for name, method in methods.items():
        method(problem)
        (its_s,), (found,) = timed(method, [problem])
        rows.append(_row(name, audited_bps(problem, found, solution.bound_bps), duration(its_s)))
    rows.append(_row("Shared, by udcran's `fast`", solution.objective_bps, duration(seconds)))
    rows.append(_row("udcran's bound", solution.bound_bps, "included"))
    return Section([table(rows)])


def _row(name: str, rate_bps: float, time: str) -> dict[str, str]:
    return {"Munich": name, "Sum rate (Mbit/s)": f"{rate_bps / 1e6:,.0f}", "Time": time}
