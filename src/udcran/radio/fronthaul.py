"""Each head's fronthaul: which hub or fibre feeds it, and the link budget that gives its rate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from udcran.radio.each import Each, find
from udcran.radio.path_loss import path_loss_db
from udcran.radio.rain import fade_db
from udcran.radio.setup import Fronthaul, Weather
from udcran.units import from_db, to_db

ON_FIBRE = -1


@dataclass(frozen=True, eq=False)
class LinkBudget:
    """The fronthaul link of each head, as (M,) arrays.

    A head on fibre, or one whose rate was given, has only a distance and a rate; the rest is NaN.

    Attributes:
        distance_m: To the head's hub; on fibre, to the hub that it would otherwise use.
        loss_db: Path loss in clear air, before antenna gains.
        fade_db: What rain and gases add to it.
        snr_db: In the bandwidth used.
        bandwidth_hz: The bandwidth used: less than the whole where that keeps the least SNR.
        rate_bps: Users' bits per second with all of the hub's time, after overhead.
    """

    distance_m: NDArray[np.float64]
    loss_db: NDArray[np.float64]
    fade_db: NDArray[np.float64]
    snr_db: NDArray[np.float64]
    bandwidth_hz: NDArray[np.float64]
    rate_bps: NDArray[np.float64]


def link_budget(link: Fronthaul, weather: Weather, distance_m: NDArray[np.float64]) -> LinkBudget:
    """The budget of line-of-sight links of these lengths."""
    loss_db = path_loss_db(link, distance_m)
    fade = fade_db(distance_m, link.frequency_hz, **vars(weather))
    gain_db = link.hub_antenna_gain_db + link.rrh_antenna_gain_db - link.noise_figure_db
    # Received power over noise density: the bandwidth in which the SNR would be 0 dB.
    unit_snr_hz = link.power_w * from_db(gain_db - loss_db - fade) / link.noise_w_per_hz
    used_hz = np.full_like(distance_m, link.bandwidth_hz)
    if link.min_snr_db is not None:
        used_hz = np.minimum(used_hz, unit_snr_hz / from_db(link.min_snr_db))
    snr = np.divide(unit_snr_hz, used_hz, out=np.zeros_like(used_hz), where=used_hz > 0)
    bits_per_hz = np.minimum(np.log1p(snr) / np.log(2), link.max_bits_per_hz or np.inf)
    rate_bps = (1 - link.overhead) * used_hz * bits_per_hz
    snr_db = to_db(np.where(snr > 0, snr, np.nan))
    return LinkBudget(distance_m, loss_db, fade, snr_db, used_hz, rate_bps)


@dataclass(frozen=True)
class HubChoice:
    """The hubs' names, and the hub that each head was told to use, or None."""

    names: tuple[str, ...]
    told: tuple[int | None, ...]


def choose_hubs(
    link: Fronthaul,
    hub_names: tuple[str, ...] | None,
    rrh_names: Sequence[str],
    own: Mapping[str, Sequence[Any]],
) -> HubChoice:
    """With no `hub_names`, there is a hub for each label in use, and one for heads with none."""
    labels = (link.pools or Each("")).spread(rrh_names, "head", own.get("hub"))
    if hub_names is None:
        spare = next(name for index in count() if (name := f"hub {index}") not in labels)
        filled = [label or spare for label in labels]
        spelling = {label.casefold(): label for label in reversed(filled)}
        hub_names = tuple(sorted(spelling.values(), key=lambda name: (len(name), name)))
        labels = [*filled]
    told = tuple(
        None if label is None else find(label, hub_names, f"the hub of {name}", "hub")
        for name, label in zip(rrh_names, labels, strict=True)
    )
    return HubChoice(hub_names, told)


def connect(
    link: Fronthaul,
    weather: Weather,
    distance_m: NDArray[np.float64],
    choice: HubChoice,
    rrh_names: Sequence[str],
    own: Mapping[str, Sequence[Any]],
) -> tuple[NDArray[np.int64], LinkBudget]:
    """Each head's hub, or `ON_FIBRE`, and its budget, from the (heads, hubs) distances.

    Hubs are alike, so the nearest is the best. `own` holds what a site list says of each head.
    """
    nearest = distance_m.argmin(axis=1)
    hub = np.array([nearest[i] if told is None else told for i, told in enumerate(choice.told)])
    budget = link_budget(link, weather, distance_m[np.arange(len(hub)), hub])
    if link.rate_bps is not None:
        budget = _with_rates(budget, np.array(link.rate_bps.spread(rrh_names, "head"), float))
    fibre = _on_fibre(link, rrh_names, own)
    fibre_bps = np.array(link.fibre_rate_bps.spread(rrh_names, "head", own.get("fibre_rate_bps")))
    return np.where(fibre, ON_FIBRE, hub), _with_rates(budget, np.where(fibre, fibre_bps, np.nan))


def pools(rrh_hub: NDArray[np.int64]) -> NDArray[np.int64]:
    """A hub's heads share the pool of its number; each fibre is a pool of one, after those."""
    fibre = rrh_hub == ON_FIBRE
    return np.where(fibre, rrh_hub.max() + np.cumsum(fibre), rrh_hub)


def _on_fibre(
    link: Fronthaul, rrh_names: Sequence[str], own: Mapping[str, Sequence[Any]]
) -> NDArray[np.bool_]:
    if link.fibre == ("all",):
        return np.ones(len(rrh_names), bool)
    fibre = np.array(own.get("fibre", [False] * len(rrh_names)), bool)
    for label in link.fibre:
        fibre[find(label, rrh_names, "fronthaul.fibre", "head")] = True
    for label, _ in link.fibre_rate_bps.named:
        fibre[find(label, rrh_names, "fronthaul.fibre_rate", "head")] = True
    return fibre


def _with_rates(budget: LinkBudget, rate_bps: NDArray[np.float64]) -> LinkBudget:
    """Put given rates, where they are not NaN, in place of the radio's."""
    radio = np.isnan(rate_bps)
    blanked = {
        name: np.where(radio, getattr(budget, name), np.nan)
        for name in ("loss_db", "fade_db", "snr_db", "bandwidth_hz")
    }
    return replace(budget, rate_bps=np.where(radio, budget.rate_bps, rate_bps), **blanked)
