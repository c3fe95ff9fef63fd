"""Someone's own channels as a source: the file gives the gains, and settings give the rest."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from udcran.checks import Floats
from udcran.files.problem_notes import describe_size
from udcran.files.scenario import Scenario
from udcran.files.scenario_keys import canonical
from udcran.files.source_stored import Stored, check_place, digest, laid_over, refuse_unused
from udcran.problem import Problem
from udcran.radio.fading import moving_gains

if TYPE_CHECKING:
    from udcran.files.channels import Channels

# On a channel file these settings say how to read it, as these arguments of `read_channels`.
_READING = {"access.subchannels": "subchannels", "layout.users": "users", "layout.rrhs": "rrhs"}
# Where fading is drawn without end, each layout takes its own run of this many draws.
_DRAWS_PER_LAYOUT = 2**40


@dataclass(frozen=True, eq=False)
class ChannelSource:
    """A problem for each draw and time step. `path` and `reading` say how it was read."""

    channels: "Channels"
    settings: Scenario = field(default_factory=Scenario)
    path: Path | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(
        cls, source: Any, settings: Mapping[str, Any], reading: Mapping[str, Any]
    ) -> "ChannelSource":
        from udcran.files.channels import read_channels

        selection, settings = _split(settings)
        reading = {**reading, **selection}
        path = source if isinstance(source, Path) else None
        opened = cls(read_channels(source, **reading), path=path, reading=reading)
        return opened.with_settings(settings)

    @property
    def n_draws(self) -> int | None:
        return self.channels.n_draws

    @property
    def n_times(self) -> int | None:
        can_move = self.n_draws is None and self.channels.n_times == 1
        return None if can_move else self.channels.n_times

    @cached_property
    def scenario(self) -> Scenario:
        channels = self.channels
        held = {
            "access.power": (channels.power_w, "W"),
            "fronthaul.rate": (channels.fronthaul_bps, "bps"),
        }
        stored = {
            key: Stored(values, unit, "head", channels.rrh_names)
            for key, (values, unit) in held.items()
            if values is not None
        }
        return laid_over(self.settings, stored)

    def draw(self, seed: int = 0, layout: int = 0, draw: int = 0) -> Problem:
        return self._problem(self.channels.gain_at(self._number(layout, draw)))

    def slots(
        self, seed: int, layout: int, speed_m_per_s: float, slot_s: float
    ) -> Iterator[Problem]:
        from udcran.files.channels.channels import mean_links

        first = self.draw(seed, layout)
        if self.n_times == 1:
            return itertools.repeat(first)
        if self.n_times is None:
            access = replace(self.scenario.setup.access, subchannels=first.n_subchannels)
            links = mean_links(self.channels)
            gains = moving_gains(links, access, seed, layout, speed_m_per_s, slot_s)
        else:
            number = self._number(layout, 0)
            gains = (self.channels.gain_at(number, time) for time in range(self.n_times))
        return map(self._problem, gains)

    def with_settings(self, settings: Mapping[str, Any]) -> "ChannelSource":
        selection, others = _split(settings)
        if selection and self.path:
            read_again = self.read(self.path, {}, {**self.reading, **selection})
            return replace(read_again, settings=self.settings).with_settings(others)
        changed = replace(self, settings=self.settings.with_settings(settings))
        has_rates = self.channels.fronthaul_bps is not None
        refuse_unused(changed.settings, self._what, has_rates=has_rates)
        changed.draw()  # A list of the wrong length is refused now, not in the middle of a study.
        return changed

    def network(self, seed: int = 0, layout: int = 0) -> None:
        return None

    def assumed(self) -> list[tuple[str, str]]:
        size = describe_size(self.draw())
        notes = [*self.channels.notes, "They are taken to include the antennas' gains."]
        if self.n_draws is None:
            notes.append("Layouts differ only in their fading.")
        return [
            ("Channels", f"{self.path}: {size}" if self.path else size),
            ("Read", " ".join(notes)),
            *self.scenario.assumed(own_gains=True),
        ]

    def fingerprint(self) -> dict[str, str]:
        channels = self.channels
        steps = itertools.product(range(self.n_draws or 1), range(channels.n_times))
        gains = (channels.gain_at(draw, time) for draw, time in steps)
        about = (self.n_draws, channels.user_names, channels.rrh_names)
        contents = digest(itertools.chain(about, gains))
        return {"input": "a channel file", "contents": contents, **self.scenario.fingerprint()}

    def warn_if_implausible(self) -> None:
        from udcran.files.channels import warn_if_implausible

        warn_if_implausible(self.draw())

    @property
    def _what(self) -> str:
        return f"the channel file {self.path}" if self.path else "the array of channels"

    def _number(self, layout: int, draw: int) -> int:
        """Which of the channels' draws this is."""
        if self.n_draws is None:
            return layout * _DRAWS_PER_LAYOUT + draw
        check_place(self._what, self.n_draws, layout, draw)
        return draw

    def _problem(self, gain: Floats) -> Problem:
        return self.scenario.problem_for(gain, self.channels.user_names, self.channels.rrh_names)


def _split(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments for reading that some settings stand for, and the other settings."""
    others = {canonical(key): value for key, value in settings.items()}
    return {name: others.pop(key) for key, name in _READING.items() if key in others}, others
