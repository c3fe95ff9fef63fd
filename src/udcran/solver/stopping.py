"""End a compiled solve at a deadline, or on Ctrl-C. Kernels see neither clocks nor signals."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from udcran.base import clock
from udcran.base.checks import Ints

Item = TypeVar("Item")
Result = TypeVar("Result")

_WAKE_S = 0.05  # Windows delivers Ctrl-C only between waits.
# Ctrl-C reaches only the main thread; this passes it on to the threads of a batch.
_batch_ended: ContextVar[threading.Event | None] = ContextVar("batch_ended", default=None)


def run_stoppable(work: Callable[[Ints], Result], deadline: float, brief: bool) -> Result:
    """Call `work(stop)`, and set `stop[0]` at the deadline, by `clock.now`.

    Unless it is brief, the work runs in a thread of its own while this one keeps watch.
    """
    stop = np.zeros(1, np.int64)
    if brief and deadline == math.inf:
        return work(stop)
    stop[0] = clock.now() >= deadline
    future, ended = Future[Result](), _batch_ended.get()

    def serve() -> None:
        try:
            future.set_result(work(stop))
        except BaseException as error:
            future.set_exception(error)

    try:  # A daemon, since the compiler sees no flag, and the program must not wait for it to end.
        threading.Thread(target=serve, daemon=True).start()
        while not future.done():
            if ended and ended.is_set():
                raise KeyboardInterrupt
            left = deadline - clock.now()
            stop[0] |= left <= 0
            wait([future], min(left, _WAKE_S) if left > 0 else _WAKE_S)
        return future.result()
    except BaseException:
        stop[0] = 1
        raise


def run_batch(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> list[Result]:
    """`work` on each item, in order. An error or Ctrl-C ends the solves that are running too.

    Each thread helps itself to items: a future for each would wake this thread, and take the GIL
    from the others, more often than a brief solve can afford.
    """
    waiting, ended = deque(enumerate(items)), threading.Event()
    results: dict[int, Result] = {}

    def serve() -> None:
        _batch_ended.set(ended)
        while not ended.is_set():
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            results[index] = work(item)

    with ThreadPoolExecutor(threads) as pool:
        try:
            running = {pool.submit(serve) for _ in range(min(threads, len(waiting)))}
            while running:
                done, running = wait(running, _WAKE_S, FIRST_EXCEPTION)
                for future in done:
                    future.result()
        finally:
            ended.set()
    return [results[index] for index in range(len(results))]
