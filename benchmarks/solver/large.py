"""Time, gap and peak memory of large networks, each size in a fresh process."""

import multiprocessing
import re
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.solver import cases
from benchmarks.solver.cases import Size
from benchmarks.solver.section import Section, Target, duration, percent, table, times
from benchmarks.solver.timing import Run, run_udcran
from udcran.solve import warm_up

BASE, LARGEST = Size(16, 16, 273), Size(128, 256, 273)
TENFOLD = {"N": Size(16, 16, 2730), "K": Size(16, 160, 273)}
SIZES = (BASE, *TENFOLD.values(), Size(64, 128, 273), LARGEST)
FRONTHAUL_MHZ = (30, 250)
LIMIT_S = 10.0
MOST_BYTES = 1e9
MOST_GROWTH = 12


def measure(quick: bool) -> Section:
    warm_up()  # So that no process below spends memory on compiling.
    sizes, limit_s = (SIZES[:3], 1.0) if quick else (SIZES, LIMIT_S)
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        results = {size: pool.submit(_solve, size, limit_s).result() for size in sizes}
    rows = [
        {"M × K × N": str(size)}
        | {
            f"{mhz} MHz": f"{duration(run.mean_s)}, {percent(run.gaps.mean())}"
            for mhz, run in zip(FRONTHAUL_MHZ, runs, strict=True)
        }
        | {"Gains": f"{8e-6 * size.heads * size.users * size.subchannels:.1f} MB"}
        | {"Peak memory": f"{peak / 1e6:,.0f} MB"}
        for size, (runs, peak) in results.items()
    ]
    seconds = {size: sum(run.mean_s for run in runs) for size, (runs, _) in results.items()}
    growth = {axis: seconds[size] / seconds[BASE] for axis, size in TENFOLD.items()}
    targets = [
        Target(f"at most {MOST_GROWTH}× the time at ten times {axis}", times(x), x <= MOST_GROWTH)
        for axis, x in growth.items()
    ]
    if LARGEST in results:
        peak = results[LARGEST][1]
        wanted = f"under {MOST_BYTES / 1e9:g} GB at {LARGEST}"
        targets.append(Target(wanted, f"{peak / 1e6:,.0f} MB", peak < MOST_BYTES))
    losses = [
        f"`fast` reaches the time limit at {size} with {mhz} MHz"
        for size, (runs, _) in results.items()
        for mhz, run in zip(FRONTHAUL_MHZ, runs, strict=True)
        if run.mean_s >= limit_s
    ]
    caption = f"Time and gap of `fast` on one draw, by fronthaul, with a limit of {limit_s:g} s:"
    return Section([caption, table(rows)], targets, losses)


def _solve(size: Size, limit_s: float) -> tuple[list[Run], int]:
    warm_up()
    runs = [run_udcran([cases.draw(size, mhz)], time_limit_s=limit_s) for mhz in FRONTHAUL_MHZ]
    return runs, _peak_bytes()


def _peak_bytes() -> int:
    # Linux's own `ru_maxrss` starts from the parent's peak; that of macOS is in bytes.
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
