"""The flags that several commands share, in groups that `as_command` hands over as one object."""

import re
import shlex
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from udcran import units
from udcran.cli.channel_options import ChannelOptions
from udcran.cli.setting_options import SettingOptions
from udcran.errors import InputError
from udcran.files.output import OutputFolder

if TYPE_CHECKING:
    from udcran.files.source import Source
    from udcran.problem import Problem
    from udcran.radio.layout import Network

# Where the application keeps the words that followed `udcran`.
ARGUMENTS_KEY = "udcran.arguments"

Layout = Annotated[int, typer.Option(min=0, help="Which of a scenario's layouts, counted from 0.")]


@dataclass(frozen=True)
class SourceOptions:
    """Where a command's problems come from."""

    settings: SettingOptions
    channels: ChannelOptions
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A scenario (.toml), a saved problem or a channel file. Without one, the "
            "paper's setting is drawn.",
            show_default=False,
        ),
    ] = None
    seed: Annotated[int, typer.Option(min=0, help="Seed of everything that is drawn.")] = 0
    draw: Annotated[
        int | None, typer.Option(min=0, help="Use this one draw of the channels, counted from 0.")
    ] = None

    def open(self) -> "Source":
        """Read the file and apply the flags."""
        from udcran.files.source import open_source

        reading = self.channels.given()
        if self.draw is not None:
            reading["draw"] = self.draw
        try:
            return open_source(self.file, self.settings.given(), seed=self.seed, **reading)
        except InputError as error:
            raise InputError(self._in_the_users_words(str(error))) from error

    def _in_the_users_words(self, message: str) -> str:
        """Name the flag that was typed beside the setting that it stands for."""
        for key, flag in self.settings.flags_used().items():
            message = re.sub(rf"{re.escape(key)}\b", f"{flag} ({key})", message, count=1)
        return message


class Drawn(NamedTuple):
    """One problem, with where its heads and users stand (if known) and what was assumed."""

    problem: "Problem"
    network: "Network | None"
    assumed: list[tuple[str, str]]


@dataclass(frozen=True)
class ProblemOptions(SourceOptions):
    """Which one problem a command works on."""

    layout: Layout = 0

    def pick(self) -> Drawn:
        """Read or draw the problem."""
        source, draw = replace(self, draw=None).open(), self.draw or 0
        problem = source.draw(self.seed, self.layout, draw)
        assumed = source.assumed()
        if source.n_draws is None:
            assumed.append(("Drawn", f"seed {self.seed}, layout {self.layout}, draw {draw}"))
        elif source.n_draws > 1:
            assumed.append(("Draw", f"{draw} of the file's {source.n_draws}, counted from 0"))
        return Drawn(problem, source.network(self.seed, self.layout), assumed)


def quantity(text: str | None, kind: str, flag: str) -> float | None:
    """The value, in SI, of a flag that may not have been given."""
    return None if text is None else units.parse(text, kind, flag)


@dataclass(frozen=True)
class MethodOptions:
    """How to solve."""

    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="fast, exact, or one of the paper's: exhaustive, greedy, single-rrh, "
            "equal-power, conventional.",
        ),
    ] = "fast"
    tolerance: Annotated[float, typer.Option(help="Stop once within this share of the bound.")] = (
        1e-4
    )
    time_limit: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Return the best so far after this long: 5s, 200ms."),
    ] = None

    @property
    def time_limit_s(self) -> float | None:
        return quantity(self.time_limit, "time", "--time-limit")


@dataclass(frozen=True)
class OutputOptions:
    """Where a command's results go."""

    context: typer.Context
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write tables, plots and report.html to this folder."),
    ] = None
    json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object and nothing else on stdout.")
    ] = False

    def __post_init__(self) -> None:
        self.folder()  # A place that cannot be a folder is refused before any work.

    def folder(self) -> OutputFolder | None:
        return None if self.out is None else OutputFolder(self.out)

    @property
    def command(self) -> str:
        """The command as typed, quoted for a shell."""
        return shlex.join(["udcran", *self.context.meta[ARGUMENTS_KEY]])
