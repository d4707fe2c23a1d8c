"""The files of a corrected run: one current map, saving elsewhere, moving, and format 1."""

import json
import os
import shutil
import zipfile

import numpy as np
import pytest
from osgeo import ogr

import comic_engine
from comic_engine import Cancelled, InputError, Options, Result
from comic_engine.formats.spot_check import SpotCheck
from comic_engine.interfaces.tasks import run_task
from tests.support.corrections import deepest, outline, place, point, refine
from tests.support.scenes import ROOT, comic, read, snapshot, write

RELEASED = ROOT / "tests" / "released" / "format-1"
CLEARED = outline((0, 0, 192, 96), False)


@pytest.fixture
def run(clean_run, tmp_path):
    return shutil.copytree(clean_run.folder, tmp_path / "run")


@pytest.fixture
def released(tmp_path):
    """A run of COMIC 0.1.0 whose project folder has since been moved."""
    project = shutil.copytree(RELEASED, tmp_path / "project")
    record = json.loads((project / "run" / "run.json").read_text())
    for side, image in record["inputs"].items():
        image["path"] = rf"C:\Users\ana\floods\{side}.tif"
    (project / "run" / "run.json").write_text(json.dumps(record))
    return project / "run"


def test_every_figure_describes_the_corrected_map_and_the_first_comes_back(run, clean_run):
    result = refine(run, verdicts=[CLEARED], min_hectares=0.5)
    pixels = read(result.change).sum()
    assert 0 < pixels == result.run.result.changed_pixels < clean_run.run.result.changed_pixels
    assert result.summary.startswith(f"{pixels / 100:.0f}"[:1]) and "corrected" in result.summary
    assert (
        result.run.correction.summary
        == "Corrected: 1 patch rejected; patches under 0.5 ha dropped."
    )
    exported = run_task("polygons", {"change": run, "out": run / "patches.csv"})
    assert exported["changed_hectares"] == pytest.approx(result.run.result.changed_hectares)

    result = refine(run, reset=True)
    assert np.array_equal(read(result.change), read(clean_run.change))
    assert (result.run.correction, result.run.result) == (None, clean_run.run.result)
    assert result.run.kinds == clean_run.run.kinds


def test_the_plain_name_holds_the_current_map_and_few_copies_stay_out_of_sight(run, clean_run):
    (run / "notes.tif").write_text("the user's")
    before, spared = set(os.listdir(run)), refine(run, threshold=2.0).source("change")
    for level in (3.0, 4.0, 5.0, 6.0):
        shown = Result.open(run).source("change")
        content = shown.read_bytes()
        result = refine(run, threshold=level, spare=[str(spared)])
        assert shown.read_bytes() == content
        assert read(run / "change.tif").sum() == result.run.result.changed_pixels
    assert (result.change, set(os.listdir(run)) - before) == (run / "change.tif", {".comic"})
    assert spared.exists() and len(list(run.glob(".comic/*/change.tif"))) == 3
    assert result.path("first_change").read_bytes() == clean_run.change.read_bytes()


def test_choices_carry_over_and_can_be_read_back(run):
    refine(run, examples=[point((5, 5), True)], verdicts=[CLEARED], threshold=1.0)
    expected = read(refine(run, min_patch=30).change)
    choices = run_task("corrections", {"folder": run})
    assert (choices["threshold"], choices["min_patch"], len(choices["examples"])) == (1, 30, 1)
    refine(run, reset=True)
    assert np.array_equal(read(refine(run, **choices).change), expected)


def test_the_runs_layer_of_examples_can_be_edited_and_applied(run):
    path = refine(run, examples=[point((5, 5), True)]).path("examples")
    package = ogr.Open(str(path), 1)
    feature = package.GetLayer().GetNextFeature()
    feature.SetGeometry(ogr.CreateGeometryFromWkt(point((180, 9), True)["wkt"]))
    package.GetLayer().SetFeature(feature)
    del feature, package
    change = read(refine(run, examples=path).change)
    assert (change[5, 5], change[180, 9]) == (0, 1)


def test_a_name_stays_text_and_outlasts_corrections(run):
    name, shown = '<b>"Разлив" & co</b>', Result.open(run).change
    assert refine(run, names={"1": name}).change == shown
    result = refine(run, min_patch=5)
    assert result.run.kinds[0].name == name
    style = result.path("kinds").with_suffix(".qml").read_text(encoding="utf-8")
    assert "&lt;b&gt;&quot;Разлив&quot; &amp; co" in style


