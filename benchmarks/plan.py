"""How long default plans take, against the time of one solve: python benchmarks/plan.py"""

import time
import timeit
from pathlib import Path

import udcran

TOWN = Path(__file__).parents[1] / "examples" / "town.toml"


def main() -> None:
    paper = udcran.Scenario()
    problem = paper.draw()
    udcran.solve(problem)  # Compiling is not part of a plan.
    solve_s = min(timeit.repeat(lambda: udcran.solve(problem), number=1, repeat=20))
    london = paper.with_settings({"weather.place": "51.5,-0.12"})
    plans = {
        "the paper's setting": (paper, {}),
        "with London's rain and 2 fibres": (london, {"availability": "99.99%", "fibre": 2}),
        "proportional-fair": (paper.with_settings({"service.objective": "proportional-fair"}), {}),
        "max-min": (paper.with_settings({"service.objective": "max-min"}), {}),
        "examples/town.toml": (TOWN, {}),
    }
    print("| Plan, on one core | Time (s) | In solves at the paper's size |\n|---|---|---|")
    for name, (source, options) in plans.items():
        start = time.process_time()
        udcran.plan(source, workers=1, **options)
        seconds = time.process_time() - start
        print(f"| {name} | {seconds:.1f} | {seconds / solve_s:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
