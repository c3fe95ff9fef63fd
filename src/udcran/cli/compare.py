"""`udcran compare`."""

import math
from dataclasses import replace
from typing import Annotated

import typer

from udcran.cli.console import EXIT_UNMET, finish
from udcran.cli.options import OutputOptions, ProblemOptions, Tolerance, quantity


def compare(
    inputs: ProblemOptions,
    output: OutputOptions,
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,…",
            help="Any that udcran solve --method takes. Default: all but exact.",
        ),
    ] = None,
    tolerance: Tolerance = 1e-4,
    time_limit: Annotated[
        str | None, typer.Option(metavar="TIME", help="For each method, such as 5s or 200ms.")
    ] = None,
) -> None:
    """Run every method on one network, and show each one's rate, gap, fairness and time.

    A method that refuses the problem gets a row that says why. The exit status is 1 if no method
    meets the minimum rates, or if one fails.
    """
    import udcran
    from udcran.report.compare import describe

    time_limit_s = quantity(time_limit, "time", "--time-limit")
    problem, network, assumed = inputs.pick()
    result = udcran.compare(
        problem, methods=methods, tolerance=tolerance, time_limit_s=time_limit_s
    )
    finish(describe(replace(result, assumed=assumed, network=network)), result.to_dict(), output)
    failed = any(row["status"] == "failed" for row in result.rows)
    if failed or math.isnan(result.bound_bps):
        raise typer.Exit(EXIT_UNMET)
