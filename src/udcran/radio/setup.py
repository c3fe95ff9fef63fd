"""A scenario's settings once they are read: plain records, in SI units and decibels."""

from dataclasses import dataclass

from udcran.radio.each import Each
from udcran.radio.sites import Place, Sites


@dataclass(frozen=True)
class Layout:
    """Where things stand. Heads, users and hubs are each a count to place, or known sites."""

    rrhs: int | Sites
    users: int | Sites
    hubs: int | Sites | None
    near: Place | None
    radius_m: float | None
    hub_distance_m: float
    min_distance_m: float
    rrh_height_m: float
    user_height_m: float
    hub_height_m: float
    encoding: str | None


@dataclass(frozen=True)
class Access:
    """The OFDMA link from the heads to the users."""

    bandwidth_hz: float
    subchannels: int
    power_w: Each[float]
    noise_figure_db: float
    noise_w_per_hz: float
    max_bits_per_hz: float | None
    snr_gap_db: float
    frequency_hz: float
    antenna_gain_db: float
    loss_at_1m_db: float | None
    loss_exponent: float
    shadowing_db: float
    fading: bool
    taps: int | None
    tap_decay: float
    rrh_antennas: int
    user_antennas: int

    @property
    def n_taps(self) -> int:
        return self.taps or -(-self.subchannels // 4)


@dataclass(frozen=True)
class Fronthaul:
    """The links from the hubs to the heads."""

    bandwidth_hz: float
    rate_bps: Each[float] | None
    pools: Each[str] | None
    fibre: tuple[str, ...]
    fibre_rate_bps: Each[float]
    overhead: float
    max_bits_per_hz: float | None
    min_snr_db: float | None
    frequency_hz: float
    power_w: float
    hub_antenna_gain_db: float
    rrh_antenna_gain_db: float
    noise_figure_db: float
    noise_w_per_hz: float
    loss_at_1m_db: float | None
    loss_exponent: float


@dataclass(frozen=True)
class Service:
    """What the allocation should achieve."""

    objective: str
    weights: Each[float]
    min_rate_bps: Each[float]


@dataclass(frozen=True)
class Weather:
    """What the air takes from the fronthaul."""

    rain_rate_mm_per_h: float | None
    place: tuple[float, float] | None
    availability: float | None
    gas: bool
    polarisation: str


@dataclass(frozen=True)
class Setup:
    layout: Layout
    access: Access
    fronthaul: Fronthaul
    service: Service
    weather: Weather
