"""`Scenario`: every setting of a network, from which problems are drawn."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from udcran.errors import InputError
from udcran.files.scenario_checks import superseded, warn_if_outranked, warn_if_unused
from udcran.files.scenario_keys import DEFAULTS, KEYS, assemble, canonical
from udcran.files.scenario_notes import describe
from udcran.files.scenario_toml import at_home, find_file, read_toml, relative_name, write_toml
from udcran.files.scenario_values import as_text, plain, unbracketed
from udcran.files.sites import read_sites
from udcran.files.sites_typed import is_position
from udcran.problem import Problem
from udcran.radio.cluster import Cluster, cut_cluster
from udcran.radio.draw import Placed, problem_for_gains
from udcran.radio.layout import Network
from udcran.radio.setup import Setup

# The settings that may name a site list, and what the list then holds.
_SITE_KEYS = {"layout.rrhs": "head", "layout.users": "user", "layout.hub": "hub"}

# A study goes through a layout's draws at each of its points; this covers a long row of points.
_LAYOUTS_KEPT = 32


@dataclass(frozen=True)
class _Setting:
    """A value as it was given and as it was read; for a site list, the file that it came from."""

    given: Any
    value: Any
    file: Path | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A network's settings: layout, access link, fronthaul, service and weather.

    `Scenario()` is the paper's setting: 6 heads, 8 users and 50 MHz of fronthaul. A scenario never
    changes, and it holds its site lists itself, so it can be pickled and sent to another machine.

    Example:
        ```python
        scenario = udcran.Scenario().with_settings({"fronthaul.bandwidth": "30MHz"})
        solution = udcran.solve(scenario.draw(seed=1))
        ```
    """

    _settings: dict[str, _Setting] = field(default_factory=dict, init=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, encoding: str | None = None) -> "Scenario":
        """Read a TOML file. The site lists that it names are looked for beside it.

        Args:
            path: The file.
            encoding: The code page of the file and its site lists, if they are not Unicode.
        """
        path = at_home(path)
        sections = read_toml(path, encoding)
        try:
            settings = _by_key(sections) | ({"layout.encoding": encoding} if encoding else {})
            return cls()._changed(settings, path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings that were given as TOML. Site lists are named, not copied."""
        path = at_home(path)
        settings = {
            key: relative_name(setting.file, path.parent) if setting.file else setting.given
            for key in KEYS
            if (setting := self._settings.get(key))
        }
        write_toml(path, settings)

    def with_settings(self, settings: Mapping[str, Any]) -> "Scenario":
        """A copy with some settings changed.

        Args:
            settings: Values by key, as in a file or after `--set`:
                `{"fronthaul.bandwidth": "30MHz", "layout.rrhs": 4}`.
        """
        return self._changed(_by_key(settings), Path())

    def draw(self, seed: int = 0, layout: int = 0, draw: int = 0) -> Problem:
        """The problem that these three numbers stand for, in any order and on any machine.

        Changing a setting keeps the random numbers, and adding a head or a user keeps the
        positions and channels of the others.

        Args:
            seed: Picks the study.
            layout: Picks the positions and the shadowing.
            draw: Picks the fading.
        """
        return _placed(self, seed, layout).draw(draw)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        given = {key: text for key, text in self.settings().items() if key in self._settings}
        return f"Scenario().with_settings({given})" if given else "Scenario()"

    @property
    def given(self) -> frozenset[str]:
        """Internal: the keys that were set explicitly."""
        return frozenset(self._settings)

    @cached_property
    def setup(self) -> Setup:
        """Internal: the settings as numbers, such as `setup.fronthaul.bandwidth_hz`."""
        return assemble({key: setting.value for key, setting in self._settings.items()})

    def settings(self) -> dict[str, str]:
        """Internal: the text of every setting, which `with_settings` takes back."""
        return {name: key.default for name, key in KEYS.items()} | {
            key: as_text(str(setting.file) if setting.file else setting.given)
            for key, setting in self._settings.items()
        }

    def fingerprint(self) -> dict[str, str]:
        """Internal: text by key that follows the values, not their spelling or a file's place."""
        return dict(self._identity)

    def assumed(self, own_gains: bool = False) -> list[tuple[str, str]]:
        """Internal: labelled sentences on what `draw`, or else `problem_for`, works from."""
        return describe(self.setup, None if own_gains else self._cluster)

    def network(self, seed: int = 0, layout: int = 0) -> Network:
        """Internal: the positions and fronthaul links behind `draw(seed, layout, ...)`."""
        return _placed(self, seed, layout).network

    def slots(
        self, seed: int, layout: int, speed_m_per_s: float, slot_s: float
    ) -> Iterator[Problem]:
        """Internal: one layout's problems without end, fading as at this speed."""
        return _placed(self, seed, layout).slots(speed_m_per_s, slot_s)

    def problem_for(
        self,
        gain: ArrayLike,
        user_names: Sequence[str] | None = None,
        rrh_names: Sequence[str] | None = None,
    ) -> Problem:
        """Internal: these settings around someone's own gains, which include antenna gains."""
        return problem_for_gains(self.setup, gain, user_names, rrh_names)

    @cached_property
    def _cluster(self) -> Cluster:
        # Cut only when needed, since a flag may yet pick the cluster from a file's long list.
        cluster = cut_cluster(self.setup.layout)
        warn_if_outranked(self.setup, cluster)
        return cluster

    @cached_property
    def _identity(self) -> tuple[tuple[str, str], ...]:
        values = DEFAULTS | {key: setting.value for key, setting in self._settings.items()}
        del values["layout.encoding"]
        return tuple((key, str(value)) for key, value in values.items())

    def _changed(self, given: dict[str, Any], folder: Path) -> "Scenario":
        settings = dict(self._settings)
        if "layout.encoding" in given:
            files = {key: str(s.file) for key, s in settings.items() if s.file}
            given = {"layout.encoding": given["layout.encoding"]} | files | given
        for key, value in given.items():
            encoding = settings.get("layout.encoding")
            settings[key] = _read(key, value, folder, encoding.value if encoding else None)
        values = {key: settings[key].value for key in given}
        for key in superseded(values, self.setup):
            settings.pop(key, None)
        changed = Scenario()
        object.__setattr__(changed, "_settings", settings)
        warn_if_unused(values, changed.setup)
        if changed.setup.layout == self.setup.layout and "_cluster" in vars(self):
            vars(changed)["_cluster"] = self._cluster
        return changed


@lru_cache(maxsize=_LAYOUTS_KEPT, typed=True)
def _placed(scenario: Scenario, seed: int, layout: int) -> Placed:
    return Placed.of(scenario.setup, scenario._cluster, seed, layout)


def _by_key(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Plain values by canonical key, from dotted keys or from sections."""
    if not isinstance(settings, Mapping):
        raise InputError(f'the settings are {settings!r}: give a dict, as in {{"layout.rrhs": 4}}')
    found: dict[str, Any] = {}
    for outer, content in settings.items():
        is_section = isinstance(content, Mapping) and "." not in str(outer)
        inner = {f"{outer}.{k}": v for k, v in content.items()} if is_section else {outer: content}
        for name, value in inner.items():
            key = canonical(name)
            if key in found:
                raise InputError(f"{key} is given twice, in different spellings: keep one")
            found[key] = plain(unbracketed(plain(value, key)), key)
    return found


def _read(key: str, value: Any, folder: Path, encoding: str | None) -> _Setting:
    if key not in _SITE_KEYS or is_position(value) or value.lower() in ("auto", "none"):
        return _Setting(value, KEYS[key].read(value, key))
    file = find_file(value, folder)
    if file is None:
        other = "a position, or a count" if key == "layout.hub" else "a count"
        raise InputError(
            f"{key} is {value!r}, but there is no file {folder / value}: "
            f"give a site list or {other}"
        )
    return _Setting(value, read_sites(file, _SITE_KEYS[key], encoding), file.absolute())
