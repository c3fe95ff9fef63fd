"""Flags that are short names for a scenario's settings, and `--set`, which reaches them all."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from udcran.errors import InputError

# The setting that each flag stands for.
KEYS = {
    "bandwidth": "access.bandwidth",
    "subchannels": "access.subchannels",
    "power": "access.power",
    "noise_figure": "access.noise_figure",
    "modulation": "access.modulation",
    "snr_gap": "access.snr_gap",
    "fronthaul_rate": "fronthaul.rate",
    "fronthaul_bandwidth": "fronthaul.bandwidth",
    "pools": "fronthaul.pools",
    "on_fibre": "fronthaul.fibre",
    "fibre_rate": "fronthaul.fibre_rate",
    "objective": "service.objective",
    "weights": "service.weights",
    "min_rate": "service.min_rate",
    "rrhs": "layout.rrhs",
    "users": "layout.users",
    "hub": "layout.hub",
    "near": "layout.near",
    "radius": "layout.radius",
    "availability": "weather.availability",
    "place": "weather.place",
    "rain_rate": "weather.rain_rate",
    "gas": "weather.gas",
}


def _panel(title: str) -> Any:
    return lambda metavar, text: typer.Option(metavar=metavar, help=text, rich_help_panel=title)


_access, _fronthaul, _service, _sites = map(_panel, ("Access", "Fronthaul", "Service", "Sites"))
_weather = _panel("Weather")
Text = str | None
Texts = list[str] | None


@dataclass(frozen=True)
class SettingOptions:
    """Each flag's text as typed; the scenario checks it, as it does a file's."""

    bandwidth: Annotated[Text, _access("FREQUENCY", "The whole access band. Paper: 20MHz.")] = None
    subchannels: Annotated[
        Text, _access("N", "Sub-channels, where no file gives them. Paper: 128.")
    ] = None
    power: Annotated[
        Text, _access("POWER", "Each head's budget, or one for each: 250mW. Paper: 24dBm.")
    ] = None
    noise_figure: Annotated[
        Text, _access("DB", "Users' noise figure over -174 dBm/Hz. Paper: 7dB.")
    ] = None
    modulation: Annotated[
        Text, _access("CAP", "Cap the rate: 64qam, 256qam, 1024qam, 6bit/s/Hz or none.")
    ] = None
    snr_gap: Annotated[Text, _access("DB", "Distance from Shannon's limit, such as 3dB.")] = None

    fronthaul_rate: Annotated[
        Text,
        _fronthaul("RATE", "A head's rate with all of the link's time, or one for each: 400Mbps."),
    ] = None
    fronthaul_bandwidth: Annotated[
        Text, _fronthaul("FREQUENCY", "Width of the mmWave band. Paper: 50MHz.")
    ] = None
    pools: Annotated[
        Text, _fronthaul("LIST", "Each head's hub; those of one hub share its time: 0,0,1,1.")
    ] = None
    on_fibre: Annotated[
        Texts, _fronthaul("HEADS", "Heads on fibre, by name or by index from 0: 0,3.")
    ] = None
    fibre_rate: Annotated[Text, _fronthaul("RATE", "Each fibre's rate, such as 1Gbps.")] = None

    objective: Annotated[
        Text, _service("NAME", "sum-rate (the paper's), proportional-fair or max-min.")
    ] = None
    weights: Annotated[Text, _service("LIST", "One weight for each user: 2,1,1.")] = None
    min_rate: Annotated[
        Text, _service("RATE", "Every user's least rate, or one for each: 5Mbps.")
    ] = None

    rrhs: Annotated[
        Text,
        _sites(
            "FILE|N",
            "The heads: a site list, or how many to draw (paper: 6). With a channel file, "
            "which to keep: 0:4, or 4 at random.",
        ),
    ] = None
    users: Annotated[
        Text,
        _sites("FILE|N", "The users, given as for --rrhs. Paper: 8."),
    ] = None
    hub: Annotated[
        Texts, _sites("LAT,LON", "Where a hub stands; repeatable. Paper: 2 km from the centre.")
    ] = None
    near: Annotated[Text, _sites("LAT,LON", "Keep the sites within --radius of here.")] = None
    radius: Annotated[Text, _sites("DISTANCE", "The cluster's radius. Paper: 500m.")] = None

    availability: Annotated[
        Text,
        _weather("SHARE", "Allow for rain, so that links hold for this much of the year: 99.99%."),
    ] = None
    place: Annotated[
        Text, _weather("LAT,LON", "Whose climate --availability uses. Default: the sites'.")
    ] = None
    rain_rate: Annotated[Text, _weather("RATE", "Or this rain along every link: 25mm/h.")] = None
    gas: Annotated[
        bool,
        typer.Option(
            "--gas", help="Add the loss in oxygen and water vapour.", rich_help_panel="Weather"
        ),
    ] = False

    assignments: Annotated[
        Texts,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Any setting of a scenario, such as fronthaul.bandwidth=30MHz. Repeatable.",
        ),
    ] = None

    def flags_used(self) -> dict[str, str]:
        """The flag that was typed for each setting."""
        return {KEYS[name]: "--" + name.replace("_", "-") for name in self._typed()}

    def given(self) -> dict[str, str]:
        """The text of each setting that the command line gives."""
        settings = {KEYS[name]: text for name, text in self._typed().items()}
        for assignment in self.assignments or ():
            key, equals, text = (part.strip() for part in assignment.partition("="))
            if not (key and equals):
                raise InputError(
                    f"--set {assignment} needs KEY=VALUE, as in --set fronthaul.bandwidth=30MHz"
                )
            key = key.lower()
            if settings.setdefault(key, text) != text:
                raise InputError(f"{key} is given twice, as {settings[key]} and {text}: keep one")
        return settings

    def _typed(self) -> dict[str, str]:
        typed = {name: text for name in KEYS if (text := getattr(self, name)) not in (None, False)}
        if self.gas:
            typed["gas"] = "true"
        for name, separator in (("hub", ";"), ("on_fibre", ",")):
            if name in typed:
                typed[name] = separator.join(typed[name])
        return typed
