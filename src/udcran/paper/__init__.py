"""The two algorithms and three benchmarks of Stephen and Zhang, arXiv:1603.09601.

Each takes (problem, tolerance, deadline on `time.perf_counter()`), returns a feasible
(user, power_w), and raises `RefusalError` for a problem that it cannot honour.
"""

from collections.abc import Callable

import numpy as np

from udcran.paper.algorithms import exhaustive, greedy
from udcran.paper.benchmarks import conventional, single_rrh
from udcran.paper.equal_power import equal_power
from udcran.problem import Problem

METHODS: dict[str, Callable[[Problem, float, float], tuple[np.ndarray, np.ndarray]]] = {
    "exhaustive": exhaustive,
    "greedy": greedy,
    "single-rrh": single_rrh,
    "equal-power": equal_power,
    "conventional": conventional,
}
