"""The clock of time limits and of methods' times. It stands still while kernels compile or load."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_state = 0, 0.0  # The pauses under way; and the time if there are any, or else the seconds lost.


def now() -> float:
    """In seconds, from an arbitrary start."""
    pauses, seconds = _state
    return seconds if pauses else time.perf_counter() - seconds


@contextmanager
def paused() -> Iterator[None]:
    """Stop the clock, for every thread."""
    _count(1)
    try:
        yield
    finally:
        _count(-1)


def _count(change: int) -> None:
    global _state
    with _lock:
        pauses, seconds = _state[0] + change, now()
        _state = pauses, seconds if pauses else time.perf_counter() - seconds