def test_saving_elsewhere_gathers_a_whole_run_under_plain_names(pair, clean_run, tmp_path):
    elsewhere = {"change": str(tmp_path / "mine.tif")}
    arguments = {"pre": pair[0], "post": pair[1], "out": tmp_path / "run", "options": None}
    run = run_task("detect", {**arguments, "destinations": elsewhere})["folder"]
    run_task("spot_check", {"folder": run, "points": 30})
    source = refine(run, examples=[point((5, 5), True)])
    expected, saved = read(source.change), refine(run, out=tmp_path / "saved")
    shutil.rmtree(run), (tmp_path / "mine.tif").unlink()
    assert saved.run.correction == source.run.correction
    assert np.array_equal(read(tmp_path / "saved" / "change.tif"), expected)
    assert len(SpotCheck.open(saved.folder).points) == 30
    assert np.array_equal(read(refine(saved.folder, reset=True).change), read(clean_run.change))


def test_the_command_writes_a_whole_run_with_its_report_and_leaves_the_first(detect, tmp_path):
    first = detect(report=True)
    before, out = snapshot(first.folder), tmp_path / "corrected"
    done = comic("refine", first.folder, "--out", out, "--keep", "none")
    result = Result.open(out)
    assert (done.returncode, read(out / "change.tif").sum()) == (0, 0)
    assert result.summary in done.stdout
    assert "no kind kept" in result.path("report").read_text(encoding="utf-8")
    assert snapshot(first.folder) == before
    with pytest.raises(InputError, match="already exists"):
        refine(first.folder, out=out)


def test_a_run_can_be_corrected_over_itself_and_then_replaced(run, clean_run, pair):
    refine(run, examples=[point((5, 5), True)])
    result = refine(run, out=run, overwrite=True, verdicts=[CLEARED])
    assert (result.change, result.run.correction.shapes) == (run / "change.tif", 2)
    assert np.array_equal(read(run / "change-first.tif"), read(clean_run.change))
    refine(run, min_patch=9)
    comic_engine.detect(*pair, run, overwrite=True)
    assert set(os.listdir(run)) == {*os.listdir(clean_run.folder), "earlier-run"}


@pytest.mark.parametrize("stage", ["Finding patches", "Correcting the map", "Finishing"])
def test_cancelling_leaves_the_run_as_it_was(stage, run):
    before, seen = snapshot(run), set()
    with pytest.raises(Cancelled):
        arguments = {"folder": run, "min_patch": 9}
        run_task("refine", arguments, lambda now: seen.add(now.stage), lambda: stage in seen)
    assert snapshot(run) == before


@pytest.mark.parametrize("name", ["cells.tif", "model.npz", "change.tif"])
def test_a_damaged_file_is_refused_in_words(name, run):
    (run / name).write_bytes((run / name).read_bytes()[:900])
    with pytest.raises(InputError, match="damaged|cannot be opened"):
        refine(run, keep=[1])


def test_a_run_moved_with_its_images_finds_them_and_one_without_still_explains(scene, tmp_path):
    images = tmp_path / "old" / "images"
    images.mkdir(parents=True)
    bands = [write(images / f"b{n}.tif", band) for n, band in enumerate(scene.optical)]
    with zipfile.ZipFile(images / "radar.zip", "w") as archive:
        archive.write(write(tmp_path / "post.tif", scene.radar), "post.tif")
    options = Options(area=write(images / "area.tif", np.ones(scene.changed.shape, np.uint8)))
    post = f"/vsizip/{images}/radar.zip/post.tif"
    comic_engine.detect("|".join(bands), post, tmp_path / "old" / "runs" / "a", options)
    moved = (tmp_path / "old").rename(tmp_path / "new")
    x, y = place(deepest(scene.changed))
    question = {"folder": refine(moved / "runs" / "a", out=tmp_path / "b").folder, "x": x, "y": y}
    answer = run_task("explain", question)
    assert answer["post"]["value"] < answer["expected_post"][0]

    shutil.rmtree(moved)
    answer = run_task("explain", question)
    assert answer["sentence"].startswith("Changed: ") and "density" not in answer


def test_a_released_run_gains_kinds_from_its_images_and_keeps_its_map(released):
    before = read(released / "change.tif")
    result = refine(released)
    kept = [kind.id for kind in result.run.kinds if kind.kept]
    assert np.array_equal(read(result.change), before)
    assert np.array_equal(np.isin(read(result.path("kinds")), kept), before == 1)
    assert not read(refine(released, out=released.parent / "none", keep=[]).change).any()
    assert (released / "model.npz").read_bytes() == (RELEASED / "run" / "model.npz").read_bytes()


def test_a_released_run_without_its_images_takes_all_that_needs_no_kinds(released):
    (released.parent / "pre.tif").unlink()
    with pytest.raises(InputError, match="needs its images"):
        refine(released, keep=[1])
    arguments = {"folder": released, "threshold": 99.0, "examples": [point((5, 5), True)]}
    answer = run_task("refine", arguments)
    assert "only the place that they cover" in answer["warnings"][0]
    assert read(Result.open(released).change)[5, 5] == 1 < answer["changed_pixels"] < 30
