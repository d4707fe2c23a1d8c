"""A run changes in one step, and nothing changes it behind its record."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import comic_engine
from comic_engine import InputError, Options, Result
from comic_engine.errors import Outdated
from comic_engine.formats.spot_check import SpotCheck
from comic_engine.interfaces.tasks import run_task
from tests.support.corrections import point, refine
from tests.support.scenes import ROOT, box, read, snapshot, write_polygon
from tests.support.shapes import block, write_layer

FILE_OPERATIONS = [
    *((os, name) for name in ("replace", "rename", "unlink", "rmdir", "mkdir", "fsync", "link")),
    (shutil, "copyfile"),
    (Path, "write_text"),
]


@pytest.fixture
def run(clean_run, tmp_path):
    return shutil.copytree(clean_run.folder, tmp_path / "run")


@pytest.fixture(scope="module")
def worked_on(clean_run, tmp_path_factory):
    folder = shutil.copytree(clean_run.folder, tmp_path_factory.mktemp("worked") / "run")
    run_task("spot_check", {"folder": folder, "points": 30})
    SpotCheck.open(folder).answered(folder, 0, "changed")
    return refine(folder, examples=[point((5, 5), True)]).folder


def as_opened(folder):
    """All that a user gets from a run."""
    result, check = Result.open(folder), SpotCheck.open(folder)
    files = {role: result.path(role) for role in result.run.outputs}
    files |= {f"source of {role}": path for role, path in result.sources().items()}
    files |= {name: folder / name for name in ("change.tif", "kinds.qml")}
    files |= {Path(name).name: folder / name for name in result.run.hidden_files}
    files |= {"strata": check.strata_path(folder)} if check else {}
    return check, {name: path.read_bytes() for name, path in files.items()}


def left_by_a_kill(folder, job, monkeypatch):
    """The folder as it stands before each file operation, which is what a kill there leaves."""
    states = []

    def watched(operation):
        def call(*arguments, **settings):
            if (now := snapshot(folder)) not in states[-1:]:
                states.append(now)
            return operation(*arguments, **settings)

        return call

    with monkeypatch.context() as patch:
        for owner, name in FILE_OPERATIONS:
            patch.setattr(owner, name, watched(getattr(owner, name)))
        job()
    for number, state in enumerate(states):
        copy = folder.with_name(f"killed-{number}")
        for name, content in state.items():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            (copy / name).mkdir(exist_ok=True) if content is False else (copy / name).write_bytes(
                content
            )
        yield copy


def no_links(*_):
    raise OSError(1, "Operation not permitted")


@pytest.mark.parametrize(
    ("job", "links"),
    [
        ("refine", True),
        *(
            (job, False)
            for job in ("detect", "refine", "answer", "reset", "copy", "draw", "impact")
        ),
    ],
)
def test_a_kill_before_any_file_operation_leaves_the_old_run_or_the_new(
    job, links, worked_on, clean_run, pair, tmp_path, monkeypatch
):
    run = shutil.copytree(worked_on, tmp_path / "run")
    if not links:
        monkeypatch.setattr(os, "link", no_links)
        monkeypatch.setattr("comic_engine.formats.workspace.WINDOWS", True)
    again = Options(model=str(clean_run.path("model")), sensitivity=2)
    zones = write_polygon(tmp_path / "zones.gpkg", box(0, 0, 50, 50))
    jobs = {
        "detect": lambda: comic_engine.detect(*pair, run, again, overwrite=True),
        "refine": lambda: refine(run, examples=[point((150, 9), True)], min_patch=9),
        "reset": lambda: refine(run, reset=True),
        "copy": lambda: refine(clean_run.folder, out=run, overwrite=True, threshold=3.0),
        "impact": lambda: run_task("impact", {"folder": run, "zones": zones}),
        "answer": lambda: SpotCheck.open(run).answered(run, 1, "unsure"),
        "draw": lambda: run_task("spot_check", {"folder": run, "points": 40, "restart": True}),
    }
    old, killed = as_opened(run), list(left_by_a_kill(run, jobs[job], monkeypatch))
    versions = [old, as_opened(run)]
    found = [versions.index(as_opened(folder)) for folder in killed]
    assert found == sorted(found) and set(found) == {0, 1}
    for folder in killed[found.index(1) - 1 :][:2]:
        result = refine(folder, threshold=5.0)
        assert read(folder / "change.tif").sum() == result.run.result.changed_pixels


def test_a_writer_that_is_behind_changes_nothing(run):
    stamp = Result.open(run).stamp
    refine(run, out=run, overwrite=True, examples=[point((5, 5), True)])
    before = snapshot(run)
    with pytest.raises(Outdated):
        refine(run, based_on=stamp, reset=True, min_patch=9)
    assert snapshot(run) == before


def test_a_map_that_is_held_open_is_named_and_catches_up(run, held_open):
    first = (run / "change.tif").read_bytes()
    held_open.add(run / "change.tif")
    for level in (2.0, 4.0):
        answer = run_task("refine", {"folder": run, "threshold": level})
        assert "another program has it open: 'change.tif'" in answer["warnings"][0]
        assert read(Result.open(run).change).sum() == answer["changed_pixels"]
    refine(run, names={"1": "Flood"})
    assert (run / "change.tif").read_bytes() == first
    held_open.clear()
    assert Result.open(run).change == run / "change.tif"
    assert read(run / "change.tif").sum() == answer["changed_pixels"]


def test_a_report_outlasts_corrections(run):
    page = Path(run_task("report", {"folder": run})["output"]).read_bytes()
    answer = run_task("refine", {"folder": run, "min_patch": 9})
    assert "report.html describes an earlier map" in answer["warnings"][0]
    assert (run / "report.html").read_bytes() == page


def test_a_replaced_runs_report_is_kept_under_another_name(run, clean_run):
    (run / "report.html").write_text("for the client")
    answer = run_task("refine", {"folder": clean_run.folder, "out": run, "overwrite": True})
    assert "'earlier-report.html' is the report of the run that was" in answer["warnings"][-1]
    assert [path.name for path in run.glob("*.html")] == ["earlier-report.html"]
    assert (run / "earlier-report.html").read_text() == "for the client"


@pytest.mark.parametrize("work", ["impact", "details"])
def test_a_run_with_only_an_impact_or_a_title_is_set_aside(work, run, clean_run, tmp_path):
    zones = write_layer(tmp_path / "zones.gpkg", [(block(1, 1, 9, 9), {})])
    asked = {"zones": zones} if work == "impact" else {"title": "Ahr"}
    run_task(work, {"folder": run, "based_on": Result.open(run).stamp, **asked})
    before = Result.open(run).run
    refine(clean_run.folder, out=run, overwrite=True)
    kept = Result.open(run / "earlier-run").run
    assert (kept.impacts, kept.title) == (before.impacts, before.title)
    assert all((run / "earlier-run" / name).is_file() for name in kept.hidden_files)


@pytest.mark.parametrize("file", ["cube.nc", "cube.nc#2023-07-01"])
def test_a_cubes_date_is_found_after_a_move(file, run):
    record, gone = json.loads((run / "run.json").read_text()), run.parent / "gone"
    record["inputs"]["pre"]["path"] = str(gone / "cube.nc#2023-07-01")
    (run / "run.json").write_text(json.dumps({**record, "folder": str(gone / "run")}))
    (run.parent / file).touch()
    assert Result.open(run).run.inputs.pre.path == str(run.parent / "cube.nc#2023-07-01")


def test_a_copy_keeps_what_first_map_took_back(run, tmp_path):
    refine(run, examples=[point((5, 5), True)]), refine(run, reset=True)
    copy = refine(run, out=tmp_path / "copy")
    (taken_back,) = copy.run.discarded
    again = refine(copy.folder, examples=copy.folder / taken_back.files["examples"])
    assert again.run.correction == taken_back.correction


@pytest.mark.parametrize("name", ["run/change.tif", "link/kinds.tif", "run/change.tiff"])
def test_no_other_tool_replaces_a_runs_file(name, run, clean_run, pair, tmp_path):
    (tmp_path / "link").symlink_to(run)
    before, job = snapshot(run), {"out": tmp_path / name, "overwrite": True}
    images = {"pre": pair[0], "post": pair[1], "options": None, "out": tmp_path / "other"}
    for task, arguments in (
        ("threshold", {"difference": run, **job}),
        ("threshold", {"difference": clean_run.difference, **job}),
        ("accuracy", {"change": clean_run.change, "reference": clean_run.change, **job}),
        ("detect", {**images, "overwrite": True, "destinations": {"change": job["out"]}}),
    ):
        with pytest.raises(InputError, match="part of a run|one of the inputs"):
            run_task(task, arguments)
    assert snapshot(run) == before


@pytest.mark.parametrize("name", ["change.tif", "flood.tif"])
def test_a_destination_that_reaches_the_run_through_a_link_stays(name, run, pair, tmp_path):
    (tmp_path / "link").symlink_to(run)
    job = {"pre": pair[0], "post": pair[1], "out": run, "options": {"method": "c3d"}}
    job |= {"overwrite": True, "destinations": {"change": str(tmp_path / "link" / name)}}
    result = Result.open(run_task("detect", job)["folder"])
    assert result.change == run / name
    first = read(tmp_path / "link" / name)
    assert first.sum() == result.run.result.changed_pixels
    assert (refine(run, min_patch=50).path("first_change") == run / name) == (name == "flood.tif")
    assert np.array_equal(read(refine(run, reset=True).change), first)


def test_a_run_written_to_a_folder_above_finds_its_images_after_a_move(pair, tmp_path, monkeypatch):
    images = shutil.copytree(Path(pair[0]).parent, tmp_path / "old" / "images")
    monkeypatch.chdir(images)
    comic_engine.detect("pre.tif", "post.tif", "../run", Options(method="c3d"))
    monkeypatch.chdir(tmp_path)
    record = (tmp_path / "old").rename(tmp_path / "new") / "run" / "run.json"
    as_released = {**json.loads(record.read_text()), "folder": str(images / ".." / "run")}
    for content in (record.read_text(), json.dumps(as_released)):
        record.write_text(content)
        found = Result.open("new/images/../run").run.inputs.pre.path
        assert found == str(tmp_path / "new" / "images" / "pre.tif")


def test_a_run_that_0_2_0_corrected_gets_its_current_map_under_the_plain_name(tmp_path):
    run = shutil.copytree(ROOT / "tests" / "released" / "project-0.2", tmp_path / "old") / "run"
    before, corrections = snapshot(run), run_task("corrections", {"folder": run})
    assert "Share 'change-r4.tif'" in Result.open(run).warnings[-1]
    result = refine(run, names={"1": "Water"})
    assert not [warning for warning in result.warnings if "Share '" in warning]
    assert (run / "change.tif").read_bytes() == before["change-r4.tif"]
    assert result.path("first_change").read_bytes() == before["change.tif"]
    assert run_task("corrections", {"folder": run}) == corrections
    assert run_task("spot_check", {"folder": run})["answered"] == 30
    for _ in range(2):
        refine(run, reset=True), refine(run, **corrections)
    assert all((run / name).read_bytes() == before[name] for name in before if "-r" in name)


def test_a_run_of_0_1_0_is_still_read_without_a_cloud_mask_after_a_copy(tmp_path):
    copy = refine(ROOT / "tests" / "released" / "format-1" / "run", out=tmp_path / "copy")
    assert copy.run.chosen_options().cloud_mask == "no"
