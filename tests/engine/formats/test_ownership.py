"""A record from someone else gives COMIC no hold on files outside its run."""

import json
import shutil

import numpy as np
import pytest

from comic_engine import InputError, Result
from comic_engine.interfaces.tasks import run_task
from tests.support.corrections import refine
from tests.support.scenes import SIZE, read, snapshot, write


@pytest.fixture
def mine(tmp_path):
    folder = tmp_path / "mine"
    folder.mkdir()
    write(folder / "landcover.tif", np.ones((SIZE, SIZE), np.uint8))
    for name in ("landcover.qml", "notes.txt"):
        (folder / name).write_text("private")
    return folder


@pytest.fixture
def received(clean_run, tmp_path):
    def with_entries(**sections):
        run = shutil.copytree(clean_run.folder, tmp_path / "run")
        record = json.loads((run / "run.json").read_text())
        for section, entries in sections.items():
            record[section].update(entries)
        (run / "run.json").write_text(json.dumps(record))
        return run

    return with_entries


@pytest.mark.parametrize("section", ["outputs", "working", "pending"])
def test_a_name_that_leads_out_of_the_run_is_refused(section, received, mine):
    run = received(**{section: {"kinds": "../mine/landcover.tif"}})
    with pytest.raises(InputError, match="not part of that run"):
        Result.open(run)


@pytest.mark.parametrize("way", ["absolute", "link"])
def test_other_files_are_neither_changed_nor_copied(way, received, mine, tmp_path):
    theirs = {"kinds": mine / "landcover.tif", "translated": mine / "notes.txt"}
    names = {role: f"{role}.tif" if way == "link" else str(path) for role, path in theirs.items()}
    run, before = received(outputs=names), snapshot(mine)
    links = {f"{role}.tif": path for role, path in theirs.items() if way == "link"}
    for name, path in {**links, "difference.qml": mine / "notes.txt"}.items():
        (run / name).unlink(missing_ok=True)
        (run / name).symlink_to(path)
    assert "not this run's own file" in Result.open(run).warnings[-1]
    copy = refine(run, out=tmp_path / "copy").folder
    assert not set(snapshot(copy).values()) & set(before.values())
    refine(run, names={"1": "Flood"})
    assert snapshot(mine) == before


def test_a_map_that_is_needed_must_be_the_runs_own(received, mine):
    with pytest.raises(InputError, match="not part of that run"):
        Result.open(received(outputs={"change": str(mine / "landcover.tif")}))


def test_a_waiting_file_is_never_moved_out_of_the_run(received, mine):
    waiting, before = ".comic/0123abcd/new/kinds.tif", snapshot(mine)
    run = received(outputs={"kinds": str(mine / "landcover.tif")}, pending={"kinds": waiting})
    (run / waiting).parent.mkdir(parents=True)
    shutil.copy(run / "kinds.tif", run / waiting)
    refine(run, min_patch=9)
    assert snapshot(mine) == before


def test_outside_destinations_are_used_and_never_written_again(pair, tmp_path):
    names = ("difference.tif", "change.tif", "kinds.tif", "translated.tif", "model.npz")
    elsewhere = {name.split(".")[0]: tmp_path / "maps" / f"my-{name}" for name in names}
    job = {"pre": pair[0], "post": pair[1], "out": tmp_path / "run", "destinations": elsewhere}
    result = Result.open(run_task("detect", {**job, "options": {"translated": True}})["folder"])
    assert {role: result.path(role) for role in elsewhere} == elsewhere
    before = snapshot(tmp_path / "maps")
    with pytest.raises(InputError, match="one of the inputs"):
        run_task(
            "threshold", {"difference": result.folder, "out": result.change, "overwrite": True}
        )
    refine(result.folder, names={"1": "Flood"}), refine(result.folder, min_patch=9)
    copy = refine(result.folder, out=tmp_path / "copy", reset=True)
    assert np.array_equal(read(copy.change), read(elsewhere["change"]))
    assert copy.path("translated").read_bytes() == before["my-translated.tif"]
    assert snapshot(tmp_path / "maps") == before
