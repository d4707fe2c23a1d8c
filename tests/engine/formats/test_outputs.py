import json
import os
import resource
import shutil
import signal

import numpy as np
import pytest
from osgeo import gdal

import comic_engine
from comic_engine import Cancelled, ComicError, InputError, Options, Result
from comic_engine.formats.histogram import Histogram
from comic_engine.formats.record import FORMAT_VERSION
from comic_engine.formats.workspace import workspace
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.example_scene import TRANSFORM
from comic_engine.tools.export import WRITERS, write_geojson
from tests.support.scenes import comic, read, snapshot


@pytest.fixture
def earlier(tmp_path, clean_run):
    return shutil.copytree(clean_run.folder, tmp_path / "earlier")


@pytest.mark.parametrize(
    ("name", "kind", "nodata"), [("difference", "Float32", "nan"), ("change", "Byte", "255.0")]
)
def test_maps_are_tiled_compressed_geotiffs_with_overviews(name, kind, nodata, clean_run):
    dataset = gdal.Open(str(clean_run.folder / f"{name}.tif"))
    band = dataset.GetRasterBand(1)
    assert (gdal.GetDataTypeName(band.DataType), str(band.GetNoDataValue())) == (kind, nodata)
    assert band.GetBlockSize() == [256, 256]
    assert band.GetOverviewCount() >= 1
    assert dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "DEFLATE"
    assert dataset.GetGeoTransform() == TRANSFORM
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "32632"


def test_the_record_describes_the_run(clean_run, pair):
    record, difference = clean_run.record, read(clean_run.difference)
    assert (record["format_version"], record["inputs"]["post"]["path"]) == (FORMAT_VERSION, pair[1])
    assert Options(**record["options"]) == Options()
    assert record["versions"]["gdal"] == gdal.__version__
    assert record["seconds"]["Scoring"] > 0
    assert len(record["fit"]["copulas"]) == 3
    assert np.array_equal(read(clean_run.change), difference > record["decision"]["threshold"])
    for level in (-2, 0, 3.5):
        assert Histogram(**record["histogram"]).above(level)[0] == pytest.approx(
            (difference > level).sum()
        )
    # A UTM pixel on the central meridian is 1 / 0.9996 times its nominal size.
    hectares = read(clean_run.change).sum() / 100 / 0.9996**2
    assert record["result"]["changed_hectares"] == pytest.approx(hectares, rel=1e-5)


@pytest.mark.parametrize(
    "stage", ["Checking the images", "Fitting the model", "Scoring", "Building overviews"]
)
def test_cancelling_leaves_earlier_results_whole(stage, pair, earlier):
    before, seen = snapshot(earlier), set()
    with pytest.raises(Cancelled):
        comic_engine.detect(
            *pair,
            earlier,
            Options(sensitivity=2),
            overwrite=True,
            progress=lambda progress: seen.add(progress.stage),
            cancelled=lambda: stage in seen,
        )
    assert snapshot(earlier) == before


def test_a_disk_that_fills_leaves_earlier_results_whole(pair, earlier):
    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    before = snapshot(earlier)
    for command in (
        ["detect", *pair, "--out", earlier],
        ["polygons", earlier / "change.tif", "--out", earlier / "patches.gpkg"],
    ):
        done = comic(*command, "--overwrite", preexec_fn=limit_files)
        assert done.returncode == 1, done.stderr
        assert "could not be written" in done.stderr.splitlines()[-1]
        assert "Traceback" not in done.stderr
        assert snapshot(earlier) == before


def test_outputs_move_into_place_together_or_not_at_all(tmp_path):
    outputs = [tmp_path / name for name in ("old", "new", "blocked")]
    outputs[0].write_text("earlier")
    with pytest.raises(ComicError), workspace(outputs, [], overwrite=True) as space:
        for output in outputs:
            space.staged(output).write_text("later")
        outputs[2].mkdir()
        space.publish()
    assert outputs[0].read_text() == "earlier"
    assert not outputs[1].exists()


