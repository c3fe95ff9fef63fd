"""`udcran reproduce`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from udcran.cli.command import whole_option
from udcran.cli.console import EXIT_UNMET, finish, progress_bar
from udcran.cli.options import OutputOptions, SourceOptions
from udcran.cli.study_options import WorkerOptions


@dataclass(frozen=True)
class _Inputs(SourceOptions):
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="SCENARIO",
            help="A .toml file. Without one, the paper's setting is used.",
            show_default=False,
        ),
    ] = None


def reproduce(
    inputs: _Inputs,
    where: WorkerOptions,
    output: OutputOptions,
    quick: Annotated[
        bool, typer.Option("--quick", help="One draw in each layout: seconds, not minutes.")
    ] = False,
    layouts: Annotated[
        int | None,
        whole_option(least=1, metavar="L", help="Layouts of heads and users. Default: 5."),
    ] = None,
    draws: Annotated[
        int | None,
        whole_option(least=1, metavar="D", help="Fading draws in each layout. Default: 20."),
    ] = None,
) -> None:
    """Rerun the paper's three figures, and judge each of its claims from the results.

    What a scenario or a flag changes from the default holds in every figure that does not vary it.
    With --out, the same command goes on after an interruption. The exit status is 1 if a draw
    failed or missed a minimum rate; a claim that does not hold is a result, not a failure.
    """
    import udcran
    from udcran.report.reproduce import describe
    from udcran.studies.reproduce import CLAIMS
    from udcran.studies.sweep import RESULTS, SUMMARY

    with progress_bar("Draws") as progress:
        result = udcran.reproduce(
            inputs.open(),
            quick=quick,
            layouts=layouts,
            draws=draws,
            seed=inputs.seed,
            workers=where.workers,
            scheduler=where.scheduler,
            out=output.out,
            progress=progress,
        )
    finish(describe(result), result.to_dict(), output, written=[CLAIMS, RESULTS, SUMMARY])
    if result.n_failed or result.n_unmet:
        raise typer.Exit(EXIT_UNMET)
