"""One fixed set of draws, solved again and again under different fronthauls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udcran.allocation import Allocation
from udcran.files.sources.source import Source
from udcran.methods.kinds import Kind
from udcran.problem import Problem, counted_users
from udcran.runner.engine import Progress, collect
from udcran.runner.workers import Workers
from udcran.solution import Solution
from udcran.solve import find_bound_bps, solve
from udcran.studies.plan.links import Rrhs
from udcran.studies.plan.statistic import Estimate, Statistic
from udcran.studies.plan.users import coverage
from udcran.studies.results import UNMET

NO_RAIN = {"weather.rain_rate": "none", "weather.availability": "none"}
# Trying one head costs a solve of every draw, so among more heads than this only some are tried.
MOST_TRIED = 16
# The solver's tolerance: a smaller share of the objective cannot be told from nothing.
RESOLVED = 1e-4
# Bandwidths are found to these ratios. Where users share sub-channels, the solver's local search
# makes the curve rough, and a finer step would follow that.
RESOLUTION, SHARED_RESOLUTION = 1.01, 1.02


@dataclass(frozen=True)
class Case:
    """A fronthaul to try.

    Attributes:
        rain: Whether the scenario's rain falls. Its gases are always there.
        fibre: Heads moved to fibre, besides those that the scenario has on it.
        off: Heads that send nothing.
        unlimited: Heads whose fronthaul has no limit.
    """

    bandwidth_hz: float = 0.0
    rain: bool = False
    fibre: tuple[int, ...] = ()
    off: tuple[int, ...] = ()
    unlimited: tuple[int, ...] = ()


class Outcome(NamedTuple):
    """A case's draws, shaped (independent groups, draws in a group).

    Attributes:
        objective_bps: Zero where the minimum rates were missed: such a draw is an outage.
        bound_bps: No allocation that keeps the minimum rates exceeds it.
        missed: Where the minimum rates were missed.
        total_bps: The users' rates added up, which is the least that the fronthaul carries.
        user_rate_bps: (all draws, K).
        user_coverage: (all draws, K); see `coverage`.
        rrh_load: (M,) each head's mean share of the sub-channels; see `_rrh_load`.
        rrh_time: (M,) its mean share of its pool's time.
        rrh_priced_time_bps: (M,) the mean of that share times its price.
    """

    objective_bps: NDArray[np.float64]
    bound_bps: NDArray[np.float64]
    missed: NDArray[np.bool_]
    total_bps: NDArray[np.float64]
    user_rate_bps: NDArray[np.float64]
    user_coverage: NDArray[np.float64]
    rrh_load: NDArray[np.float64]
    rrh_time: NDArray[np.float64]
    rrh_priced_time_bps: NDArray[np.float64]


@dataclass
class Tally:
    """Counts solves for a progress bar. A search's length is not known, so `expected` may grow."""

    progress: Progress | None
    expected: int = 0
    done: int = 0

    def report(self, done: int, batch: int) -> None:
        self.expected = max(self.expected, self.done + batch)
        if self.progress is not None:
            self.progress(self.done + done, self.expected)

    def finish(self) -> None:
        self.expected = self.done
        self.report(0, 0)


