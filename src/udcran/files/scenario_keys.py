"""Every setting of a scenario: its key, its default (the paper's) and how it is read."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

from udcran.errors import InputError
from udcran.files import scenario_values as read
from udcran.files.scenario_values import Reader, each, optional, percentage, quantity
from udcran.files.sites_typed import read_degrees, read_hubs, read_place
from udcran.problem import OBJECTIVES
from udcran.radio.rain import TILT_DEG
from udcran.radio.setup import Access, Fronthaul, Layout, Service, Setup, Weather


class Key(NamedTuple):
    field: str
    default: str
    read: Reader


# Far past any radio, and far short of overflowing a float when a few of them are added up.
MOST_DB = 300.0
MOST_LOSS_EXPONENT = 10.0
MOST_LENGTH_M = 1e8
MOST_POWER_W = 1e9

_frequency = quantity("frequency", least=1)
_length = quantity("distance", above=0, below=MOST_LENGTH_M)
_height = quantity("distance", above=-MOST_LENGTH_M, below=MOST_LENGTH_M)
_power = quantity("power", least=0, below=MOST_POWER_W)
_gain = quantity("decibels", above=-MOST_DB, below=MOST_DB)
_loss = quantity("decibels", least=0, below=MOST_DB)
_density = quantity("noise-density", above=0)
_exponent = read.number(MOST_LOSS_EXPONENT)
_modulation = optional(read.modulation)


def _for_each(field: str, default: str, reader: Reader) -> Key:
    return Key(field, default, each(reader, default))


def _is_rayleigh(value: Any, key: str) -> bool:
    return read.choice(("rayleigh", "none"))(value, key) == "rayleigh"


KEYS = {
    # These three may also name a file, which `Scenario` reads in place of calling the reader.
    "layout.rrhs": Key("rrhs", "6", read.count),
    "layout.users": Key("users", "8", read.count),
    "layout.hub": Key("hubs", "auto", optional(read_hubs)),
    "layout.near": Key("near", "none", optional(read_place)),
    "layout.radius": Key("radius_m", "auto", optional(_length)),
    "layout.hub_distance": Key(
        "hub_distance_m", "2km", quantity("distance", least=0, below=MOST_LENGTH_M)
    ),
    "layout.min_distance": Key("min_distance_m", "1m", _length),
    "layout.rrh_height": Key("rrh_height_m", "0m", _height),
    "layout.user_height": Key("user_height_m", "0m", _height),
    "layout.hub_height": Key("hub_height_m", "0m", _height),
    "layout.encoding": Key("encoding", "auto", optional(read.label)),
    "access.bandwidth": Key("bandwidth_hz", "20MHz", _frequency),
    "access.subchannels": Key("subchannels", "128", read.count),
    "access.power": _for_each("power_w", "24dBm", _power),
    "access.noise_figure": Key("noise_figure_db", "7dB", _loss),
    "access.noise_density": Key("noise_w_per_hz", "-174dBm/Hz", _density),
    "access.modulation": Key("max_bits_per_hz", "none", _modulation),
    "access.snr_gap": Key("snr_gap_db", "0dB", _loss),
    "access.frequency": Key("frequency_hz", "2GHz", _frequency),
    "access.antenna_gain": Key("antenna_gain_db", "2dB", _gain),
    "access.loss_at_1m": Key("loss_at_1m_db", "auto", optional(_gain)),
    "access.loss_exponent": Key("loss_exponent", "3", _exponent),
    "access.shadowing": Key("shadowing_db", "6dB", _loss),
    "access.fading": Key("fading", "rayleigh", _is_rayleigh),
    "access.taps": Key("taps", "auto", optional(read.count)),
    "access.tap_decay": Key("tap_decay", "4", read.number()),
    "access.rrh_antennas": Key("rrh_antennas", "1", read.count),
    "access.user_antennas": Key("user_antennas", "1", read.count),
    "fronthaul.bandwidth": Key("bandwidth_hz", "50MHz", quantity("frequency", least=0)),
    "fronthaul.rate": Key("rate_bps", "auto", optional(each(optional(read.link_rate)))),
    "fronthaul.pools": Key("pools", "auto", optional(each(optional(read.label)))),
    "fronthaul.fibre": Key("fibre", "none", read.labels),
    "fronthaul.fibre_rate": _for_each("fibre_rate_bps", "10Gbps", read.link_rate),
    "fronthaul.overhead": Key("overhead", "0%", percentage("15%", least=0, below=1)),
    "fronthaul.modulation": Key("max_bits_per_hz", "none", _modulation),
    "fronthaul.min_snr": Key("min_snr_db", "none", optional(_gain)),
    "fronthaul.frequency": Key("frequency_hz", "73GHz", _frequency),
    "fronthaul.power": Key("power_w", "46dBm", _power),
    "fronthaul.hub_antenna_gain": Key("hub_antenna_gain_db", "27dB", _gain),
    "fronthaul.rrh_antenna_gain": Key("rrh_antenna_gain_db", "27dB", _gain),
    "fronthaul.noise_figure": Key("noise_figure_db", "7dB", _loss),
    "fronthaul.noise_density": Key("noise_w_per_hz", "-174dBm/Hz", _density),
    "fronthaul.loss_at_1m": Key("loss_at_1m_db", "auto", optional(_gain)),
    "fronthaul.loss_exponent": Key("loss_exponent", "2.4", _exponent),
    "service.objective": Key("objective", "sum-rate", read.choice(OBJECTIVES)),
    "service.weights": _for_each("weights", "1", read.number()),
    "service.min_rate": _for_each("min_rate_bps", "0Mbps", quantity("rate", least=0)),
    "weather.rain_rate": Key(
        "rain_rate_mm_per_h", "none", optional(quantity("rain-rate", least=0))
    ),
    "weather.place": Key("place", "auto", optional(read_degrees)),
    "weather.availability": Key("availability", "none", optional(percentage("99.99%", above=0))),
    "weather.gas": Key("gas", "false", read.truth),
    "weather.polarisation": Key("polarisation", "vertical", read.choice(TILT_DEG)),
}

DEFAULTS = {name: key.read(key.default, name) for name, key in KEYS.items()}

_SECTIONS = {
    "layout": Layout,
    "access": Access,
    "fronthaul": Fronthaul,
    "service": Service,
    "weather": Weather,
}

# The keys that only shape drawn channels, and so mean nothing to someone's own gains.
_DRAWING = {name for name in KEYS if name.startswith("layout.")} - {"layout.hub_distance"} | {
    f"access.{name}"
    for name in (
        *("subchannels", "frequency", "antenna_gain", "loss_at_1m", "loss_exponent", "shadowing"),
        *("fading", "taps", "tap_decay", "rrh_antennas", "user_antennas"),
    )
}


def applies_to_own_gains(key: str) -> bool:
    """Whether `Scenario.problem_for` reads this setting."""
    return canonical(key) not in _DRAWING


def canonical(key: str) -> str:
    """The key's one spelling, from any letter case; an error with a suggestion if there is none."""
    name = re.sub(r"[ -]", "_", re.sub(r"\s*\.\s*", ".", str(key).strip().lower()))
    name = name.replace("fiber", "fibre").replace("polarization", "polarisation")
    if name in KEYS:
        return name
    section, _, last = name.rpartition(".")
    flat = name.replace(".", "_")
    close = (
        [known for known in KEYS if known.replace(".", "_") == flat]
        or get_close_matches(name, KEYS, 1, cutoff=0.9)
        or _ending_like(last, section)
        or get_close_matches(name, KEYS, 2, cutoff=0.8)
    )
    if close:
        raise InputError(f"there is no setting {key!r}: did you mean {' or '.join(close)}?")
    if section in _SECTIONS:
        known = ", ".join(name.partition(".")[2] for name in KEYS if name.startswith(section))
        raise InputError(f"there is no setting {key!r}: [{section}] has {known}")
    raise InputError(
        f"there is no setting {key!r}: a key is SECTION.NAME, as in fronthaul.bandwidth, and the "
        f"sections are {', '.join(_SECTIONS)}"
    )


def _ending_like(last: str, section: str) -> list[str]:
    """The keys whose second part is nearest, those of the nearest section if it has any."""
    ends = get_close_matches(last, {name.partition(".")[2] for name in KEYS}, 1, cutoff=0.7)
    found = [name for name in KEYS if name.partition(".")[2] in ends]
    sections = get_close_matches(section, _SECTIONS, 1)
    return [name for name in found if name.partition(".")[0] in sections] or found


def assemble(values: Mapping[str, Any]) -> Setup:
    """The records that the radio layer works from: these values, and defaults for the rest."""
    fields: dict[str, dict[str, Any]] = {section: {} for section in _SECTIONS}
    for name, value in (DEFAULTS | dict(values)).items():
        fields[name.partition(".")[0]][KEYS[name].field] = value
    return Setup(**{name: record(**fields[name]) for name, record in _SECTIONS.items()})
