"""From a layout, or from someone's own gains, to problems."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from udcran.problem import Problem
from udcran.radio.cluster import Cluster
from udcran.radio.fading import faded_gain, moving_gains
from udcran.radio.fronthaul import choose_hubs, connect, pools
from udcran.radio.layout import Network, place_network
from udcran.radio.setup import Setup
from udcran.units import from_db


@dataclass(frozen=True, eq=False)
class Placed:
    """A layout with every field of its problems but the gains: what its draws have in common."""

    setup: Setup
    seed: int
    layout: int
    network: Network
    fields: dict[str, Any]

    @classmethod
    def of(cls, setup: Setup, cluster: Cluster, seed: int, layout: int) -> "Placed":
        network = place_network(setup, cluster, seed, layout)
        own = {
            name: cells
            for sites in filter(None, (cluster.rrhs, cluster.users))
            for name, cells in sites.own.items()
        }
        fields = _service_fields(setup, network.user_names, network.rrh_names, own) | {
            "noise_w": _noise_w(setup, setup.access.subchannels),
            "fronthaul_bps": network.links.rate_bps,
            "fronthaul_pool": pools(network.rrh_hub),
            "home_rrh": network.home_rrh,
            "user_names": network.user_names if cluster.users else None,
            "rrh_names": network.rrh_names if cluster.rrhs else None,
        }
        return cls(setup, seed, layout, network, fields)

    def draw(self, draw: int) -> Problem:
        gain = faded_gain(self.network.access, self.setup.access, self.seed, self.layout, draw)
        return Problem(gain, **self.fields)

    def slots(self, speed_m_per_s: float, slot_s: float) -> Iterator[Problem]:
        links, access = self.network.access, self.setup.access
        gains = moving_gains(links, access, self.seed, self.layout, speed_m_per_s, slot_s)
        return (Problem(gain, **self.fields) for gain in gains)


def problem_for_gains(
    setup: Setup,
    gain: ArrayLike,
    user_names: Sequence[str] | None,
    rrh_names: Sequence[str] | None,
) -> Problem:
    """Gains say nothing of places, so every head is taken to be at the hub's distance."""
    # Checks the gains and names, so that what follows can trust their sizes.
    bare = Problem(
        gain,
        noise_w=1.0,
        bandwidth_hz=1.0,
        max_power_w=1.0,
        fronthaul_bps=1.0,
        user_names=user_names,
        rrh_names=rrh_names,
    )
    users = bare.user_names or [f"user {index}" for index in range(bare.n_users)]
    rrhs = bare.rrh_names or [f"head {index}" for index in range(bare.n_rrh)]
    choice = choose_hubs(setup.fronthaul, None, rrhs, own={})
    distance_m = max(setup.layout.hub_distance_m, setup.layout.min_distance_m)
    rrh_hub, links = connect(
        setup.fronthaul,
        setup.weather,
        np.full((len(rrhs), len(choice.names)), distance_m),
        choice,
        rrhs,
        own={},
    )
    return Problem(
        bare.gain,
        noise_w=_noise_w(setup, bare.n_subchannels),
        fronthaul_bps=links.rate_bps,
        fronthaul_pool=pools(rrh_hub),
        user_names=bare.user_names,
        rrh_names=bare.rrh_names,
        **_service_fields(setup, users, rrhs, own={}),
    )


def _noise_w(setup: Setup, n_subchannels: int) -> float:
    access = setup.access
    density = access.noise_w_per_hz * float(from_db(access.noise_figure_db))
    return density * access.bandwidth_hz / n_subchannels


def _service_fields(
    setup: Setup, users: Sequence[str], rrhs: Sequence[str], own: Mapping[str, Sequence[Any]]
) -> dict[str, Any]:
    access, service = setup.access, setup.service
    min_rate_bps = np.array(service.min_rate_bps.spread(users, "user", own.get("min_rate_bps")))
    return {
        "bandwidth_hz": access.bandwidth_hz,
        "max_power_w": np.array(access.power_w.spread(rrhs, "head", own.get("power_w"))),
        "max_bits_per_hz": access.max_bits_per_hz,
        "snr_gap_db": access.snr_gap_db,
        "objective": service.objective,
        "weights": np.array(service.weights.spread(users, "user", own.get("weight"))),
        "min_rate_bps": min_rate_bps if min_rate_bps.any() else None,
    }
