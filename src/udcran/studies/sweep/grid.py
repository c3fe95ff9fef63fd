"""The draws of a sweep: its points, layouts and draws, counted by one index."""

from __future__ import annotations

import itertools
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os.path import isfile
from pathlib import Path
from typing import Any

import numpy as np

from udcran.base.checks import counted, whole_number
from udcran.errors import InputError, InputWarning
from udcran.files.scenario.conflicts import outranked
from udcran.files.scenario.keys import canonical
from udcran.files.scenario.scenario import Scenario
from udcran.files.sources.source import Source
from udcran.files.sources.stored import digest
from udcran.methods.kinds import Kind
from udcran.problem import Problem
from udcran.radio.setup.values import as_text, plain
from udcran.runner.compiling import kinds_of
from udcran.studies.limits import MAX_DRAWS, MAX_LAYOUTS, MAX_POINTS, check_product

# The paper's own numbers.
DEFAULT_LAYOUTS = 5
DEFAULT_DRAWS = 20

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


@dataclass(frozen=True)
class Grid:
    """Every combination of the varied settings, with the same layouts and draws at each.

    The layout is the index's slowest digit, so more layouts only add indices at the end.
    """

    vary: dict[str, list[Any]]
    sources: tuple[Source, ...]
    layouts: int
    draws: int
    seed: int
    kinds: tuple[Kind, ...]

    @classmethod
    def of(
        cls,
        source: Source,
        vary: Mapping[str, Any] | None,
        layouts: int | None,
        draws: int | None,
        seed: int,
    ) -> Grid:
        """Check a user's arguments, and draw once at each point so that a bad one shows now."""
        values = _varied_values(vary)
        layouts, draws = _sample_sizes(source.n_draws, layouts, draws)
        n_points = math.prod(map(len, values.values()))
        check_product(MAX_LAYOUTS, points=n_points, layouts=layouts)
        check_product(MAX_DRAWS, points=n_points, layouts=layouts, draws=draws)
        sources = tuple(
            source.with_settings(point) if point else source for point in _points(values)
        )
        kinds = kinds_of(each.draw(seed, 0, 0) for each in sources)
        return cls(values, sources, layouts, draws, seed, kinds)

    @property
    def points(self) -> list[dict[str, Any]]:
        return _points(self.vary)

    @property
    def sample(self) -> str:
        """As in "5 layouts × 20 draws"."""
        return f"{counted(self.layouts, 'layout')} × {counted(self.draws, 'draw')}"

    @property
    def count(self) -> int:
        return self.layouts * len(self.sources) * self.draws

    @property
    def from_file(self) -> bool:
        """Whether the draws are a file's, which has no layouts to take an interval over."""
        return self.sources[0].n_draws is not None

    def record(self) -> dict[str, Any]:
        """What decides the draws, for the record of a study. More layouts only add to them."""
        values = (str(value) for each in self.vary.values() for value in each)
        files = {name: digest([Path(name).read_bytes()]) for name in values if isfile(name)}  # noqa: PTH113
        vary = [f"{key}={','.join(map(str, each))}" for key, each in self.vary.items()]
        record = {"seed": self.seed, "draws": self.draws, "vary": vary, "contents of": files}
        if vary and any(kind.phases for kind in self.kinds):
            # A file's phases are in its fingerprint only where they are used.
            drawn = ((each, each.draw(self.seed, 0, 0)) for each in self.sources)
            source = next(each for each, first in drawn if kinds_of([first])[0].phases)
            record["with shared sub-channels"] = source.fingerprint()
        return record

    def locate(self, index: Any) -> tuple[Any, Any, Any]:
        """The (point, layout, draw) of an index, or of an array of them."""
        rest, draw = divmod(index, self.draws)
        layout, point = divmod(rest, len(self.sources))
        return point, layout, draw

    def problem(self, index: int) -> Problem:
        point, layout, draw = self.locate(index)
        return self.sources[point].draw(self.seed, layout, draw)

    def columns(self, point: np.ndarray) -> dict[str, np.ndarray]:
        """Table columns for these points: their number, and the value of each varied setting."""
        points = self.points
        varied = {key: np.array([each[key] for each in points])[point] for key in self.vary}
        return {"point": point, **varied}


