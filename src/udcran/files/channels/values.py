"""From the numbers in a file to linear power gains."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran.errors import InputError
from udcran.radio.antennas import effective_gain
from udcran.units import from_db

MEANINGS = {
    "complex": "complex channel coefficients",
    "amplitude": "amplitudes |h|",
    "power": "power gains |h|^2",
    "db": "gains in dB",
    "loss-db": "losses in dB",
}

# Numbers converted at a time, so that temporaries stay small beside the array itself.
_BLOCK_SIZE = 2**18
# No link gains this much; its square would be close to overflowing the solver.
_MOST_DB = 400.0
# Losses that are all further below zero than this are gains, under the wrong name.
_LIKE_A_GAIN_DB = 20.0


def parse_values(values: str) -> str:
    name = str(values).strip().lower().replace("_", "-")
    if name not in MEANINGS or name == "complex":
        raise InputError(f"--values is {values!r}; choose amplitude, power, db or loss-db")
    return name


def find_meaning(numbers: NDArray[Any], values: str | None) -> str:
    """What the numbers are. `numbers` has its real and imaginary parts, if apart, on axis 0."""
    if len(numbers) == 2 and np.iscomplexobj(numbers):
        raise InputError("the numbers are complex already; leave real-imag out of --axes")
    if len(numbers) == 2 or np.iscomplexobj(numbers):
        if values not in (None, "amplitude"):
            raise InputError(
                f"the numbers are complex, so they are channel coefficients and not "
                f"{MEANINGS[str(values)]}; leave out --values (values= in Python)"
            )
        return "complex"
    if values is None:
        finite = numbers[np.isfinite(numbers)]
        spread = f", from {finite.min():.3g} to {finite.max():.3g}," if finite.size else ""
        raise InputError(
            f"the numbers are real{spread} and nothing says what they are; give --values "
            "amplitude (|h|), power (|h|^2), db (gain) or loss-db (values= in Python)"
        )
    return values


def to_gains(
    numbers: NDArray[Any],
    meaning: str,
    *,
    group: int,
    missing_as_dead: bool,
    place: Callable[[tuple[int, ...]], str],
) -> NDArray[np.float64]:
    """(draws, times, K, M, N / group) gains from numbers whose axes are in `axes.ORDER`."""
    _, n_draws, n_times, n_users, n_user_antennas, n_rrh, _, n_carriers = numbers.shape
    if n_user_antennas > 1 and meaning != "complex":
        raise InputError(
            f"users have {n_user_antennas} antennas, and combining them needs the phases; save "
            "the complex coefficients, or one antenna's gains"
        )
    _check(numbers, meaning, missing_as_dead, place)
    n_blocks = n_carriers // group
    gains = np.empty((n_draws, n_times, n_users, n_rrh, n_blocks))
    step = max(1, _BLOCK_SIZE // numbers[:, 0, 0, 0].size)
    for draw, time in np.ndindex(n_draws, n_times):
        for first in range(0, n_users, step):
            users = slice(first, first + step)
            gain = _power(numbers[:, draw, time, users, ..., : n_blocks * group], meaning)
            gains[draw, time, users] = gain.reshape(-1, n_rrh, n_blocks, group).mean(axis=3)
    return gains


def _power(block: NDArray[Any], meaning: str) -> NDArray[np.float64]:
    """(K, M, N) gains from (parts, K, user antennas, M, head antennas, N); NaN is a dead link."""
    if meaning == "complex":
        h = block[0].astype(complex)
        if len(block) == 2:
            h.imag = block[1]
        h[np.isnan(h)] = 0
        return effective_gain(h)
    real = block[0, :, 0].astype(float)
    if meaning == "amplitude":
        real **= 2
    elif meaning != "power":
        real = from_db(real if meaning == "db" else -real)
    return np.nansum(real, axis=2)  # a head beamforms, which adds its antennas' powers


def _check(
    numbers: NDArray[Any],
    meaning: str,
    missing_as_dead: bool,
    place: Callable[[tuple[int, ...]], str],
) -> None:
    def refuse(wrong: NDArray[np.bool_], mend: str) -> None:
        if wrong.any():
            first = tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape)))
            value, others = numbers[first], np.count_nonzero(wrong) - 1
            state = "is missing or NaN" if np.isnan(value) else f"is {value:.6g}"
            more = f" (and {others:,} more like it)" if others else ""
            raise InputError(f"{place(first)} {state}{more}: {mend}")

    if not missing_as_dead:
        refuse(
            np.isnan(numbers),
            "if that means no link, give --missing-as-dead (missing_as_dead=True in Python)",
        )
    if meaning == "db":
        refuse(numbers > _MOST_DB, "no link gains that much; a dead link is -inf")
    elif meaning == "loss-db":
        refuse(
            numbers < -_MOST_DB,
            "no link gains that much; a dead link's loss is inf, and gains need --values db",
        )
        finite = np.isfinite(numbers)
        if np.all(numbers < -_LIKE_A_GAIN_DB, where=finite):
            refuse(
                finite,
                'losses are positive; for gains in dB give --values db (values="db" in Python)',
            )
    else:
        if meaning != "complex":
            refuse(
                numbers < 0,
                f"{MEANINGS[meaning]} cannot be negative; for decibels give --values db "
                '(values="db" in Python)',
            )
        most = np.float64(from_db(_MOST_DB if meaning == "power" else _MOST_DB / 2))
        refuse(np.abs(numbers) > most, "gains are finite and far smaller; a dead link is 0")
