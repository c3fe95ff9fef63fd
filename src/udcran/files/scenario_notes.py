"""A scenario in a few labelled sentences, for the list of what was assumed."""

from collections.abc import Callable
from typing import Any

from udcran.files.scenario_checks import rates_are_fixed
from udcran.files.scenario_keys import DEFAULTS
from udcran.radio.antennas import COMBINER_NOTE
from udcran.radio.cluster import Cluster
from udcran.radio.each import NAMES_SHOWN, Each
from udcran.radio.layout import local_weather
from udcran.radio.path_loss import loss_at_1m_db
from udcran.radio.setup import Access, Fronthaul, Service, Setup, Weather
from udcran.radio.sites import Sites
from udcran.units import show, to_db


def describe(setup: Setup, cluster: Cluster | None) -> list[tuple[str, str]]:
    """With no cluster, only what applies to someone's own gains."""
    access = setup.access
    if cluster:
        lines = [*_places(setup, cluster), ("Channels", _channels(access))]
        weather = local_weather(setup.weather, cluster)
    else:
        lines, weather = [], setup.weather
    if cluster and access.rrh_antennas * access.user_antennas > 1:
        lines.append(("Antennas", _antennas(access)))
    lines += [
        ("Access", _access(access, cluster)),
        ("Fronthaul", _fronthaul(setup, cluster)),
        ("Weather", _weather(weather)),
        ("Service", _service(setup.service, cluster.users if cluster else None)),
    ]
    return [(label, text) for label, text in lines if text]


def _places(setup: Setup, cluster: Cluster) -> list[tuple[str, str]]:
    layout = setup.layout
    disc = f"drawn in a disc of radius {show(cluster.radius_m, 'distance')}"
    if layout.near or cluster.rrhs or cluster.users:
        disc += f" around {cluster.centre}"
    away = f"{show(layout.hub_distance_m, 'distance')} from the centre"
    heads_choose = setup.fronthaul.pools or (cluster.rrhs and "hub" in cluster.rrhs.own)
    if layout.hubs == 1 or not (layout.hubs or heads_choose):
        ring = f"no position was given, so it stands {away}, to the west"
    else:
        ring = f"no positions were given, so they stand evenly on a ring {away}"
    return [
        ("Heads", _group(cluster.rrhs, f"{layout.rrhs} {disc}", layout.rrh_height_m)),
        ("Users", _group(cluster.users, f"{layout.users} {disc}", layout.user_height_m)),
        ("Hub", _group(cluster.hubs, ring, layout.hub_height_m)),
    ]


def _group(sites: Sites | None, otherwise: str, height_m: float) -> str:
    parts = list(sites.notes) if sites else [otherwise]
    heights = sites.own.get("height_m", [None]) if sites else [None]
    if None in heights and (height_m or any(heights)):
        parts.append(f"{show(height_m, 'distance')} high" + " where none is given" * any(heights))
    return "; ".join(parts)


def _channels(access: Access) -> str:
    fading = f"Rayleigh fading with {access.n_taps} taps" if access.fading else "no fading"
    return (
        f"{_path_loss(access)}, {access.shadowing_db:g} dB shadowing, "
        f"{access.antenna_gain_db:g} dB antenna gain, {fading}"
    )


def _path_loss(link: Access | Fronthaul) -> str:
    return (
        f"path loss {loss_at_1m_db(link):.4g} + {10 * link.loss_exponent:g} log10(d) dB "
        f"at {show(link.frequency_hz, 'frequency')}"
    )


def _antennas(access: Access) -> str:
    text = f"{access.rrh_antennas} at each head and {access.user_antennas} at each user"
    return f"{text}; {COMBINER_NOTE}" if access.user_antennas > 1 else text


def _access(access: Access, cluster: Cluster | None) -> str:
    band = show(access.bandwidth_hz, "frequency")
    power = _each(access.power_w, _dbm, cluster.rrhs if cluster else None, "power_w")
    parts = [
        f"{band} in {access.subchannels} sub-channels" if cluster else band,
        f"power per head {power}",
        f"noise figure {access.noise_figure_db:g} dB over "
        f"{show(access.noise_w_per_hz, 'noise-density')}",
        access.max_bits_per_hz and f"at most {access.max_bits_per_hz:g} bit/s/Hz",
        access.snr_gap_db and f"SNR gap {access.snr_gap_db:g} dB",
    ]
    return _joined(parts)