def test_overwriting_removes_what_described_the_earlier_run(pair, tmp_path):
    comic_engine.detect(*pair, tmp_path, Options(report=True, translated=True))
    (tmp_path / "difference.tif.aux.xml").write_text("<PAMDataset/>")
    (tmp_path / "notes.txt").write_text("mine")
    comic_engine.detect(*pair, tmp_path, overwrite=True)
    maps = {f"{name}.{end}" for name in ("change", "difference", "kinds") for end in ("tif", "qml")}
    assert set(os.listdir(tmp_path)) == maps | {
        "cells.tif",
        "class-codes.tif",
        "kinds.png",
        "model.npz",
        "run.json",
        "notes.txt",
        "earlier-report.html",
    }


def test_a_damaged_or_newer_record_is_refused(earlier, clean_run):
    for content, cause in (
        ("{", "damaged"),
        ("[]", "damaged"),
        (json.dumps({**clean_run.record, "result": {}}), "damaged"),
        ('{"format_version": 2}', "newer"),
    ):
        (earlier / "run.json").write_text(content)
        with pytest.raises(InputError, match=cause):
            Result.open(earlier)
    (earlier / "run.json").write_text(json.dumps(clean_run.record), encoding="utf-16")
    assert Result.open(earlier).change == earlier / "change.tif"


@pytest.mark.parametrize("switch", [gdal.UseExceptions, gdal.DontUseExceptions])
def test_gdal_is_left_as_it_was_found(switch, detect, tmp_path):
    (tmp_path / "text.tif").write_text("no image")
    switch()
    try:
        before = gdal.GetUseExceptions(), gdal.GetCacheMax()
        detect()
        with pytest.raises(InputError, match="cannot be opened"):
            detect(post=tmp_path / "text.tif")
        assert (gdal.GetUseExceptions(), gdal.GetCacheMax()) == before
    finally:
        gdal.DontUseExceptions()


def test_windows_read_only_mark_on_a_folder_is_ignored(held_open, tmp_path):
    if os.geteuid():
        pytest.skip("only root can write into a read-only folder, as anyone can on Windows")
    tmp_path.chmod(0o555)
    with workspace([tmp_path / "map"], [], overwrite=False) as space:
        space.staged(tmp_path / "map").write_text("new")
        space.publish()
    assert snapshot(tmp_path) == {"map": b"new"}


def test_on_windows_a_loaded_output_is_refused_before_the_work(held_open, pair, earlier):
    held_open.add(earlier / "change.tif")
    stages = []
    with pytest.raises(InputError, match="change.tif' is locked"):
        comic_engine.detect(*pair, earlier, overwrite=True, progress=stages.append)
    assert stages == []


def test_on_windows_an_output_loaded_during_the_work_leaves_all_as_it_was(held_open, tmp_path):
    outputs = [tmp_path / "first", tmp_path / "second"]
    for output in outputs:
        output.write_text("earlier")
    with pytest.raises(ComicError, match="Close"), workspace(outputs, [], overwrite=True) as space:
        for output in outputs:
            space.staged(output).write_text("later")
        held_open.add(outputs[1])
        space.publish()
    assert snapshot(tmp_path) == {"first": b"earlier", "second": b"earlier"}


def test_a_backup_stays_if_it_cannot_be_put_back(tmp_path, monkeypatch):
    outputs, replace, allowed = [tmp_path / "first", tmp_path / "second"], os.replace, [True]
    outputs[0].write_text("earlier")

    def once(source, target):
        if not allowed:
            raise OSError(5, "Input/output error")
        allowed.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", once)
    with pytest.raises(ComicError), workspace(outputs, [], overwrite=True) as space:
        for output in outputs:
            space.staged(output).write_text("later")
        space.publish()
    assert (tmp_path / ".first.comic-old").read_text() == "earlier"


@pytest.mark.parametrize("missing", [1, 3, 2000])
def test_a_geojson_that_the_disk_cuts_short_replaces_nothing(
    missing, clean_run, tmp_path, monkeypatch
):
    def write_on_a_full_disk(*arguments):
        # Only now, or the larger files of the tracing would meet the limit first.
        usual = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before[out.name]) - missing, usual[1]))
        try:
            write_geojson(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)

    out = tmp_path / "patches.geojson"
    job = {"folder": clean_run.folder, "out": out, "overwrite": True}
    run_task("export", job)
    before = snapshot(tmp_path)
    monkeypatch.setitem(WRITERS, ".geojson", write_on_a_full_disk)
    with pytest.raises(ComicError, match="could not be written"):
        run_task("export", job)
    assert snapshot(tmp_path) == before
