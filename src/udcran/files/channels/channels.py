"""Channels that have been read: linear gains, for each draw and time step."""

from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from udcran.errors import InputError
from udcran.radio.fading import Links, faded_gain
from udcran.radio.setup import Access


class Fading(NamedTuple):
    """Rayleigh fading to lay over large-scale gains. The ids are places in the whole file."""

    access: Access
    seed: int
    draw_id: NDArray[np.int64]
    user_id: NDArray[np.int64]
    rrh_id: NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Channels:
    """Power gains from a file or an array, as `read_channels` returns them.

    Attributes:
        user_names: The file's own names; where only some users were selected and it has none,
            their indices in it. Otherwise None.
        rrh_names: Likewise for the radio heads.
        power_w: Each head's power budget, if `power_var` named it.
        fronthaul_bps: Each head's fronthaul rate, if `fronthaul_var` named it.
        notes: What was read and assumed, in sentences.
    """

    # Internal: (draws, times, users, heads, sub-channels), with one sub-channel if they are flat.
    _gains: NDArray[np.float64]
    _n_subchannels: int
    _fading: Fading | None = None
    user_names: tuple[str, ...] | None = None
    rrh_names: tuple[str, ...] | None = None
    power_w: NDArray[np.float64] | None = None
    fronthaul_bps: NDArray[np.float64] | None = None
    notes: tuple[str, ...] = ()

    @property
    def gain(self) -> NDArray[np.float64]:
        """The first draw's linear gains |h|², as (users, heads, sub-channels); read-only."""
        return self.gain_at()

    @property
    def n_draws(self) -> int | None:
        """How many draws there are; None where fading makes them without end."""
        if self._fading and not len(self._fading.draw_id):
            return None
        return len(self._gains)

    @property
    def n_times(self) -> int:
        """How many time steps each draw has."""
        return self._gains.shape[1]

    def gain_at(self, draw: int = 0, time: int = 0) -> NDArray[np.float64]:
        """The gains of one draw at one time step, both counted from 0."""
        _check_position("draw", draw, self.n_draws)
        _check_position("time", time, self.n_times)
        if self._fading:
            access, seed, draw_id, _, _ = self._fading
            number = int(draw_id[draw]) if self.n_draws else draw
            gain = faded_gain(mean_links(self, draw, time), access, seed, time, number)
        else:
            gain = self._gains[draw, time]
        return np.broadcast_to(gain, (*gain.shape[:2], self._n_subchannels))

    def __repr__(self) -> str:
        n_users, n_rrh = self._gains.shape[2:4]
        return (
            f"<Channels: {n_users} users, {n_rrh} heads, {self._n_subchannels} sub-channels, "
            f"{self.n_draws or 'endless'} draws, {self.n_times} time steps>"
        )


def mean_links(channels: Channels, draw: int = 0, time: int = 0) -> Links:
    """The large-scale gains beneath channels that are faded on request."""
    assert channels._fading
    gain = channels._gains[draw if channels.n_draws else 0, time, :, :, 0]
    return Links(gain, channels._fading.user_id, channels._fading.rrh_id)


def _check_position(name: str, position: int, count: int | None) -> None:
    if not isinstance(position, Integral) or not 0 <= position < (count or np.inf):
        held = f"the channels have {count}, counted from 0" if count else "count from 0"
        raise InputError(f"{name} is {position!r}: {held}")
