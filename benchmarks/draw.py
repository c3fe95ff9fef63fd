"""How long drawing a problem takes, beside solving it: python benchmarks/draw.py"""

import time
from collections.abc import Callable
from itertools import count

import udcran

REPEATS = 7
CALLS = 200


def least_ms(work: Callable[[int], object]) -> float:
    """CPU time for one call, in the quietest of several runs. No number is passed twice."""
    numbers = count()
    runs = []
    for _ in range(REPEATS):
        start = time.process_time()
        for _ in range(CALLS):
            work(next(numbers))
        runs.append(time.process_time() - start)
    return 1e3 * min(runs) / CALLS


def main() -> None:
    scenario = udcran.Scenario()
    slots = scenario.slots(0, 0, speed_m_per_s=1.0, slot_s=5e-4)
    problems = [scenario.draw(0, index % 10, index) for index in range(CALLS)]
    udcran.solve(problems[0])
    solve_ms = least_ms(lambda index: udcran.solve(problems[index % CALLS]))
    print(f"{'a solve':28}{solve_ms:6.2f} ms")
    for name, work in (
        ("another draw of a layout", lambda index: scenario.draw(0, 0, index)),
        ("first draw of a new layout", lambda index: scenario.draw(1, index, 0)),
        ("next slot of moving fading", lambda _: next(slots)),
    ):
        draw_ms = least_ms(work)
        print(f"{name:28}{draw_ms:6.2f} ms, {draw_ms / solve_ms:.2f} of a solve")


if __name__ == "__main__":
    main()
