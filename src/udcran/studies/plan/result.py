"""What `plan` returns."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from udcran.problem import Problem
from udcran.radio.fronthaul import LinkBudget
from udcran.radio.layout import Network
from udcran.radio.setup import Weather
from udcran.solution import Solution
from udcran.studies.plan.bandwidth import Need, Point
from udcran.studies.plan.heads import FibreStep, Spare
from udcran.studies.plan.links import Rrhs
from udcran.studies.plan.statistic import Estimate
from udcran.studies.plan.target import Target


@dataclass(frozen=True)
class Fibre:
    """The heads to move to fibre, in the order chosen, and the bandwidth needed then and before."""

    asked: int
    before_bps: Estimate
    steps: tuple[FibreStep, ...]
    need_before: Need
    need_after: Need


@dataclass(frozen=True)
class Heads:
    """What is known head by head, all at one bandwidth.

    Attributes:
        bandwidth_hz: The scenario's own if it sets one; the planned one, if any, where it does not
            or where new fibre would add nothing at its own.
        layouts: With `draws`, what these figures rest on. Drawn heads stand elsewhere in every
            layout, so they are judged in layout 0 alone.
        links: Layout 0's, in the plan's weather, before any fibre is laid.
        clear_links: The same in clear air.
    """

    bandwidth_hz: float
    layouts: int
    draws: int
    links: LinkBudget
    clear_links: LinkBudget
    fibre: Fibre | None
    spare: Spare | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """A fronthaul plan. `fronthaul_bandwidth_hz` is its answer, and `to_dict()` has all of it.

    The other attributes are internal; `udcran.write_report` turns them into a page.
    """

    target: Target
    target_bps: float
    percentile: float | None
    seed: int
    layouts: int
    draws: int
    weather: Weather
    unlimited: Point
    clear_air: Need
    rain: Need | None
    # What the clear-air bandwidth gives in the rain, and what the scenario's own gives.
    left_in_rain: Point | None
    as_given: Point | None
    rrhs: Rrhs
    heads: Heads
    network: Network | None
    problem: Problem
    solution: Solution
    assumed: list[tuple[str, str]]

    @property
    def need(self) -> Need:
        return self.rain or self.clear_air

    @property
    def lays_fibre(self) -> bool:
        return bool(self.heads.fibre and self.heads.fibre.steps)

    @property
    def fronthaul_bandwidth_hz(self) -> float | None:
        """The least bandwidth that reaches the target, in the rain if any was set; or None."""
        return None if self.need.bandwidth_hz is None else self.need.bandwidth_hz.value

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain values for JSON, with None for what does not exist."""
        names, heads = self.rrhs.names, self.heads
        found = {
            **_need(self.need),
            "objective": self.problem.objective,
            "percentile": self.percentile,
            "target_bps": self.target_bps,
            "target_share": self.target.share or None,
            **_estimate("unlimited", "bps", self.unlimited.objective_bps),
            "availability": self.weather.availability,
            "clear_air": _need(self.clear_air),
            "rain": self.rain and _need(self.rain),
            "left_in_rain": self.left_in_rain and _point(self.left_in_rain),
            "as_given": self.as_given and _point(self.as_given),
            "heads_bandwidth_hz": heads.bandwidth_hz,
            "links": _links(heads.links, names),
            "fibre": [_step(step, names) for step in heads.fibre.steps] if heads.fibre else [],
            "with_fibre": _need(heads.fibre.need_after)
            if heads.fibre and self.lays_fibre
            else None,
            "spare": heads.spare and _spare(heads.spare, names),
            "seed": self.seed,
            "layouts": self.layouts,
            "draws": self.draws,
            "n_users": self.problem.n_users,
            "n_rrh": self.problem.n_rrh,
            "n_subchannels": self.problem.n_subchannels,
        }
        return _without_nan(found)

    def __repr__(self) -> str:
        return f"<Plan, {self.need.status}: fronthaul_bandwidth_hz={self.fronthaul_bandwidth_hz}>"


def _estimate(name: str, unit: str, estimate: Estimate | None) -> dict[str, float]:
    keys = (f"{name}_{unit}", f"{name}_low_{unit}", f"{name}_high_{unit}")
    return dict(zip(keys, estimate or Estimate(math.nan), strict=True))


def _point(point: Point) -> dict[str, Any]:
    return {
        "fronthaul_bandwidth_hz": point.bandwidth_hz,
        **_estimate("objective", "bps", point.objective_bps),
        "bound_bps": point.bound_bps,
        "missed_draws": point.missed_draws,
    }


def _need(need: Need) -> dict[str, Any]:
    bandwidth = _estimate("fronthaul_bandwidth", "hz", need.bandwidth_hz)
    return {**_point(need.at), **bandwidth, "status": need.status, "limit": need.limit}


def _links(links: LinkBudget, names: tuple[str, ...]) -> list[dict[str, Any]]:
    columns = asdict(links)
    return [
        {"rrh": rrh, "name": name, **{key: float(column[rrh]) for key, column in columns.items()}}
        for rrh, name in enumerate(names)
    ]


def _step(step: FibreStep, names: tuple[str, ...]) -> dict[str, Any]:
    return {
        "rrh": step.rrh,
        "name": names[step.rrh],
        **_estimate("gain", "bps", step.gain_bps),
        **_estimate("objective", "bps", step.objective_bps),
    }


def _spare(spare: Spare, names: tuple[str, ...]) -> dict[str, Any]:
    return {
        "rrhs": list(spare.rrhs),
        "names": [names[rrh] for rrh in spare.rrhs],
        **_estimate("loss", "bps", spare.loss_bps),
    }


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
