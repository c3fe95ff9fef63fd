"""Someone's own channels as a source: the file gives the gains, and settings give the rest."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from udcran.files import scenario_values
from udcran.files.problem_notes import describe_size
from udcran.files.scenario import Scenario
from udcran.files.source_stored import Stored, check_place, digest, laid_over, refuse_unused
from udcran.problem import Problem

if TYPE_CHECKING:
    from udcran.files.channels import Channels


@dataclass(frozen=True, eq=False)
class ChannelSource:
    """A problem for each draw and time step of the channels."""

    channels: "Channels"
    name: str = ""
    settings: Scenario = field(default_factory=Scenario)

    @classmethod
    def read(cls, source: Any, seed: int, reading: Mapping[str, Any]) -> "ChannelSource":
        from udcran.files.channels import read_channels

        options = dict(reading)
        if "subchannels" in options:
            options["subchannels"] = scenario_values.count(
                options["subchannels"], "access.subchannels"
            )
        name = "" if hasattr(source, "shape") else str(source)
        return cls(read_channels(source, seed=seed, **options), name)

    @property
    def n_draws(self) -> int:
        return self.channels.n_draws

    @property
    def n_times(self) -> int:
        return self.channels.n_times

    def draw(self, seed: int = 0, layout: int = 0, draw: int = 0) -> Problem:
        check_place(self._what, self.n_draws, layout, draw)
        return self._problem(draw, 0)

    def slots(
        self, seed: int, layout: int, speed_m_per_s: float, slot_s: float
    ) -> Iterator[Problem]:
        first = self.draw(seed, layout)
        if self.n_times == 1:
            return itertools.repeat(first)
        return (self._problem(0, time) for time in range(self.n_times))

    def with_settings(self, settings: Mapping[str, Any]) -> "ChannelSource":
        changed = replace(self, settings=self.settings.with_settings(settings))
        has_rates = self.channels.fronthaul_bps is not None
        refuse_unused(changed.settings, self._what, has_rates=has_rates)
        changed.draw()  # A list of the wrong length is refused now, not in the middle of a study.
        return changed

    def network(self, seed: int = 0, layout: int = 0) -> None:
        return None

    def assumed(self) -> list[tuple[str, str]]:
        size = describe_size(self.draw())
        return [
            ("Channels", f"{self.name}: {size}" if self.name else size),
            ("Read", " ".join([*self.channels.notes, "The gains include the antennas' gains."])),
            *self.scenario.assumed(own_gains=True),
        ]

    def fingerprint(self) -> dict[str, str]:
        channels = self.channels
        steps = itertools.product(range(self.n_draws), range(self.n_times))
        gains = (channels.gain_at(draw, time) for draw, time in steps)
        about = (self.n_draws, channels.user_names, channels.rrh_names)
        contents = digest(itertools.chain(about, gains))
        return {"input": "a channel file", "contents": contents, **self.scenario.fingerprint()}

    @property
    def _what(self) -> str:
        return f"the channel file {self.name}".strip()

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

    def _problem(self, draw: int, time: int) -> Problem:
        channels = self.channels
        gain = channels.gain_at(draw, time)
        return self.scenario.problem_for(gain, channels.user_names, channels.rrh_names)
