"""The flags that say where a study runs."""

from dataclasses import dataclass
from typing import Annotated

import typer

WorkersOption = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="J",
        help="How many processes. By default every core, unless the work is over in seconds.",
    ),
]
ToleranceOption = Annotated[
    float, typer.Option(help="Stop each solve once it is within this share of its bound.")
]


@dataclass(frozen=True)
class WorkerOptions:
    """This machine's cores, or a cluster's."""

    workers: WorkersOption = None
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Run on the Dask cluster with this scheduler, such as tcp://10.0.0.1:8786.",
        ),
    ] = None
