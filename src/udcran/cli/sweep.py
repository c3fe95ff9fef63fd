"""`udcran sweep`."""

from typing import Annotated

import typer

from udcran.cli.command import whole_option
from udcran.cli.console import EXIT_UNMET, finish, progress_bar, sizes
from udcran.cli.options import OutputOptions, SourceOptions, Tolerance, quantity
from udcran.cli.study_options import WorkerOptions
from udcran.errors import InputError


def sweep(
    inputs: SourceOptions,
    where: WorkerOptions,
    output: OutputOptions,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,…",
            help="A setting and its values, such as fronthaul.bandwidth=10MHz,50MHz. Repeat it "
            "for every combination of several.",
        ),
    ] = None,
    methods: Annotated[
        str, typer.Option(metavar="A,B,…", help="Any that udcran solve --method takes.")
    ] = "fast",
    layouts: Annotated[
        int | None,
        whole_option(least=1, metavar="L", help="Layouts of heads and users. Default: 5."),
    ] = None,
    draws: Annotated[
        int | None,
        whole_option(
            least=1,
            metavar="D",
            help="Fading draws in each layout. Default: 20, or all of a file's.",
        ),
    ] = None,
    tolerance: Tolerance = 1e-4,
    time_limit: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="For each solve, such as 5s; give exact one."),
    ] = None,
) -> None:
    """Average methods over many draws, at each value of a setting.

    --out DIR also gets results.csv, a row for each draw and method, and summary.csv. After an
    interruption the same command goes on from there, and more --layouts computes only the new ones.
    The exit status is 1 if a draw failed or missed a minimum rate.
    """
    import udcran
    from udcran.report.sweep import describe
    from udcran.studies.sweep import RESULTS, SUMMARY

    varied = _by_key(vary or [])
    with progress_bar("Draws") as progress:
        result = udcran.sweep(
            inputs.open_to_vary(varied),
            vary=varied,
            methods=methods,
            layouts=layouts,
            draws=draws,
            seed=inputs.seed,
            tolerance=tolerance,
            time_limit_s=quantity(time_limit, "time", "--time-limit"),
            workers=where.workers,
            scheduler=where.scheduler,
            out=output.out,
            progress=progress,
        )
    json_object = sizes(result.problem()) | result.to_dict()
    finish(describe(result), json_object, output, written=[RESULTS, SUMMARY])
    if result.n_failed or result.n_unmet:
        raise typer.Exit(EXIT_UNMET)


def _by_key(assignments: list[str]) -> dict[str, str]:
    varied: dict[str, str] = {}
    for assignment in assignments:
        key, equals, values = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(
                f"--vary {assignment} needs KEY=A,B,…, as in --vary layout.users=2,4,8"
            )
        if key in varied:
            raise InputError(f"{key} is varied twice: list all of its values after one --vary")
        varied[key] = values
    return varied