def refuse_clashes(scenario: Scenario, typed: Iterable[str], vary: Mapping[str, Any]) -> None:
    """Refuse a typed setting that no value of a varied one leaves in force, and the reverse."""
    keys = set(map(canonical, typed))
    for key, values in _varied_values(vary).items():
        if key in keys:
            raise InputError(f"{key} is both set and varied: list all of its values after --vary")
        if not key.startswith(("fronthaul.", "weather.", "layout.hub")):
            continue  # Only these outrank one another.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # The sweep itself gives them.
            points = [scenario.with_settings({key: value}) for value in values]
        in_force = set().union(*(point.given - outranked(point.setup) for point in points))
        if idle := (keys & scenario.given) - outranked(scenario.setup) - in_force:
            raise InputError(
                f"{min(idle)} has no effect, because varying {key} takes its place: leave one of "
                "them out"
            )
        rival = "layout.hub" if key == "layout.hub_distance" else "fronthaul.rate"
        if key not in in_force and rival in keys:
            raise InputError(
                f"{rival} leaves nothing for varying {key} to change: leave one of them out"
            )


def place(point: Mapping[str, Any]) -> str:
    """As in "layout.users=4, layout.rrhs=2"."""
    return ", ".join(f"{key}={value}" for key, value in point.items())


def _points(vary: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def _varied_values(vary: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping | None):
        raise InputError(f"vary is {vary!r}: give a dict such as {{'layout.users': [2, 4, 8]}}")
    varied: dict[str, list[Any]] = {}
    for name, values in (vary or {}).items():
        if (key := canonical(name)) in varied:
            raise InputError(f"{key} is varied twice: list all of its values once")
        varied[key] = _values(key, values)
    check_product(MAX_POINTS, **{key: len(values) for key, values in varied.items()})
    return varied


def _values(key: str, given: Any) -> list[Any]:
    """Numbers if all are, and otherwise text: so "4" from a command line and 4 are one study."""
    if isinstance(given, str):
        given = _COMMA_OUTSIDE_BRACKETS.split(given)
    listed = (
        list(itertools.islice(given, MAX_POINTS + 1)) if isinstance(given, Iterable) else [given]
    )
    if len(listed) > MAX_POINTS:
        raise InputError(f"the values of {key} are past the limit of {MAX_POINTS:,}: list fewer")
    texts = [as_text(plain(value, key)).strip() for value in listed]
    if not texts or not all(texts):
        raise InputError(f"the values of {key} include an empty one: write {key}=A,B,C")
    if twice := next((text for text, count in Counter(texts).items() if count > 1), None):
        raise InputError(f"the values of {key} include {twice} twice: list each once")
    if not all(map(_PLAIN_NUMBER.fullmatch, texts)):
        return texts
    number = float if any("." in text for text in texts) else int
    return [number(text) for text in texts]


def _sample_sizes(in_file: int | None, layouts: int | None, draws: int | None) -> tuple[int, int]:
    layouts = (
        None if layouts is None else whole_number(layouts, "layouts", least=1, most=MAX_LAYOUTS)
    )
    draws = None if draws is None else whole_number(draws, "draws", least=1, most=MAX_DRAWS)
    if in_file is None:
        return layouts or DEFAULT_LAYOUTS, draws or DEFAULT_DRAWS
    used = min(draws or in_file, in_file)
    if (layouts or 1) > 1 or (draws or 0) > in_file:
        message = f"the file has one layout and {counted(in_file, 'draw')}: the sweep takes {used}"
        warnings.warn(message, InputWarning, stacklevel=4)
    return 1, used
