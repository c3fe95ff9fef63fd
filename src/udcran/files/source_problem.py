"""A saved problem as a source: what a setting names is replaced, and the rest stays as saved."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from udcran.files.problem_notes import describe_problem
from udcran.files.scenario import Scenario
from udcran.files.source_stored import Stored, check_place, digest, laid_over, refuse_unused
from udcran.problem import Problem, pool_index

# The fields of a problem that each setting replaces.
_FIELDS = {
    "access.bandwidth": ("bandwidth_hz",),
    "access.power": ("max_power_w",),
    "access.modulation": ("max_bits_per_hz",),
    "access.snr_gap": ("snr_gap_db",),
    "fronthaul.bandwidth": ("fronthaul_bps",),
    "fronthaul.rate": ("fronthaul_bps",),
    "fronthaul.pools": ("fronthaul_pool",),
    "fronthaul.fibre": ("fronthaul_bps", "fronthaul_pool"),
    "fronthaul.fibre_rate": ("fronthaul_bps", "fronthaul_pool"),
    "service.objective": ("objective",),
    "service.weights": ("weights",),
    "service.min_rate": ("min_rate_bps",),
}
_NOISE = frozenset(("access.noise_figure", "access.noise_density"))


@dataclass(frozen=True, eq=False)
class ProblemSource:
    """One problem; `scenario` holds the settings that were given over it."""

    saved: Problem
    name: str = ""
    scenario: Scenario = field(default_factory=Scenario)
    n_draws = 1
    n_times = 1

    def draw(self, seed: int = 0, layout: int = 0, draw: int = 0) -> Problem:
        check_place(self._what, self.n_draws, layout, draw)
        return self._problem

    def slots(
        self, seed: int, layout: int, speed_m_per_s: float, slot_s: float
    ) -> Iterator[Problem]:
        return itertools.repeat(self.draw(seed, layout))

    def with_settings(self, settings: Mapping[str, Any]) -> "ProblemSource":
        changed = replace(self, scenario=self.scenario.with_settings(settings))
        refuse_unused(changed.scenario, self._what, has_rates=True)
        changed.draw()  # A list of the wrong length is refused now, not in the middle of a study.
        return changed

    def network(self, seed: int = 0, layout: int = 0) -> None:
        return None

    def assumed(self) -> list[tuple[str, str]]:
        given, texts = self.scenario.given, self.scenario.settings()
        lines = [("Problem", self.name)] if self.name else []
        lines += describe_problem(self._problem)
        if given:
            changed = ", ".join(f"{key} = {text}" for key, text in texts.items() if key in given)
            lines.append(("Changed", changed))
        if "access.bandwidth" in given and not given & _NOISE:
            lines.append(("Noise", "the saved noise per hertz is kept, so it grows with the band"))
        if "fronthaul.bandwidth" in given:
            link = dict(self.scenario.assumed(own_gains=True))["Fronthaul"]
            lines.append(("Link budget", f"in place of the saved rates: {link}"))
        return lines

    def fingerprint(self) -> dict[str, str]:
        contents = digest(getattr(self.saved, each.name) for each in fields(Problem))
        settings = self.scenario.fingerprint()
        changed = {key: settings[key] for key in sorted(self.scenario.given)}
        return {"input": "a saved problem", "contents": contents, **changed}

    @property
    def _what(self) -> str:
        return f"the saved problem {self.name}".strip()

    @cached_property
    def _problem(self) -> Problem:
        saved, given = self.saved, self.scenario.given
        if not given:
            return saved
        # One empty sub-channel is enough to have the settings spread over the heads and users.
        blank = np.zeros((saved.n_users, saved.n_rrh, 1))
        scenario = laid_over(self.scenario, _stored(saved, given))
        asked = scenario.problem_for(blank, saved.user_names, saved.rrh_names)
        new = {name: getattr(asked, name) for key in given for name in _FIELDS.get(key, ())}
        if given & _NOISE:
            bandwidth_hz = new.get("bandwidth_hz", saved.bandwidth_hz)
            new["noise_w"] = asked.noise_w / asked.bandwidth_hz * bandwidth_hz / saved.n_subchannels
        elif "bandwidth_hz" in new:
            new["noise_w"] = saved.noise_w * asked.bandwidth_hz / saved.bandwidth_hz
        return replace(saved, **new)


def _stored(problem: Problem, given: frozenset[str]) -> dict[str, Stored]:
    heads, users = ("head", problem.rrh_names), ("user", problem.user_names)
    minimum = np.zeros(problem.n_users) if problem.min_rate_bps is None else problem.min_rate_bps
    # Only pools that are named on the command line need their own labels.
    labelled = "fronthaul.pools" in given and problem.fronthaul_pool is not None
    pools = np.asarray(problem.fronthaul_pool) if labelled else pool_index(problem)
    return {
        "access.power": Stored(problem.max_power_w, "W", *heads),
        "fronthaul.rate": Stored(problem.fronthaul_bps, "bps", *heads),
        "fronthaul.pools": Stored(pools, "", *heads),
        "service.weights": Stored(problem.weights, "", *users),
        "service.min_rate": Stored(minimum, "bps", *users),
    }
