"""A network scheduled over many slots, and what each user gets."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from udcran.base.checks import check_progress, whole_number
from udcran.base.limits import MAX_GAINS
from udcran.base.units import show
from udcran.errors import InputError
from udcran.files.sources.source import Source, open_source, which_draw
from udcran.methods.kinds import Kind
from udcran.methods.table import FAST
from udcran.objectives import PROPORTIONAL_FAIR, SUM_RATE
from udcran.problem import reached_users
from udcran.runner.compiling import compile_for
from udcran.studies.limits import MAX_DRAWS
from udcran.studies.schedule.result import Schedule
from udcran.studies.scheduler import Scheduler, check_schedulable

# A walker at 2 GHz goes through about five fades in these 1,000 slots of 1 ms.
DEFAULT_SLOTS = 1000
DEFAULT_SLOT_S = 1e-3
DEFAULT_SPEED_M_PER_S = 3 / 3.6


def schedule(
    source: Any = None,
    *,
    slots: int | None = None,
    speed_m_per_s: float | None = None,
    slot_s: float | None = None,
    window_slots: float = 100,
    seed: int = 0,
    layout: int = 0,
    method: str = FAST.name,
    tolerance: float = 1e-4,
    time_limit_s: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Schedule:
    """Run a `Scheduler` slot after slot.

    A scenario's channels fade as its users move. A file's channels follow its time axis, or stay
    as they are if it has none.

    Args:
        source: A `Scenario`, a `Problem`, `Channels` or a path; by default the paper's setting.
        slots: How many. By default 1,000, or all of a file's time steps.
        speed_m_per_s: The users' speed, for a scenario; by default 3 km/h.
        slot_s: A slot's length, for a scenario; by default 1 ms.
        window_slots: The memory of the averaged rates.
        seed: Picks a scenario's random numbers.
        layout: Picks a scenario's positions.
        method: As in `solve`.
        tolerance: The gap at which a slot's solve stops.
        time_limit_s: For each slot.
        progress: Called with the slots done and their total.

    Examples:
        >>> schedule(Scenario(rrhs=2, users=3, subchannels=8), slots=10).throughput_bps.shape
        (3,)
    """
    scheduler = Scheduler(
        window_slots=window_slots, method=method, tolerance=tolerance, time_limit_s=time_limit_s
    )
    check_progress(progress)
    opened = _proportional_fair(open_source(source, seed=seed), seed, layout)
    count = _slot_count(opened, slots)
    speed_m_per_s, slot_s, motion = _motion(opened, speed_m_per_s, slot_s)
    problems = opened.slots(seed, layout, speed_m_per_s, slot_s)
    first = next(problems)
    if count * first.n_users > MAX_GAINS:
        raise InputError(
            f"slots is {count:,}: the rates of {first.n_users:,} users are kept for at most "
            f"{MAX_GAINS // first.n_users:,}; ask for fewer, or step a udcran.Scheduler yourself"
        )
    slot_kind = Kind.of(dataclasses.replace(first, objective=SUM_RATE.name), warm=count > 1)
    compile_for([method], [slot_kind])
    rate_bps, gap, status = np.empty((count, first.n_users)), np.empty(count), []
    reached = np.zeros(first.n_users, bool)
    for slot, problem in zip(range(count), itertools.chain([first], problems), strict=False):
        solution = scheduler.step(problem)
        rate_bps[slot], gap[slot] = solution.user_rate_bps, solution.gap
        status.append(solution.status)
        reached |= reached_users(problem)
        if progress:
            progress(slot + 1, count)
    return Schedule(
        rate_bps=rate_bps,
        gap=gap,
        status=tuple(status),
        unreached_users=tuple(np.flatnonzero(~reached).tolist()),
        problem=first,
        network=opened.network(seed, layout),
        assumed=[
            *opened.assumed(),
            *which_draw(opened, seed, layout, 0),
            ("Slots", f"{count:,}; {motion}"),
            ("Scheduler", f"rates averaged over {window_slots:g} slots; each slot by {method}"),
        ],
    )


def _proportional_fair(source: Source, seed: int, layout: int) -> Source:
    """The source with the objective that is really pursued, so that the output says so."""
    check_schedulable(source.draw(seed, layout))
    return source.with_settings({"service.objective": PROPORTIONAL_FAIR.name})


def _slot_count(source: Source, slots: int | None) -> int:
    steps = None if source.n_times == 1 else source.n_times
    if slots is None:
        return steps or DEFAULT_SLOTS
    slots = whole_number(slots, "slots", least=1, most=MAX_DRAWS)
    if steps and slots > steps:
        raise InputError(f"slots is {slots}, but the file has {steps} time steps: ask for no more")
    return slots


def _motion(
    source: Source, speed_m_per_s: float | None, slot_s: float | None
) -> tuple[float, float, str]:
    """The speed and the slot's length, and how the channels change, in words."""
    if source.n_times is None:
        still = "" if source.scenario.setup.access.fading else "the scenario has no fading"
    elif source.n_times == 1:
        still = "the channels have no time axis"
    else:
        still = "each slot is one step of the file's time axis"
    if still and (speed_m_per_s is not None or slot_s is not None):
        raise InputError(
            f"a speed and a slot's length shape drawn fading, but {still}: leave them out"
        )
    speed = DEFAULT_SPEED_M_PER_S if speed_m_per_s is None else speed_m_per_s
    length = DEFAULT_SLOT_S if slot_s is None else slot_s
    if still:
        return speed, length, still + ", so all slots are alike" * (source.n_times in (None, 1))
    return speed, length, f"{show(length, 'time')} each, fading as at {show(speed, 'speed')}"
