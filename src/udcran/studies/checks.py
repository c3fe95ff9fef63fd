"""Checks on the arguments that studies take."""

from __future__ import annotations

from numbers import Real
from typing import Any

from udcran.errors import InputError


def whole_number(value: Any, name: str, *, least: int) -> int:
    """`value` as an int. A whole float such as 1e6 passes."""
    if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0 or value < least:
        raise InputError(f"{name} is {value!r}: give a whole number, {least} or more")
    return int(value)  # type: ignore[call-overload]


def check_progress(progress: Any) -> None:
    if progress is not None and not callable(progress):
        raise InputError(
            f"progress is {progress!r}: give a function of the work done and its total, or None"
        )
