"""Which compiled code a problem needs, and a small problem that needs the same."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from udcran.problem import ANY, Problem, objective_of, shares, user_limit
from udcran.solution import Solution

_LOOSE = 0.05  # A gap that the small problems reach, so that `exact` ends.


class Kind(NamedTuple):
    """What decides which kernels a solve calls."""

    shared: bool = False
    phases: bool = False  # with sharing
    few: bool = False  # with sharing: a sub-channel takes fewer users than there are antennas
    needs: bool = False  # some users must be served
    warm: bool = False  # it starts from an earlier solution

    @classmethod
    def of(cls, problem: Problem, warm: bool = False) -> "Kind":
        """This problem's."""
        needs = objective_of(problem).fair or problem.min_rate_bps is not None
        if not shares(problem):
            return cls(needs=needs, warm=warm)
        if problem.channel is None:
            return cls(shared=True, needs=needs)
        antennas = problem.n_rrh * problem.channel.shape[2]
        return cls(True, True, user_limit(problem) < min(problem.n_users, antennas), needs)

    def example(self) -> Problem:
        """The smallest on which a solve takes its usual steps. More would compile rare ones."""
        n_users, n_rrh, n_subchannels = (3, 3, 1) if self.shared else (1, 1, 1)
        if self.needs and not self.shared:
            n_users, n_rrh, n_subchannels = 24, 2, 25
        draws = np.random.default_rng(0).normal(size=(2, n_users, n_rrh, n_subchannels))
        channel = 3 * (draws[0] + 1j * draws[1])
        return Problem(
            None if self.phases else abs(channel) ** 2,
            channel=channel if self.phases else None,
            max_users_per_subchannel=(2 if self.few else ANY) if self.shared else 1,
            objective="proportional-fair" if self.needs and not self.shared else "sum-rate",
            noise_w=1.0,
            bandwidth_hz=1.0,
            max_power_w=1.0,
            fronthaul_bps=30.0,
        )

    def rehearse(self, method: str, solve: Callable[..., Solution], **options: float) -> None:
        """Call the kernels that this method needs for this kind."""
        tolerance = _LOOSE if method == "exact" and self.shared else 1e-4
        solution = solve(self.example(), method, tolerance, **options)
        if self.warm:
            solve(self.example(), method, tolerance, start=solution, **options)
