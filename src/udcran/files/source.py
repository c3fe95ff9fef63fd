"""One face for the three kinds of input: a scenario, a saved problem and a channel file."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from udcran.errors import InputError
from udcran.files.scenario import Scenario
from udcran.files.scenario_keys import canonical
from udcran.files.source_channels import ChannelSource
from udcran.files.source_problem import ProblemSource
from udcran.problem import Problem

if TYPE_CHECKING:
    from udcran.radio.layout import Network

# What marks a file as a saved problem. Any other file of arrays holds channels.
_PROBLEM_KEYS = {"gain", "noise_w"}
# On a channel file these settings say how to read it, under these names.
_READING = {"access.subchannels": "subchannels", "layout.users": "users", "layout.rrhs": "rrhs"}


@runtime_checkable
class Source(Protocol):
    """Where problems come from. It carries its data, so it can be pickled and sent elsewhere."""

    @property
    def scenario(self) -> Scenario:
        """The settings in force; for a saved problem, those that were given over it."""

    @property
    def n_draws(self) -> int | None:
        """How many draws a file holds, all in layout 0; None where they are endless."""

    @property
    def n_times(self) -> int | None:
        """How many time steps a file holds; None where they are endless."""

    def draw(self, seed: int = 0, layout: int = 0, draw: int = 0) -> Problem:
        """One problem, which depends on these three numbers alone."""

    def slots(
        self, seed: int, layout: int, speed_m_per_s: float, slot_s: float
    ) -> Iterator[Problem]:
        """A problem for each slot: drawn fading, a file's time steps, or one channel repeated."""

    def with_settings(self, settings: Mapping[str, Any]) -> Source:
        """A copy with these scenario settings; one that cannot apply is refused."""

    def network(self, seed: int = 0, layout: int = 0) -> Network | None:
        """Where the heads and users stand, if that is known."""

    def assumed(self) -> list[tuple[str, str]]:
        """What was read and assumed, as (what, value) pairs."""

    def fingerprint(self) -> dict[str, str]:
        """Text by key, equal only for the same contents and settings, wherever the files lie."""


@dataclass(frozen=True)
class ScenarioSource:
    """Problems drawn from a scenario."""

    scenario: Scenario
    name: str = ""
    n_draws = None
    n_times = None

    def draw(self, seed: int = 0, layout: int = 0, draw: int = 0) -> Problem:
        return self.scenario.draw(seed, layout, draw)

    def slots(
        self, seed: int, layout: int, speed_m_per_s: float, slot_s: float
    ) -> Iterator[Problem]:
        return self.scenario.slots(seed, layout, speed_m_per_s, slot_s)

    def with_settings(self, settings: Mapping[str, Any]) -> ScenarioSource:
        return replace(self, scenario=self.scenario.with_settings(settings))

    def network(self, seed: int = 0, layout: int = 0) -> Network:
        return self.scenario.network(seed, layout)

    def assumed(self) -> list[tuple[str, str]]:
        return [*([("Scenario", self.name)] if self.name else []), *self.scenario.assumed()]

    def fingerprint(self) -> dict[str, str]:
        return {"input": "a scenario", **self.scenario.fingerprint()}


def open_source(
    source: Any = None, settings: Mapping[str, Any] | None = None, *, seed: int = 0, **reading: Any
) -> Source:
    """Open any kind of input, with `settings` over its own.

    Args:
        source: A path, a `Scenario`, a `Problem`, `Channels`, an array of channels, a `Source`,
            or None for the paper's setting.
        settings: Scenario settings by key.
        seed: For what reading channels may draw: a sample of the users, or fading.
        reading: Arguments of `read_channels`, refused on any other input.
    """
    settings = {canonical(key): value for key, value in (settings or {}).items()}
    if isinstance(source, str | PathLike):
        source = _existing(Path(source))
    if isinstance(source, Path) and source.suffix.lower() == ".toml":
        scenario = Scenario.load(source, encoding=reading.pop("encoding", None))
        opened: Source = ScenarioSource(scenario, str(source))
    elif isinstance(source, Path) and (problem := _saved_problem(source, reading)):
        opened = ProblemSource(problem, str(source))
    elif isinstance(source, Path | np.ndarray):
        reading |= {name: settings.pop(key) for key, name in _READING.items() if key in settings}
        opened, reading = ChannelSource.read(source, seed, reading), {}
    else:
        opened = _wrap(source)
    if isinstance(opened, ScenarioSource) and "encoding" in reading:
        settings = {"layout.encoding": reading.pop("encoding")} | settings
    if reading:
        flag = "--" + next(iter(reading)).replace("_", "-")
        kind = opened.fingerprint()["input"]
        raise InputError(f"{flag} is for reading a channel file, but this is {kind}: leave it out")
    return opened.with_settings(settings) if settings else opened


def _existing(path: Path) -> Path:
    path = path.expanduser()
    if not path.exists():
        raise InputError(
            f"there is no file {path}: give a scenario (.toml), a saved problem or a channel file"
        )
    return path


def _saved_problem(path: Path, reading: Mapping[str, Any]) -> Problem | None:
    """The problem in this file, or None if it holds, or is to be read as, channels."""
    if "var" in reading:
        return None
    if path.suffix.lower() == ".mat":
        from udcran.files.export import read_problem_mat

        return read_problem_mat(path)
    try:
        with zipfile.ZipFile(path) as archive:
            keys = {name.removesuffix(".npy") for name in archive.namelist()}
    except (zipfile.BadZipFile, OSError):
        return None  # The channel reader says what is wrong with it.
    if {"user", "power_w"} <= keys and "gain" not in keys:
        raise InputError(f"{path} holds a solution: give the problem, or pass both to udcran score")
    return Problem.load(path) if keys >= _PROBLEM_KEYS else None


def _wrap(source: Any) -> Source:
    if source is None or isinstance(source, Scenario):
        return ScenarioSource(source or Scenario())
    if isinstance(source, Problem):
        return ProblemSource(source)
    if isinstance(source, Source):
        return source
    from udcran.files.channels import Channels

    if isinstance(source, Channels):
        return ChannelSource(source)
    raise InputError(
        f"the source is a {type(source).__name__}: give a path, a Scenario, a Problem, or the "
        "Channels from udcran.read_channels"
    )
