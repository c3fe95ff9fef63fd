"""The network to allocate: channels, limits and objective."""

import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from udcran import archive, checks
from udcran.checks import Floats, Ints
from udcran.errors import InputError
from udcran.limits import check_size
from udcran.units import bits_per_hz, from_db

OBJECTIVES = ("sum-rate", "proportional-fair", "max-min")

_REQUIRED = ("gain", "noise_w", "bandwidth_hz", "max_power_w", "fronthaul_bps")
_LOSS_DB_RANGE = (20.0, 400.0)  # Where path losses in decibels lie.
_ABSURD_SNR = 1e10  # 100 dB on the weakest link of all is no radio channel.
_LARGEST_SNR = 1e40  # The solver squares and cubes SNRs; this keeps them far from overflow.


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """K users, M radio heads and N sub-channels, with their limits and an objective.

    On sub-channel n, user k is served by the heads with non-zero power there:

        snr  = (Σ_m sqrt(gain[k, m, n] · power_w[m, n]))² / noise_w
        rate = bandwidth_hz / N · min(log2(1 + snr / snr_gap), max_bits_per_hz)

    Each of those heads must receive all of that rate over its fronthaul. A problem cannot be
    changed, and holds its own copies of the arrays; `dataclasses.replace` makes a variant; with
    fewer users, pass it `weights=None` too.

    Args:
        gain: (K, M, N) linear power gains |h|², antenna gains included.
        noise_w: The noise power in one sub-channel.
        bandwidth_hz: The whole access band.
        max_power_w: Each head's power budget; one number or (M,).
        fronthaul_bps: A head's fronthaul rate when it has all of its pool's time; one number or
            (M,). `inf` is allowed.
        weights: (K,) user weights from zero; by default all one.
        fronthaul_pool: (M,) labels, numbers or text. Heads with the same label share one link's
            time. By default they all do.
        max_bits_per_hz: The modulation cap: a number, "64qam", "256qam" or "1024qam".
        snr_gap_db: How far the coding falls short of Shannon's formula.
        min_rate_bps: Each user's guaranteed rate; one number or (K,).
        objective: "sum-rate" (Σ w·rate), "proportional-fair" (the weighted geometric mean of the
            rates) or "max-min" (the least rate / w).
        home_rrh: (K,) each user's own head. Only the method "conventional" reads it, and without
            it takes the head with the largest mean gain.
        user_names: K names, for tables and plots.
        rrh_names: M names, likewise.

    Raises:
        InputError: Naming the field and its first wrong element.
    """

    gain: Floats
    noise_w: float
    bandwidth_hz: float
    max_power_w: Floats
    fronthaul_bps: Floats
    weights: Floats
    fronthaul_pool: NDArray[Any] | None = None
    max_bits_per_hz: float | None = None
    snr_gap_db: float = 0.0
    min_rate_bps: Floats | None = None
    objective: str = "sum-rate"
    home_rrh: Ints | None = None
    user_names: tuple[str, ...] | None = None
    rrh_names: tuple[str, ...] | None = None

    def __init__(
        self,
        gain: ArrayLike,
        *,
        noise_w: float,
        bandwidth_hz: float,
        max_power_w: ArrayLike,
        fronthaul_bps: ArrayLike,
        weights: ArrayLike | None = None,
        fronthaul_pool: ArrayLike | None = None,
        max_bits_per_hz: float | str | None = None,
        snr_gap_db: float = 0.0,
        min_rate_bps: ArrayLike | None = None,
        objective: str = "sum-rate",
        home_rrh: ArrayLike | None = None,
        user_names: ArrayLike | None = None,
        rrh_names: ArrayLike | None = None,
    ) -> None:
        gain, largest = _gain(gain)
        users, heads, _ = gain.shape
        in_watts, in_bps = "give watts, not dBm", "give bit/s, from 0"
        own = vars(self)  # Filled directly, as the class is frozen.
        own.update(
            gain=gain,
            noise_w=checks.scalar(noise_w, "noise_w", f"{in_watts}, above 0, per sub-channel"),
            bandwidth_hz=checks.scalar(bandwidth_hz, "bandwidth_hz", "give hertz, above 0"),
            max_power_w=checks.vector(max_power_w, "max_power_w", heads, "head", in_watts),
            fronthaul_bps=checks.vector(
                fronthaul_bps, "fronthaul_bps", heads, "head", f"{in_bps} to inf", inf_ok=True
            ),
            weights=checks.vector(
                1.0 if weights is None else weights, "weights", users, "user", "give 0 or more"
            ),
            snr_gap_db=checks.scalar(snr_gap_db, "snr_gap_db", "give 0 dB or more", zero_ok=True),
            objective=_objective(objective),
        )
        if fronthaul_pool is not None:
            own["fronthaul_pool"] = _pool_labels(fronthaul_pool, heads)
        if max_bits_per_hz is not None:
            own["max_bits_per_hz"] = _cap(max_bits_per_hz)
        if min_rate_bps is not None:
            own["min_rate_bps"] = checks.vector(min_rate_bps, "min_rate_bps", users, "user", in_bps)
        if home_rrh is not None:
            home = checks.indices(home_rrh, "home_rrh", users, "user", 0, heads)
            own["home_rrh"] = checks.own_copy(home, np.int64)
        if user_names is not None:
            own["user_names"] = checks.names(user_names, "user_names", users, "user")
        if rrh_names is not None:
            own["rrh_names"] = checks.names(rrh_names, "rrh_names", heads, "head")
        _check_snr(self, largest)

    @property
    def n_users(self) -> int:
        """K."""
        return self.gain.shape[0]

    @property
    def n_rrh(self) -> int:
        """M."""
        return self.gain.shape[1]

    @property
    def n_subchannels(self) -> int:
        """N."""
        return self.gain.shape[2]

    @cached_property
    def _pool(self) -> Ints:
        if self.fronthaul_pool is None:
            return np.zeros(self.n_rrh, np.int64)
        return np.unique(self.fronthaul_pool, return_inverse=True)[1].astype(np.int64)

    @cached_property
    def _reached(self) -> NDArray[np.bool_]:
        live = (self.max_power_w > 0) & (self.fronthaul_bps > 0)
        return np.asarray((self.gain.any(axis=2) & live).any(axis=1))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an `.npz` with the fields as keys. It replaces only a problem that udcran wrote."""
        archive.write_npz(path, "problem", {f.name: getattr(self, f.name) for f in fields(self)})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Problem":
        """Read a problem written by `save`, or by `numpy.savez` with the fields as keys."""
        optional = [f.name for f in fields(cls) if f.name not in _REQUIRED]
        stored = archive.read_npz(path, "problem", _REQUIRED, optional)
        try:
            return cls(**stored)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's arrays are read-only too."""
        vars(self).update(state)
        for field in fields(self):
            if isinstance(array := state.get(field.name), np.ndarray):
                array.setflags(write=False)

    def __repr__(self) -> str:
        sizes = map(checks.counted, self.gain.shape, ("user", "head", "sub-channel"))
        return f"<Problem: {', '.join(sizes)}, {self.objective}>"


