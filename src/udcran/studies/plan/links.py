"""How each head is fed, whether the source is a scenario or a file of gains with no places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from udcran.errors import InputError
from udcran.files.source import Source
from udcran.problem import Problem, pool_index
from udcran.radio.fronthaul import LinkBudget, link_budget


class Rrhs(NamedTuple):
    """The heads.

    Attributes:
        fixed: Those whose rate owes nothing to the mmWave bandwidth: on fibre, or as given.
        on_hubs: Those that take a hub's time, and so could move to fibre.
    """

    names: tuple[str, ...]
    fixed: tuple[int, ...]
    on_hubs: tuple[int, ...]

    @classmethod
    def of(cls, without_spectrum: Problem) -> "Rrhs":
        """Read from a problem drawn with no mmWave bandwidth, where only fixed rates are left."""
        fixed = without_spectrum.fronthaul_bps > 0
        if fixed.all():
            raise InputError(
                "every head is on fibre or has a given rate, so there is no mmWave link to plan: "
                "leave out fronthaul.rate, or some of the heads in fronthaul.fibre"
            )
        pool = pool_index(without_spectrum)
        on_fibre = fixed & (np.bincount(pool)[pool] == 1)
        return cls(
            without_spectrum.rrh_names or tuple(f"head {rrh}" for rrh in range(len(pool))),
            tuple(np.flatnonzero(fixed).tolist()),
            tuple(np.flatnonzero(~on_fibre).tolist()),
        )


def budget(source: Source, seed: int, rrhs: Rrhs) -> LinkBudget:
    """The links of layout 0."""
    if (network := source.network(seed, 0)) is not None:
        return network.links
    setup = source.scenario.setup
    distance_m = np.full(len(rrhs.names), setup.layout.hub_distance_m)
    links = link_budget(
        setup.fronthaul, setup.weather, distance_m.clip(setup.layout.min_distance_m)
    )
    for column in (links.loss_db, links.fade_db, links.snr_db, links.bandwidth_hz):
        column[list(rrhs.fixed)] = np.nan
    return replace(links, rate_bps=source.draw(seed).fronthaul_bps)
