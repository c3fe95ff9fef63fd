"""A report as files: CSV tables, PNG and PDF pictures, and the page."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from udcran.files.output import OutputFolder
from udcran.report.content import Report, Table
from udcran.report.page.build import build_page
from udcran.report.palette import series_looks
from udcran.report.plots.allocation import draw_allocation
from udcran.report.plots.charts import draw_chart
from udcran.report.plots.figure import house_style, save
from udcran.report.plots.network import draw_map

PAGE = "report.html"
PICTURE_KINDS = ("png", "pdf")


def file_names(report: Report) -> list[str]:
    """The files that `write_files` writes."""
    names = [
        *(f"{table.name}.csv" for table in report.tables if table.csv),
        *(f"{name}.{kind}" for name, _ in _pictures(report) for kind in PICTURE_KINDS),
        PAGE,
    ]
    if len(set(names)) < len(names):
        raise ValueError(f"two parts of a report have the same file name: {names}")
    return names


def write_files(report: Report, folder: OutputFolder, command: str) -> list[str]:
    """Write every file of `report`, or none if one may not be replaced; return their names.

    `command` is shown on the page as the way to make it again.
    """
    names = file_names(report)
    folder.check(names)
    for table in report.tables:
        if table.csv:
            folder.write_csv(f"{table.name}.csv", _frame(table))
    with house_style():
        for name, draw in _pictures(report):
            figure = draw()
            for kind in PICTURE_KINDS:
                with folder.write(f"{name}.{kind}") as temp:
                    save(figure, temp, kind)
    with folder.write(PAGE) as temp:
        temp.write_text(build_page(report, command), encoding="utf-8")
    return names


def _frame(table: Table) -> pd.DataFrame:
    # As objects, so that a missing value does not turn a column of counts into 1.0, 2.0, ...
    columns = {column.key: list(column.values) for column in table.columns}
    return pd.DataFrame(columns, dtype=object)


def _pictures(report: Report) -> list[tuple[str, Callable[[], Figure]]]:
    pictures: list[tuple[str, Callable[[], Figure]]] = []
    if report.allocation:
        pictures.append(("allocation", partial(draw_allocation, report.allocation)))
    if report.network:
        pictures.append(("map", partial(draw_map, report.network, report.allocation)))
    for chart, looks in zip(report.charts, series_looks(report.charts), strict=True):
        pictures.append((chart.name, partial(draw_chart, chart, looks)))
    return pictures
