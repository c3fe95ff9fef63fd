"""What a data set holds of each sample, and the way from a problem to those fields and back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from udcran.problem import Problem, pool_index
from udcran.solution import STATUSES, Solution

# A status is stored as its place in this list, as every HDF5 reader takes integers.
STATUS_CODES = (*STATUSES, "failed")


class Field(NamedTuple):
    """The axes after the sample's, as letters: K users, M heads and N sub-channels."""

    axes: str
    meaning: str
    dtype: type = np.float64


ORIGIN = {
    "layout": Field("", "The layout that the sample was drawn in.", np.int64),
    "draw": Field("", "Its fading draw in that layout.", np.int64),
}
PROBLEM = {
    "gain": Field("KMN", "Linear power gains, antenna gains included."),
    "noise_w": Field("", "The noise power in one sub-channel."),
    "bandwidth_hz": Field("", "The whole access band."),
    "max_power_w": Field("M", "Each head's power budget."),
    "fronthaul_bps": Field("M", "A head's fronthaul rate with all of its pool's time."),
    "fronthaul_pool": Field("M", "Heads with the same number share one link's time.", np.int32),
    "weights": Field("K", "The users' weights in the objective."),
    "min_rate_bps": Field("K", "Each user's guaranteed rate; 0 for none."),
    "max_bits_per_hz": Field("", "The modulation cap; infinite for none."),
    "snr_gap_db": Field("", "How far the coding falls short of Shannon's formula."),
    "home_rrh": Field("K", "Each user's nearest head; -1 where positions are unknown.", np.int32),
}
LABELS = {
    "user": Field("N", "The user on each sub-channel, from 0; -1 where it is idle.", np.int32),
    "power_w": Field("MN", "Each head's power; 0 where it is not in the sub-channel's set."),
    "user_rate_bps": Field("K", "Each user's rate."),
    "fronthaul_time": Field("M", "The share of its pool's time that each head takes."),
    "objective_bps": Field("", "The objective that this allocation reaches."),
    "bound_bps": Field("", "No allocation exceeds this. NaN if minimum rates are not met."),
    "gap": Field("", "1 - objective_bps / bound_bps."),
    "power_price_bps_per_w": Field("M", "The objective's gain per further watt at each head."),
    "fronthaul_price_bps": Field("M", "Its gain per further unit of time in each head's pool."),
    "user_price": Field("K", "Its gain per further bit/s that reached each user for free."),
    "status": Field("", ", ".join(f"{i} {s}" for i, s in enumerate(STATUS_CODES)) + ".", np.int32),
}
FIELDS = ORIGIN | PROBLEM | LABELS


def shape_of(field: Field, gain_shape: tuple[int, ...]) -> tuple[int, ...]:
    """One sample's shape, in a problem of (K, M, N)."""
    return tuple(gain_shape["KMN".index(axis)] for axis in field.axes)


def problem_fields(problem: Problem) -> dict[str, Any]:
    """Every field gets a value, so that all data sets have the same ones."""
    absent = {"min_rate_bps": 0.0, "max_bits_per_hz": math.inf, "home_rrh": -1}
    fields = {key: getattr(problem, key) for key in PROBLEM}
    fields["fronthaul_pool"] = pool_index(problem)
    return {key: absent[key] if value is None else value for key, value in fields.items()}


def label_fields(solution: Solution | None) -> dict[str, Any]:
    """None stands for a solve that failed."""
    if solution is None:
        return dict.fromkeys(LABELS, math.nan) | {"user": -1, "status": len(STATUSES)}
    return {key: getattr(solution, key) for key in LABELS} | {
        "status": STATUS_CODES.index(solution.status)
    }


def problem_at(arrays: Mapping[str, np.ndarray], row: int, objective: str) -> Problem:
    """The problem in one row of a chunk."""
    fields = {key: arrays[key][row] for key in PROBLEM}
    if not fields["min_rate_bps"].any():
        del fields["min_rate_bps"]
    if fields["home_rrh"].min() < 0:
        del fields["home_rrh"]
    return Problem(**fields, objective=objective)
