"""A study's folder: growing it, and what it refuses."""

import functools
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from studies.small import SMALL, whisper

import udcran
from udcran import InputError
from udcran.studies.folder import read_record
from udcran.studies.store import ChunkStore

sweep = functools.partial(
    udcran.sweep, source=SMALL, vary={"layout.users": [1, 2]}, layouts=2, draws=3, workers=1
)


def test_more_layouts_computes_only_the_new_ones(tmp_path):
    seen = []

    def counted(problem):
        seen.append(problem)
        return whisper(problem)

    sweep(methods=[counted], out=tmp_path)
    seen.clear()
    grown = sweep(methods=[counted], layouts=5, out=tmp_path)
    assert len(seen) == 3 * 2 * 3
    whole = sweep(methods=[counted], layouts=5)
    pd.testing.assert_frame_equal(grown.results, whole.results, check_exact=True)
    pd.testing.assert_frame_equal(grown.summary, whole.summary, check_exact=True)

    seen.clear()
    assert len(sweep(methods=[counted], layouts=1, out=tmp_path).results) == 6
    assert len(sweep(methods=[counted], layouts=5, out=tmp_path).results) == 30
    assert not seen


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "seed is 0 there and 4 here"),
        ({"draws": 4}, "draws is 3 there and 4 here"),
        ({"methods": ["greedy"]}, "methods is fast there and greedy here"),
        ({"tolerance": 0.01}, "tolerance is 0.0001 there and 0.01 here"),
        ({"vary": {"layout.users": [1, 3]}}, "layout.users=1,2 there and layout.users=1,3 here"),
        ({"source": SMALL.with_settings({"layout.rrhs": 4})}, "layout.rrhs is 3 there and 4 here"),
    ],
)
def test_a_different_study_is_refused_with_what_differs(tmp_path, change, message):
    sweep(out=tmp_path)
    before = (tmp_path / "results.csv").read_bytes()
    with pytest.raises(InputError, match=f"holds a different study.*{message}"):
        sweep(out=tmp_path, **change)
    assert (tmp_path / "results.csv").read_bytes() == before


def test_another_kind_of_study_or_version_is_refused(tmp_path, monkeypatch):
    sweep(out=tmp_path)
    with pytest.raises(InputError, match="from `udcran sweep`, not `udcran dataset`"):
        udcran.dataset(SMALL, count=2, out=tmp_path)
    monkeypatch.setattr(udcran, "__version__", "99.0")
    with pytest.raises(InputError, match=r"udcran version is .* there and 99\.0 here"):
        sweep(out=tmp_path)


def test_an_edited_site_list_among_the_varied_values_is_a_different_study(tmp_path):
    sites = tmp_path / "users.csv"
    sites.write_text("x_m,y_m\n10,20\n")
    sweep(vary={"layout.users": [sites]}, out=tmp_path / "out")
    sites.write_text("x_m,y_m\n10,90\n")
    with pytest.raises(InputError, match=r"contents of .*users\.csv"):
        sweep(vary={"layout.users": [sites]}, out=tmp_path / "out")


def test_a_folder_in_use_is_refused(tmp_path):
    def second_run(done, total):
        with pytest.raises(InputError, match="another run is writing"):
            sweep(out=tmp_path)
        tries.append(done)

    tries = []
    sweep(out=tmp_path, layouts=1, draws=1, progress=second_run)
    assert tries


@pytest.mark.parametrize("name", ["results.csv", "summary.csv", "study.json", "chunks/notes.txt"])
def test_someone_elses_file_is_refused_before_any_work(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="move it away"):
        sweep(out=tmp_path, progress=lambda *_: pytest.fail("work was started"))
    assert (tmp_path / name).read_text() == "mine"


def test_chunks_without_their_record_are_not_adopted(tmp_path):
    sweep(out=tmp_path)
    (tmp_path / "study.json").unlink()
    with pytest.raises(InputError, match=r"no readable study\.json"):
        sweep(out=tmp_path, seed=1)


def test_the_frozen_sample_opens_and_a_newer_format_is_refused(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "samples" / "sweep-1", tmp_path / "copy")
    record = read_record(folder)
    assert (record["kind"], record["study"]["draws"]) == ("sweep", 1)
    [(span, arrays)] = ChunkStore(folder / "chunks").read(1)
    rows = pd.read_csv(folder / "results.csv")
    assert span == range(1)
    assert arrays["objective_bps"][0] == pytest.approx(rows["objective_bps"])
    assert arrays["status"][0].tolist() == rows["status"].tolist()

    (folder / "results.csv").unlink()
    (folder / "study.json").write_text(json.dumps(record | {"format_version": 2}))
    with pytest.raises(InputError, match=r"format version 2.*upgrade"):
        sweep(out=folder)
