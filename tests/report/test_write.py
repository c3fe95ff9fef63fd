import csv
import dataclasses
import subprocess
import sys

import matplotlib
import pytest
from report.sample_reports import ODD_NAMES, small_report

import udcran
from udcran.files.output import OutputFolder
from udcran.report.content import MBPS, Column, Report, Table
from udcran.report.write import file_names, write_files


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def visible(folder):
    return {path.name for path in folder.iterdir() if not path.name.startswith(".")}


def test_a_solution_gets_its_tables_picture_and_page(tmp_path):
    solved = small_report().allocation
    code = "problem = load('<a>')\nsolution = udcran.solve(problem)"
    page = udcran.write_report(solved.solution, tmp_path, problem=solved.problem, command=code)
    assert page == tmp_path / "report.html"
    assert "load(&#39;&lt;a&gt;&#39;)\nsolution = " in page.read_text(encoding="utf-8")
    assert (tmp_path / "allocation.png").read_bytes().startswith(b"\x89PNG")
    pdf = (tmp_path / "allocation.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf
    names = [row[1] for row in rows(tmp_path / "users.csv")[1:]]
    assert names == [ODD_NAMES[0], ODD_NAMES[1], "'=1+1", ODD_NAMES[3]]


def test_csv_files_hold_every_digit_in_the_unit_of_their_key(tmp_path):
    columns = [
        Column("rate_bps", "Rate", [123456789.125, float("nan")], MBPS),
        Column("count", "Count", [3, None], csv_only=True),
    ]
    tables = [Table("a", "A", columns, terminal_rows=1), Table("b", "B", columns, csv=False)]
    written = write_files(Report("T", [], tables), OutputFolder(tmp_path), "")
    assert set(written) == visible(tmp_path) == {"a.csv", "report.html"}
    assert rows(tmp_path / "a.csv") == [["rate_bps", "count"], ["123456789.125", "3"], ["", ""]]


def test_the_callers_style_neither_matters_nor_changes(tmp_path):
    report = Report("T", [], charts=small_report().charts[:1])
    write_files(report, OutputFolder(tmp_path / "plain"), "")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "savefig.dpi": 10}):
        before = matplotlib.rcParams.copy()
        write_files(report, OutputFolder(tmp_path / "styled"), "")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    for name in ("curve.png", "curve.pdf", "report.html"):
        assert (tmp_path / "plain" / name).read_bytes() == (tmp_path / "styled" / name).read_bytes()


def test_drawing_needs_no_pyplot_and_keeps_the_callers_backend(tmp_path):
    code = """
import sys, matplotlib
matplotlib.use("svg")
from udcran.files.output import OutputFolder
from udcran.report.content import Axis, BarChart, Bars, Report
from udcran.report.write import write_files
chart = BarChart("c", "C", "User", ["a"], Axis("x"), [Bars("b", [1])])
write_files(Report("T", [], charts=[chart]), OutputFolder("."), "")
print(matplotlib.get_backend(), "matplotlib.pyplot" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert (run.stdout, run.returncode) == ("svg False\n", 0), run.stderr


def test_a_foreign_file_stops_the_whole_report(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(udcran.InputError, match="not written by udcran"):
        write_files(small_report(), OutputFolder(tmp_path), "")
    assert visible(tmp_path) == {"report.html"}
    assert (tmp_path / "report.html").read_text() == "mine"


def test_two_parts_may_not_share_a_file():
    report = small_report()
    with pytest.raises(ValueError, match="same file name"):
        file_names(dataclasses.replace(report, charts=[*report.charts, report.charts[0]]))


def test_ordinary_mistakes_are_told_how_to_mend(tmp_path):
    solved = small_report().allocation
    problem, solution = solved.problem, solved.solution
    noisier = dataclasses.replace(problem, noise_w=2.0)
    narrower = dataclasses.replace(problem, gain=problem.gain[:, :, :4])
    for result, out, given, message in [
        (solution, tmp_path, None, "problem=problem"),
        (solution, problem, None, "not a folder's path"),
        (solution, tmp_path / "page.html", problem, "name a folder"),
        (solution, tmp_path, noisier, "the problem that was solved"),
        (solution, tmp_path, narrower, "the problem that was solved"),
        (problem, tmp_path, None, "result is a Problem"),
    ]:
        with pytest.raises(udcran.InputError, match=message):
            udcran.write_report(result, out, problem=given)
    assert not any(tmp_path.iterdir())
