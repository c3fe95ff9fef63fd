"""Measure the solver, and print the tables."""

import argparse
import importlib
import time

from benchmarks.solver import cases, page

# Each is a module with a `measure`, and a pair of markers in the page.
PARTS = (
    *("munich", "race", "shared", "crowded", "rivals", "busy", "objectives", "general", "growth"),
    *("large", "warm_start", "batch", "proofs", "start_up"),
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.solver", description=__doc__)
    parser.add_argument(
        "--only", choices=PARTS, nargs="+", action="extend", metavar="PART", help=", ".join(PARTS)
    )
    use = parser.add_mutually_exclusive_group()
    use.add_argument("--quick", action="store_true", help="a few draws, to see that it all runs")
    use.add_argument("--write", action="store_true", help="rewrite the manual's tables and plots")
    arguments = parser.parse_args()
    if arguments.write and arguments.only and not page.is_from_this_machine():
        parser.error("the page was measured on another machine or versions: write all of it")

    print(page.machine(), flush=True)
    cases.compile_all()
    for name in arguments.only or PARTS:
        start = time.perf_counter()
        section = importlib.import_module(f"benchmarks.solver.parts.{name}").measure(
            arguments.quick
        )
        print(f"\n## {name} ({time.perf_counter() - start:.0f} s)\n\n{section}", flush=True)
        if arguments.write:
            page.write(name, section)


if __name__ == "__main__":
    main()
