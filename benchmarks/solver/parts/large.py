"""Time, gap and peak memory of large networks, each size in a fresh process."""

import multiprocessing
import re
import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.solver import cases
from benchmarks.solver.cases import Size
from benchmarks.solver.section import Section, duration, percent, table
from benchmarks.solver.timing import Run, run_udcran
from udcran.methods.kinds import Kind
from udcran.runner.compiling import compile_for, kinds_of

# Each size, with the antennas of a head where users share sub-channels: 0 for gains alone.
SIZES = (
    *((Size(16, users, n), None) for users, n in ((16, 273), (16, 2730), (160, 273))),
    (Size(128, 256, 273), None),
    *((Size(8, users, n), 1) for users, n in ((12, 51), (12, 510), (120, 51))),
    (Size(16, 100, 273), 4),
    (Size(128, 400, 2), 4),
    (Size(100, 200, 51), 0),
)
KINDS = Kind(), Kind(shared=True), Kind(shared=True, phases=True)
FRONTHAUL_MHZ = (30, 250)
LIMIT_S = 60.0


def measure(quick: bool) -> Section:
    compile_for(["fast"], KINDS)  # So that no process below spends memory on compiling.
    sizes, limit_s = (SIZES[:5:4], 1.0) if quick else (SIZES, LIMIT_S)
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        results = {case: pool.submit(_solve, *case, limit_s).result() for case in sizes}
    rows = [
        {"M × K × N": str(size), "Sharing": cases.sharing(antennas)}
        | {
            f"{mhz} MHz": f"{duration(run.mean_s)}, {percent(run.gaps.mean())}"
            for mhz, run in zip(FRONTHAUL_MHZ, runs, strict=True)
        }
        | {"Peak memory": f"{peak / 1e6:,.0f} MB"}
        for (size, antennas), (runs, peak) in results.items()
    ]
    losses = [
        f"`fast` reaches the time limit at {size} with {mhz} MHz"
        for (size, _), (runs, _) in results.items()
        for mhz, run in zip(FRONTHAUL_MHZ, runs, strict=True)
        if run.mean_s >= limit_s
    ]
    caption = f"Time and gap of `fast` on one draw, by fronthaul, with a limit of {limit_s:g} s:"
    return Section([caption, table(rows)], losses)


def _solve(size: Size, antennas: int | None, limit_s: float) -> tuple[list[Run], int]:
    runs, draw = [], cases.draw if antennas is None else partial(cases.shared, antennas=antennas)
    for mhz in FRONTHAUL_MHZ:
        problem = draw(size, mhz)
        compile_for(["fast"], kinds_of([problem]))
        runs.append(run_udcran([problem], time_limit_s=limit_s))
    return runs, _peak_bytes()


def _peak_bytes() -> int:
    # Linux's own `ru_maxrss` starts from the parent's peak; that of macOS is in bytes.
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
