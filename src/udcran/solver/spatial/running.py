"""A solve's clock, threads and progress."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from udcran.base import clock
from udcran.base.checks import Ints
from udcran.solver.outcome import Request
from udcran.solver.stopping import run_stoppable

Result = TypeVar("Result")
Space = TypeVar("Space")

_BRIEF = 200_000  # With less work in a pass (N·K·A²), Ctrl-C is seen soon enough between kernels.
_BLOCKS = 4  # For each thread, so that uneven sub-channels even out.
_STEPS = 1000


class Run:
    """Runs the phases of one solve, each within its share of the time that is left."""

    def __init__(self, request: Request, shape: tuple[int, ...]) -> None:
        self.request, self.n_subchannels = request, shape[0]
        self.workers = min(request.workers, shape[0])
        self.brief = math.prod(shape) * shape[-1] < _BRIEF
        self.span = 0.0, 1.0  # The part of the progress bar that `report` fills.
        self.to_finish_s, self.cut_short = 0.0, False
        self._shown = 0

    def left_s(self) -> float:
        """Until the deadline, less the time that it takes to finish."""
        return self.request.deadline - self.to_finish_s - clock.now()

    def has_time(self) -> bool:
        """Whether to begin another phase."""
        self.cut_short |= self.left_s() <= 0
        return self.left_s() > 0

    def give_up(self) -> None:
        """Begin no other phase: what is left of the time is too little for any."""
        self.to_finish_s, self.cut_short = self.to_finish_s + max(self.left_s(), 0.0), True

    def phase(self, work: Callable[[Ints], Result], share: float, long: bool = False) -> Result:
        """Call `work(stop)`. Its flag is set when this share of the time left has passed."""
        deadline = clock.now() + share * self.left_s()
        result = run_stoppable(work, deadline, self.brief and not long)
        self.cut_short |= clock.now() >= deadline
        return result

    def spread(
        self, work: Callable[[Space, int, int], Result], spaces: list[Space]
    ) -> list[Result]:
        """Call `work(space, begin, end)` over all sub-channels, with a space for each thread."""
        if len(spaces) == 1:
            return [work(spaces[0], 0, self.n_subchannels)]
        size = math.ceil(self.n_subchannels / (_BLOCKS * len(spaces)))
        begins = iter(range(0, self.n_subchannels, size))

        def serve(space: Space) -> list[Result]:
            return [work(space, n, min(n + size, self.n_subchannels)) for n in begins]

        with ThreadPoolExecutor(len(spaces)) as pool:
            return [result for results in pool.map(serve, spaces) for result in results]

    def report(self, done: float) -> None:
        """Show that this share of the span is done."""
        begin, end = self.span
        step = int(_STEPS * (begin + (end - begin) * min(done, 1.0)))
        if self.request.progress is not None and step > self._shown:
            self._shown = step
            self.request.progress(step, _STEPS)

    def finish(self) -> None:
        """Show that all is done."""
        self.span = 0.0, 1.0
        self.report(1.0)