def pool_index(problem: Problem) -> Ints:
    """Each head's pool, numbered from 0 in the order of the labels."""
    return problem._pool


def reached_users(problem: Problem) -> NDArray[np.bool_]:
    """Which users have a link to a head that has both power and fronthaul."""
    return problem._reached


def check_problem(problem: object) -> None:
    """Refuse anything else in a problem's place."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem is a {type(problem).__name__}: build a udcran.Problem, or read one with "
            "Problem.load"
        )


def counted_users(problem: Problem) -> NDArray[np.bool_]:
    """Which users a fair objective counts."""
    return reached_users(problem) & (problem.weights > 0)


def effective_noise_w(problem: Problem) -> float:
    """The noise, raised by the SNR gap."""
    return problem.noise_w * (float(from_db(problem.snr_gap_db)) if problem.snr_gap_db else 1.0)


def labels(names: tuple[str, ...] | None, which: ArrayLike, most: int = 8) -> str:
    """Some users or heads by name, or by index if they have none, for a sentence."""
    chosen = np.atleast_1d(which).tolist()
    shown = ", ".join(repr(names[i]) if names else str(i) for i in chosen[:most])
    return shown + (f" and {len(chosen) - most} more" if len(chosen) > most else "")


def named(noun: str, names: tuple[str, ...] | None, which: ArrayLike) -> str:
    """As in "head 3" and "users 'a', 'b'"."""
    return f"{noun}{'s' * (np.size(which) > 1)} {labels(names, which)}"


def _gain(value: ArrayLike) -> tuple[Floats, float]:
    """The checked gains and the largest of them."""
    try:
        array = checks.real_array(
            value, "gain", "pass abs(h)**2, or read the channels with udcran.read_channels"
        )
    except InputError:
        if hasattr(type(value), "gain") or isinstance(value, Problem):
            raise InputError(
                f"gain is a {type(value).__name__} object, not an array: pass its .gain"
            ) from None
        raise
    if array.ndim != 3:
        spread = (
            ". To give a users x heads matrix to each of N sub-channels, pass "
            "np.repeat(gain[:, :, None], N, axis=2)"
        ) * (array.ndim == 2)
        raise InputError(f"gain has shape {array.shape}: give (users, heads, sub-channels){spread}")
    if 0 in array.shape:
        empty = ("user", "head", "sub-channel")[array.shape.index(0)]
        raise InputError(f"gain has shape {array.shape}: give at least one {empty}")
    check_size(array.shape, "gain")
    gain = checks.own_copy(array)
    largest = float(gain.max())
    if not (gain.min() >= 0 and largest < np.inf):
        wrong = ~(gain >= 0) | np.isinf(gain)
        if gain.flat[wrong.argmax()] < 0:
            mend = "gains are linear |h|^2; convert decibels with 10**(gain_db / 10)"
        else:
            mend = "gains are finite; give a dead link the gain 0"
        raise checks.reject("gain", gain, wrong, mend)
    return gain, largest


def _check_snr(problem: Problem, largest: float) -> None:
    """Refuse gains whose SNRs show that they, the noise or the power are in other units."""
    gain = problem.gain
    snr_per_gain = max(problem.max_power_w.tolist()) / problem.noise_w
    least_loss, most_loss = _LOSS_DB_RANGE
    if least_loss <= largest <= most_loss:
        least = gain.min(where=gain > 0, initial=largest)
        if least >= least_loss and least * snr_per_gain > _ABSURD_SNR:
            mend = "gains are linear |h|^2, and these look like path losses in dB; "
            raise checks.reject("gain", gain, gain > 0, mend + "use 10**(-loss_db / 10)")
    if largest * snr_per_gain > _LARGEST_SNR:
        mend = "that is an SNR over 400 dB; check the units of gain, noise_w and max_power_w"
        raise checks.reject("gain", gain, gain > _LARGEST_SNR / snr_per_gain, mend)


def _objective(value: object) -> str:
    if not isinstance(value, str) or value not in OBJECTIVES:
        raise InputError(f"objective is {value!r}: choose one of {', '.join(OBJECTIVES)}")
    return str(value)


def _cap(value: float | str) -> float | None:
    if isinstance(value, str):
        value = bits_per_hz(value, "max_bits_per_hz")
    if np.array_equal(value, np.inf):
        return None
    return checks.scalar(value, "max_bits_per_hz", "give bit/s/Hz above 0, or None for no cap")


def _pool_labels(value: ArrayLike, n_rrh: int) -> NDArray[Any]:
    pools = np.array(np.asarray(value, dtype=object))
    if pools.shape != (n_rrh,):
        raise InputError(
            f"fronthaul_pool has shape {pools.shape}, "
            f"but gain has {checks.counted(n_rrh, 'head')}: "
            f"give one label per head, with shape ({n_rrh},)"
        )
    for index, label in enumerate(pools):
        if not isinstance(label, str | int | float | np.number) or label != label:
            raise InputError(f"fronthaul_pool[{index}] is {label!r}: give a number or a name")
    pools = np.array(pools.tolist())
    pools.setflags(write=False)
    return pools
