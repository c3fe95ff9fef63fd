"""Measure a study's speed-up on two workers, its overhead, and how its memory grows.

    python benchmarks/studies.py [--draws 100000]

Each run is a fresh process at the paper's size, timed from its start to its end. So the imports,
the workers' start-up, the chunks and the CSV files all count. Run it on an otherwise idle machine
with two cores or more. The exit status is 1 if a target is missed.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

DRAWS_PER_LAYOUT = 20
LEAST_SPEED_UP = 1.7
MOST_OVERHEAD = 0.15
MOST_MEMORY_GROWTH = 0.20
# Rare enough to take no time from the run; a study's memory changes slowly.
SAMPLE_S = 0.2

LOOP = """
import udcran
scenario = udcran.Scenario()
for layout in range({layouts}):
    for draw in range({draws}):
        udcran.solve(scenario.draw(0, layout, draw))
"""
SWEEP = """
import udcran
udcran.sweep(layouts={layouts}, draws={draws}, workers={workers}, out={out!r})
"""
DATASET = """
import udcran
udcran.dataset(count={layouts} * {draws}, draws={draws}, workers={workers}, out={out!r})
"""


class Cost(NamedTuple):
    seconds: float
    peak_mb: float


def measure(label: str, program: str, count: int, workers: int = 1) -> Cost:
    """The wall time, and the peak resident memory of the process and its workers together."""
    with tempfile.TemporaryDirectory() as out:
        sizes = {"layouts": count // DRAWS_PER_LAYOUT, "draws": DRAWS_PER_LAYOUT}
        code = program.format(**sizes, workers=workers, out=out)
        start, peak = time.perf_counter(), 0
        child = subprocess.Popen([sys.executable, "-c", code])
        parent = psutil.Process(child.pid)
        while child.returncode is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                family = [parent, *parent.children()]
                peak = max(peak, sum(process.memory_info().rss for process in family))
                child.wait(SAMPLE_S)
        cost = Cost(time.perf_counter() - start, peak / 1e6)
    if child.returncode:
        sys.exit(f"{label} failed")
    print(
        f"| {label} | {count:,} | {workers} | {cost.seconds:.1f} | {cost.peak_mb:.0f} |", flush=True
    )
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=100_000, help="in the large runs")
    parser.add_argument(
        "--dataset", action="store_true", help="measure a data set too (6 GB of temporary files)"
    )
    arguments = parser.parse_args()
    count = arguments.draws
    studies = {"sweep": SWEEP} | ({"dataset": DATASET} if arguments.dataset else {})

    subprocess.run([sys.executable, "-c", LOOP.format(layouts=1, draws=1)], check=True)  # Compile.
    print("| Run | Draws | Workers | Seconds | Peak MB |\n|---|---|---|---|---|")
    loop = measure("a plain loop", LOOP, count)
    verdicts = []
    for name, program in studies.items():
        one, two = (measure(name, program, count, workers) for workers in (1, 2))
        tenth = measure(name, program, count // 10, 2)
        speed_up, overhead = one.seconds / two.seconds, one.seconds / loop.seconds - 1
        growth = two.peak_mb / tenth.peak_mb - 1
        verdicts += [
            (f"{name}: two workers are {speed_up:.2f}× one", speed_up >= LEAST_SPEED_UP),
            (f"{name}: {overhead:+.1%} time over the plain loop", overhead < MOST_OVERHEAD),
            (f"{name}: {growth:+.1%} memory at ten times the draws", growth <= MOST_MEMORY_GROWTH),
        ]
    print()
    for sentence, met in verdicts:
        print(f"{sentence}: {'met' if met else 'MISSED'}")
    sys.exit(not all(met for _, met in verdicts))


if __name__ == "__main__":
    main()
