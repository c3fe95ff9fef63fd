"""Settings that outrank one another, so that none is set and then silently ignored."""

import warnings
from collections.abc import Mapping
from typing import Any

from udcran.errors import InputError, InputWarning
from udcran.files.scenario_keys import DEFAULTS, KEYS
from udcran.radio.cluster import Cluster
from udcran.radio.setup import Setup
from udcran.radio.sites import Sites

# The fronthaul's settings: who is fed by what, and those that only go into a radio link's rate.
CONNECTION = ("fronthaul.rate", "fronthaul.pools", "fronthaul.fibre", "fronthaul.fibre_rate")
LINK_BUDGET = {
    key for key in KEYS if key.startswith(("fronthaul.", "weather.")) and key not in CONNECTION
}


def superseded(given: Mapping[str, Any], setup: Setup) -> list[str]:
    """Earlier settings that these rule out, so that a flag always beats a file."""
    rivals = {
        "weather.availability": "weather.rain_rate",
        "weather.rain_rate": "weather.availability",
    }
    if rates_are_fixed(setup):
        rivals["fronthaul.bandwidth"] = "fronthaul.rate"
    return [old for new, old in rivals.items() if given.get(new) is not None and old not in given]


def outranked(setup: Setup) -> set[str]:
    """The settings that would change nothing here, because another gives their result."""
    idle = set(LINK_BUDGET) if rates_are_fixed(setup) else set()
    return idle | ({"layout.hub_distance"} if isinstance(setup.layout.hubs, Sites) else set())


def warn_if_unused(given: Mapping[str, Any], setup: Setup) -> None:
    changed = [key for key, value in given.items() if value != DEFAULTS[key]]
    if rates_are_fixed(setup):
        for key in LINK_BUDGET.intersection(changed):
            _warn(f"{key} has no effect, because fronthaul.rate gives every head's rate")
    if isinstance(setup.layout.hubs, Sites) and "layout.hub_distance" in changed:
        _warn("layout.hub_distance has no effect, because layout.hub says where the hub stands")


def warn_if_outranked(setup: Setup, cluster: Cluster) -> None:
    """Say so where a value for all was set, and a site list has its own for every row."""
    for key, setting, sites, column in (
        ("access.power", setup.access.power_w, cluster.rrhs, "power_w"),
        ("service.weights", setup.service.weights, cluster.users, "weight"),
        ("service.min_rate", setup.service.min_rate_bps, cluster.users, "min_rate_bps"),
    ):
        is_for_all = setting.common not in (None, DEFAULTS[key].common)
        if sites and is_for_all and None not in sites.own.get(column, [None]):
            _warn(
                f"{key} has no effect: it fills blank cells, and every row of {sites.source} has "
                "its own value. Remove that column, or give a list with a value for each"
            )


def require_availability(setup: Setup) -> None:
    """For a place that was typed, which alone would look like rain and give clear air."""
    if not setup.weather.availability:
        raise InputError(
            "weather.place is given, but its climate is used only with an availability: add one, "
            "such as --availability 99.99%"
        )


def rates_are_fixed(setup: Setup) -> bool:
    rates = setup.fronthaul.rate_bps
    if rates is None:
        return False
    return None not in [*(rates.listed or [rates.common]), *dict(rates.named).values()]


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=5)
