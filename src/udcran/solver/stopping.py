"""End a compiled solve at a deadline, or on Ctrl-C. Kernels see neither clocks nor signals."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from udcran.checks import Ints

Result = TypeVar("Result")

_WAKE_S = 0.05  # Windows delivers Ctrl-C only between waits.


def run_stoppable(work: Callable[[Ints], Result], deadline: float, brief: bool) -> Result:
    """Call `work(stop)`, and set `stop[0]` at the deadline, on `time.perf_counter`'s clock.

    Unless it is brief, the work runs in a thread of its own while this one keeps watch.
    """
    stop = np.zeros(1, np.int64)
    if brief and deadline == math.inf:
        return work(stop)
    stop[0] = time.perf_counter() >= deadline
    pool = ThreadPoolExecutor(1)
    try:
        future = pool.submit(work, stop)
        while not future.done() and (left := deadline - time.perf_counter()) > 0:
            wait([future], min(left, _WAKE_S))
        stop[0] = not future.done()
        return future.result()
    except BaseException:
        stop[0] = 1
        raise
    finally:
        pool.shutdown(wait=False)
