"""The flags that several commands share, in groups that `as_command` hands over as one object."""

import re
import shlex
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from udcran import units
from udcran.cli.channel_options import ChannelOptions
from udcran.cli.command import whole_option
from udcran.cli.help import CHANNEL_PANEL
from udcran.cli.setting_options import SettingOptions
from udcran.errors import InputError, InputWarning
from udcran.files.output import OutputFolder

if TYPE_CHECKING:
    from udcran.files.source import Drawn, Source

# Where the application keeps the words that followed `udcran`.
ARGUMENTS_KEY = "udcran.arguments"
_FILE_SUFFIXES = (".npz", ".mat", ".csv", ".json", ".html", ".png", ".pdf", ".h5", ".xlsx")


def _gap(typed: str | float) -> float:
    text = str(typed)
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise typer.BadParameter(f"give a share such as 1e-3 or 0.1%, not {text}") from None


Layout = Annotated[int, whole_option(least=0, metavar="N", help="Which of a scenario's layouts.")]
Tolerance = Annotated[
    float,
    typer.Option(
        parser=_gap, metavar="GAP", help="Stop a solve this near its bound: 1e-3, or 0.1%."
    ),
]
TimeLimit = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Return the best so far after this long: 5s, 200ms."),
]


@dataclass(frozen=True)
class SourceOptions:
    """Where a command's problems come from."""

    settings: SettingOptions
    channels: ChannelOptions
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help="A scenario (.toml), a saved problem or a channel file. Without one, the "
            "paper's setting is drawn.",
            show_default=False,
        ),
    ] = None
    seed: Annotated[int, whole_option(least=0, metavar="N", help="Seeds all that is drawn.")] = 0
    draw: Annotated[
        int | None,
        whole_option(
            least=0,
            metavar="N",
            help="Use only this one of the file's draws, from 0.",
            rich_help_panel=CHANNEL_PANEL,
        ),
    ] = None

    def open(self, later: Iterable[str] = ()) -> "Source":
        """Read the file and apply the flags. The command itself sets the keys in `later`."""
        from udcran.files.source import open_source, require_partners

        typed = self.settings.given()
        with self._in_the_users_words():
            source = open_source(self.file, typed, seed=self.seed, **self._reading())
            require_partners(source, typed, later)
        return source

    def open_to_vary(self, vary: Mapping[str, str]) -> "Source":
        """As `open`, but refuse a flag and a varied setting if one leaves the other idle."""
        from udcran.studies.grid import refuse_clashes

        source = self.open(later=vary)
        with self._in_the_users_words():
            refuse_clashes(source.scenario, self.settings.given(), vary)
        return source

    def _reading(self) -> dict[str, Any]:
        return self.channels.given() | ({} if self.draw is None else {"draw": self.draw})

    @contextmanager
    def _in_the_users_words(self) -> Iterator[None]:
        """Refuse a typed setting that another makes idle, and name its flag in any error."""
        try:
            with warnings.catch_warnings():
                for key in self.settings.given():
                    idle = f"{re.escape(key)} has no effect, because"
                    warnings.filterwarnings("error", idle, InputWarning)
                yield
        except (InputError, InputWarning) as error:
            message = str(error) + ": leave one of them out" * isinstance(error, InputWarning)
            for key, flag in self.settings.flags_used().items():
                name = rf"{re.escape(key)}\b(\[\d+\])?"
                message = re.sub(name, rf"{flag} (\g<0>)", message, count=1)
            raise InputError(message) from error


@dataclass(frozen=True)
class ProblemOptions(SourceOptions):
    """Which one problem a command works on."""

    draw: Annotated[
        int | None,
        whole_option(
            least=0, metavar="N", help="Which draw of the fading, or of a file. Default: 0."
        ),
    ] = None
    layout: Layout = 0

    def pick(self) -> "Drawn":
        """Read or draw the problem."""
        from udcran.files.source import pick_problem

        settings, reading = self.settings.given(), self._reading()
        with self._in_the_users_words():
            return pick_problem(self.file, settings, seed=self.seed, layout=self.layout, **reading)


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
    tolerance: Tolerance = 1e-4
    time_limit: TimeLimit = None

    @property
    def time_limit_s(self) -> float | None:
        return quantity(self.time_limit, "time", "--time-limit")


def folder_at(out: Path) -> OutputFolder:
    """The folder that `--out` names."""
    folder = OutputFolder(out)
    if out.suffix.lower() in _FILE_SUFFIXES and not folder.path.is_dir():
        raise InputError(
            f"--out {out} looks like a file, but the results need a folder, such as "
            f"--out {out.with_suffix('')}"
        )
    return folder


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
        return None if self.out is None else folder_at(self.out)

    @property
    def command(self) -> str:
        """The command as typed, quoted for a shell."""
        return shlex.join(["udcran", *self.context.meta[ARGUMENTS_KEY]])
