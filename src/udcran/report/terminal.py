"""A report in the terminal. Everything goes in as `Text`, so no name is read as Rich markup."""

from collections.abc import Sequence

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from udcran.report.cells import cell_texts, counted, heading, is_numeric, printable
from udcran.report.content import Report, Table


def print_report(report: Report, console: Console) -> None:
    """Print `report`, the answer last, where the eye rests when a command ends."""
    _print_line(console, report.title, "bold")
    _print_assumed(console, report.assumed)
    for table in report.tables:
        if table.terminal_rows != 0 and table.n_rows:
            _print_table(console, table)
    if report.notes:
        console.print()
    for note in report.notes:
        _print_line(console, note)
    console.print()
    for index, sentence in enumerate(report.answer):
        _print_line(console, sentence, "" if index else "bold")


def _print_line(console: Console, text: str, style: str = "") -> None:
    # The terminal wraps long lines itself, so a sentence or path stays whole for grep and copying.
    console.print(Text(printable(text), style), soft_wrap=True)


def _print_assumed(console: Console, assumed: Sequence[tuple[str, str]]) -> None:
    width = max((len(printable(what)) for what, _ in assumed), default=0)
    for what, value in assumed:
        label = (f"  {printable(what):<{width}}  ", "dim")
        console.print(Text.assemble(label, printable(value)), soft_wrap=True)


def _print_table(console: Console, table: Table) -> None:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    columns = []
    for column in table.columns:
        if column.csv_only:
            continue
        texts = cell_texts(column.values, column.unit)[: table.terminal_rows]
        numeric = is_numeric(column.values)
        # In a narrow terminal, fold: a number with its end cut off would be a wrong number.
        grid.add_column(
            Text(heading(column)), justify="right" if numeric else "left", overflow="fold"
        )
        columns.append(texts)
    for row in zip(*columns, strict=True):
        grid.add_row(*map(Text, row))
    console.print()
    _print_line(console, table.title, "bold")
    console.print(grid)
    if hidden := table.n_rows - grid.row_count:
        more = counted(hidden, "more row")
        _print_line(console, f" ... and {more}; --out writes them all to {table.name}.csv", "dim")
    if table.note:
        _print_line(console, table.note, "dim")
