"""What a saved problem and a channel file share: settings laid over values that a file holds."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from udcran.errors import InputError
from udcran.files.scenario import Scenario
from udcran.files.scenario_checks import LINK_BUDGET
from udcran.files.scenario_keys import applies_to_own_gains
from udcran.files.scenario_values import as_text, each, plain

_RADIO_LINK = {*LINK_BUDGET, "layout.hub_distance"}


class Stored(NamedTuple):
    """A file's value of one setting for each head, or each user."""

    values: Iterable[Any]
    unit: str
    noun: str
    names: Sequence[str] | None


def laid_over(scenario: Scenario, stored: Mapping[str, Stored]) -> Scenario:
    """The scenario, with a file's values wherever its own settings are silent.

    A setting of the form NAME=VALUE changes those named, and leaves the file's for the others.
    """
    typed, filled = scenario.settings(), {}
    for key, (values, unit, noun, names) in stored.items():
        texts = [_text(value, unit) for value in values]
        if key not in scenario.given or typed[key].lower() == "auto":
            filled[key] = texts
            continue
        setting = each(lambda value, _: as_text(value))(plain(typed[key], key), key)
        if setting.named and setting.common is None:
            known = names or [f"{noun} {index}" for index in range(len(texts))]
            filled[key] = [str(text) for text in setting.spread(known, noun, texts)]
    if "fronthaul.bandwidth" in scenario.given:
        filled.pop("fronthaul.rate", None)
    return scenario.with_settings(filled) if filled else scenario


def _text(value: Any, unit: str) -> str:
    return "unlimited" if value == np.inf else f"{value}{unit}"


def refuse_unused(scenario: Scenario, what: str, *, has_rates: bool) -> None:
    """Refuse any setting that would change nothing in `what`, a file with its own gains."""
    for key in sorted(scenario.given):
        if not applies_to_own_gains(key):
            raise InputError(
                f"{key} shapes drawn channels, but {what} has its own: leave it out, or use a "
                "scenario"
            )
        if has_rates and key in _RADIO_LINK and "fronthaul.bandwidth" not in scenario.given:
            raise InputError(
                f"{key} shapes the fronthaul's link budget, but {what} gives the rates themselves: "
                "change them with --fronthaul-rate, or add --fronthaul-bandwidth to replace them "
                "with a link budget"
            )


def check_place(what: str, n_draws: int, layout: int, draw: int) -> None:
    """A file is one layout, with as many draws as it holds."""
    if layout != 0:
        raise InputError(f"layout {layout} was asked for, but {what} holds one layout, number 0")
    if not 0 <= draw < n_draws:
        held = "one draw, number 0" if n_draws == 1 else f"draws 0 to {n_draws - 1}"
        raise InputError(f"draw {draw} was asked for, but {what} holds {held}")


def digest(contents: Iterable[Any]) -> str:
    """A short hash of arrays and plain values."""
    hasher = hashlib.sha256()
    for item in contents:
        if isinstance(item, np.ndarray):
            hasher.update(f"{item.dtype}{item.shape}".encode())
            hasher.update(np.ascontiguousarray(item).data)
        else:
            hasher.update(repr(item).encode())
    return hasher.hexdigest()[:16]
