import io
import re
import subprocess
import sys

import pytest
from report.sample_reports import ODD_NAMES, small_report
from rich.console import Console

from udcran.report.content import Column, Report, Table
from udcran.report.terminal import print_report


def printed(report, width=80):
    console = Console(file=io.StringIO(), width=width, color_system=None)
    print_report(report, console)
    return console.file.getvalue()


def test_names_are_printed_as_they_are_and_the_answer_comes_last():
    text = printed(small_report())
    assert all(name in text for name in ODD_NAMES)
    assert "Rate (Mbit/s)" in text
    assert text.endswith(f"The answer names {ODD_NAMES[1]}.\nA second sentence.\n")


def test_no_escape_code_reaches_the_terminal():
    name = "\x1b]0;title\x07 :smile:"
    table = Table("t", name, [Column("a", name, [name])], note=name)
    text = printed(Report(name, [name], [table], assumed=[(name, name)], notes=[name]))
    assert "\x1b" not in text
    assert text.count(r"\x1b]0;title\x07 :smile:") == 9


def test_a_long_table_is_shortened_and_says_so():
    columns = [Column("k", "K", range(100, 200)), Column("x", "Secret", [0] * 100, csv_only=True)]
    tables = [
        Table("users", "Users", columns, terminal_rows=3),
        Table("cells", "Cells", columns, terminal_rows=0),
    ]
    text = printed(Report("T", [], tables))
    assert "102" in text
    assert "97 more rows; --out writes them all to users.csv" in text
    assert not any(word in text for word in ("103", "Secret", "Cells"))


@pytest.mark.parametrize("width", [12, 24, 40])
def test_a_narrow_terminal_loses_no_digit_and_breaks_no_sentence(width):
    sentence = "This sentence is longer than the terminal is wide."
    columns = [Column(str(n), "Rate", [int(str(n) * 9)]) for n in range(1, 6)]
    table = Table("t", "T", [Column("user", "User", ["Ann"]), *columns])
    text = printed(Report("T", [sentence], [table]), width)
    assert [text.count(digit) for digit in "12345"] == [9] * 5
    assert sentence in text
    if width > 12:
        whole = [line for line in text.splitlines() if re.search(r"(\d)\1{8}", line)]
        assert all(line.startswith(" Ann") for line in whole)
        assert len(re.findall(r"\d{9}", text)) == 5


def test_each_block_of_a_wide_table_repeats_what_names_a_row():
    keys = [Column("w", "W", ["10MHz", "10MHz"]), Column("m", "Method", ["fast", "greedy"])]
    values = [Column(str(n), "Rate", [111_111_111, 222_222_222]) for n in range(4)]
    text = printed(Report("T", [], [Table("t", "T", [*keys, *values])]), width=40)
    assert len(re.findall("10MHz +greedy +222222222 +222222222", text)) == 2


def test_columns_of_sentences_become_paragraphs_where_they_do_not_fit():
    sentence = "Greedy is exact when the best set has two heads."
    table = Table("t", "T", [Column(key, key, [sentence]) for key in ("Claim", "Test", "Found")])
    assert re.search(f"Test +{sentence}", printed(Report("T", [], [table])))
    assert re.search("Claim +Test +Found", printed(Report("T", [], [table]), width=200))


def test_printing_loads_no_plotting_or_table_library():
    code = "import sys, udcran.report.terminal; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert {"pandas", "matplotlib", "plotly", "jinja2"}.isdisjoint(run.stdout.split())