def _fronthaul(setup: Setup, cluster: Cluster | None) -> str:
    link = setup.fronthaul
    own = cluster.rrhs.own if cluster and cluster.rrhs else {}
    on_fibre = [*link.fibre, *dict(link.fibre_rate_bps.named)]
    if any(own.get("fibre", ())):
        on_fibre.append(f"{sum(map(bool, own['fibre']))} marked in the site list")
    fibre_rate = _each(
        link.fibre_rate_bps, _rate, cluster.rrhs if cluster else None, "fibre_rate_bps"
    )
    away = f", every head {show(setup.layout.hub_distance_m, 'distance')} from its hub"
    parts = [
        link.rate_bps and f"rate as given, {_each(link.rate_bps, _rate)}",
        not rates_are_fixed(setup) and _link_budget(link) + ("" if cluster else away),
        link.pools and f"each head's hub {_each(link.pools, str)}",
        on_fibre and f"heads on fibre: {_few(on_fibre)}, at {fibre_rate}",
    ]
    if not on_fibre and link.fibre_rate_bps != DEFAULTS["fronthaul.fibre_rate"]:
        parts += [f"no head is on fibre yet, where it would get {fibre_rate}"]
    return _joined(parts, "; ")


def _link_budget(link: Fronthaul) -> str:
    parts = [
        show(link.bandwidth_hz, "frequency"),
        _dbm(link.power_w),
        f"antenna gains {link.hub_antenna_gain_db:g} + {link.rrh_antenna_gain_db:g} dB",
        _path_loss(link),
        link.overhead and f"{show(link.overhead, 'share')} overhead",
        link.max_bits_per_hz and f"at most {link.max_bits_per_hz:g} bit/s/Hz",
        link.min_snr_db is not None and f"least SNR {link.min_snr_db:g} dB",
    ]
    return _joined(parts)


def _weather(weather: Weather) -> str:
    rain = None
    if weather.rain_rate_mm_per_h:
        rain = f"rain of {show(weather.rain_rate_mm_per_h, 'rain-rate')} along every link"
    elif weather.availability and weather.place:
        rain = (
            f"the rain fade for {show(weather.availability, 'share', 8)} availability at "
            f"{weather.place[0]:.2f},{weather.place[1]:.2f}"
        )
    return _joined([rain, rain and f"{weather.polarisation} polarisation", weather.gas and "gases"])


def _service(service: Service, users: Sites | None) -> str:
    weights = _each(service.weights, "{:g}".format, users, "weight")
    minimum = _each(service.min_rate_bps, _rate, users, "min_rate_bps")
    parts = [
        service.objective,
        "equal weights" if weights == "1" else f"weights {weights}",
        minimum != _rate(0) and f"minimum rate {minimum}",
    ]
    return _joined(parts, "; ")


def _each(
    setting: Each, spell: Callable[[Any], str], sites: Sites | None = None, column: str = ""
) -> str:
    def one(value: Any) -> str:
        return "auto" if value is None else spell(value)

    if setting.listed:
        return _few([one(value) for value in setting.listed])
    particular = [f"{one(value)} for {name}" for name, value in setting.named]
    if sites and column in sites.own:
        particular.append("as in the site list")
        if None not in sites.own[column]:
            return _few(particular)
    return f"{_few(particular)}, otherwise " * bool(particular) + one(setting.common)


def _few(items: list[str]) -> str:
    return ", ".join(items[:NAMES_SHOWN]) + ", ..." * (len(items) > NAMES_SHOWN)


def _joined(parts: list[Any], separator: str = ", ") -> str:
    return separator.join(filter(None, parts))


def _dbm(power_w: float) -> str:
    return f"{to_db(power_w) + 30:.4g} dBm" if power_w else "0 W"


def _rate(rate_bps: float) -> str:
    return show(rate_bps, "rate")