@dataclass(frozen=True)
class Sample:
    """The first `draws` draws of the first `layouts` layouts.

    Every case meets the same draws, so that differences between cases are not luck. Each is solved
    from cold, so that `solve` and `sweep` give the very same numbers.
    """

    source: Source
    rrhs: Rrhs
    kind: Kind
    seed: int
    layouts: int
    draws: int
    statistic: Statistic
    workers: Workers
    tally: Tally
    outcomes: dict[Case, Outcome] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return self.layouts * self.draws

    @property
    def unlimited(self) -> Case:
        return Case(unlimited=tuple(range(len(self.rrhs.names))))

    @property
    def shared(self) -> bool:
        return self.kind.shared

    @property
    def resolution(self) -> float:
        return SHARED_RESOLUTION if self.shared else RESOLUTION

    @property
    def access_hz(self) -> float:
        """The access band, which sets the scale of the fronthaul's."""
        return self.source.scenario.setup.access.bandwidth_hz

    def outcome(self, case: Case) -> Outcome:
        self.solve([case])
        return self.outcomes[case]

    def estimate(self, case: Case, less: Case | None = None) -> Estimate:
        """The statistic of the objective in `case`, or its excess over a poorer case's."""
        poorer = None if less is None else self.outcome(less).objective_bps
        return self.statistic.estimate(self.outcome(case).objective_bps, poorer).not_negative()

    def gain(self, better: Case, worse: Case) -> Estimate:
        """What one case gives over another; exactly zero if the solver cannot tell them apart."""
        gain, least_bps = self.estimate(better, worse), RESOLVED * self.value_bps(better)
        if gain.value > least_bps:
            return gain
        if gain.high > least_bps:
            return Estimate(0.0, 0.0, gain.high)
        return Estimate(0.0) if math.isnan(gain.low) else Estimate(0.0, 0.0, 0.0)

    def value_bps(self, case: Case) -> float:
        return self.statistic.of(self.outcome(case).objective_bps)

    def bound_bps(self, case: Case) -> float:
        """A mean or a percentile never falls as its values rise, so that of the bounds is one."""
        return self.statistic.of(self.outcome(case).bound_bps)

    def solve(self, cases: Sequence[Case]) -> None:
        """Solve the cases not yet solved, in one batch, which keeps all the workers busy."""
        new = [case for case in dict.fromkeys(cases) if case not in self.outcomes]
        if not new:
            return
        trials = [(self.source_for(case), case) for case in new]
        count = len(new) * len(self)
        measure = partial(_measure, trials, self.seed, self.layouts, self.draws)
        found = collect(
            measure, count, self.workers, kinds=(self.kind,), progress=self.tally.report
        )
        self.tally.done += count
        for index, case in enumerate(new):
            own = slice(index * len(self), (index + 1) * len(self))
            parts = {name: self._arranged(name, values[own]) for name, values in found.items()}
            self.outcomes[case] = Outcome(**parts)

    def _arranged(self, name: str, values: NDArray[Any]) -> NDArray[Any]:
        if values.ndim > 1:
            return values.mean(axis=0) if name.startswith("rrh_") else values
        # Layouts are independent; within a lone layout, its draws are.
        return values.reshape(self.layouts if self.layouts > 1 else self.draws, -1)

    def source_for(self, case: Case) -> Source:
        settings: dict[str, Any] = {"fronthaul.bandwidth": f"{case.bandwidth_hz!r}Hz"}
        if not case.rain:
            settings |= NO_RAIN
        if case.fibre:
            laid = self.source.scenario.setup.fronthaul.fibre
            settings["fronthaul.fibre"] = [*laid, *(self.rrhs.names[rrh] for rrh in case.fibre)]
        return self.source.with_settings(settings)


def _measure(
    trials: Sequence[tuple[Source, Case]], seed: int, layouts: int, draws: int, index: int
) -> dict[str, Any]:
    trial, layout, draw = map(int, np.unravel_index(index, (len(trials), layouts, draws)))
    source, case = trials[trial]
    problem = _altered(source.draw(seed, layout, draw), case)
    solution = solve(problem)
    missed = solution.status in UNMET
    cut_off = bool(solution.excluded_users) and _cuts_off_a_user(problem, case)
    return {
        "objective_bps": 0.0 if missed or cut_off else solution.objective_bps,
        "bound_bps": 0.0 if cut_off else _bound_bps(problem, solution),
        "missed": missed,
        "total_bps": solution.user_rate_bps.sum(),
        "user_rate_bps": solution.user_rate_bps.astype(np.float32),
        "user_coverage": coverage(problem).astype(np.float32),
        "rrh_load": _rrh_load(problem, solution),
        "rrh_time": solution.fronthaul_time,
        "rrh_priced_time_bps": np.nan_to_num(solution.fronthaul_price_bps)
        * solution.fronthaul_time,
    }


def _altered(problem: Problem, case: Case) -> Problem:
    heads = np.arange(problem.n_rrh)
    if case.unlimited:
        rate_bps = np.where(np.isin(heads, case.unlimited), math.inf, problem.fronthaul_bps)
        problem = replace(problem, fronthaul_bps=rate_bps)
    if case.off:
        power_w = np.where(np.isin(heads, case.off), 0.0, problem.max_power_w)
        problem = replace(problem, max_power_w=power_w)
    return problem


def _cuts_off_a_user(problem: Problem, case: Case) -> bool:
    """A fair objective leaves out a user with no live head, so losing one looks like a gain."""
    power_w = np.where(np.isin(np.arange(problem.n_rrh), case.off), 1.0, problem.max_power_w)
    all_live = replace(problem, fronthaul_bps=np.full(problem.n_rrh, math.inf), max_power_w=power_w)
    return bool(np.any(counted_users(all_live) & ~counted_users(problem)))


def _bound_bps(problem: Problem, solution: Solution) -> float:
    if solution.status == "infeasible":
        return 0.0
    if solution.status == "unmet":
        return find_bound_bps(problem)
    return solution.bound_bps


def _rrh_load(problem: Problem, solution: Solution) -> NDArray[np.float64]:
    """Each head's share of the sub-channels; a stream is split by the amplitudes received."""
    streams = Allocation.of(solution).streams(problem)
    amplitude = np.sqrt(problem.gain[streams.user, :, streams.subchannel] * streams.power_w)
    total = amplitude.sum(axis=1, keepdims=True)
    return (amplitude / np.where(total > 0, total, 1.0)).sum(axis=0) / problem.n_subchannels
