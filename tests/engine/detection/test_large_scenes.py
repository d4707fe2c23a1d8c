"""Scenes of many windows: one rule, no seams, any number of workers, and resuming."""

import contextlib
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

import comic_engine
from comic_engine import InputError, Options, Result
from comic_engine.detection.reopening import reopen_job as reopen
from comic_engine.detection.scoring import score_window
from comic_engine.grids.grid import Grid, Window
from comic_engine.interfaces.tasks import run_task
from comic_engine.progress import Monitor
from comic_engine.rasters.writing import AveragingWriter
from tests.support.scenes import (
    ROOT,
    comic_command,
    example,
    kappa,
    mirrored,
    read,
    snapshot,
    write,
)

ROWS, COLUMNS = 280, 6200
SPOT = np.s_[30:46, 5010:5026]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Flooded across the first seam, and dry in the last windows but for one small spot."""
    folder, wet, dry = tmp_path_factory.mktemp("large"), example(256, 0.15, 0), example(256, 0, 0)
    flooded = np.arange(COLUMNS) < 3072
    radar = np.where(flooded, *(mirrored(s.radar, ROWS, COLUMNS) for s in (wet, dry)))
    radar[0][SPOT] = 0.09
    optical = mirrored(wet.optical, ROWS, COLUMNS)
    images = write(folder / "pre.tif", optical), write(folder / "post.tif", radar)
    result = comic_engine.detect(*images, folder / "out", Options(threads=2, report=True))
    return images, result, mirrored(wet.changed, ROWS, COLUMNS) & flooded


def wait_for(condition, pause=0.01):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(pause)
    return found


def test_one_rule_holds_for_the_whole_scene(large):
    _, result, actual = large
    change = read(result.change)
    assert result.record["windows"]["count"] == 7
    assert kappa(change, actual) > 0.85
    assert change[:, 3100:].mean() < 0.005
    assert change[SPOT].mean() > 0.6


def test_no_seam_shows(large):
    astride = Window(0, 900, ROWS, 250)
    scored = score_window(reopen(large[1], Monitor()), astride)
    assert scored["difference"] == pytest.approx(read(large[1].difference)[:, 900:1150], abs=0.1)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_overviews_of_the_difference_are_means_of_what_is_known(threads, tmp_path):
    grid, path = Grid(1029, 2051), tmp_path / "means.tif"
    values = np.add(*np.indices(grid.whole.shape), dtype=np.float32)
    values[:64, 1000:1101] = np.nan
    with AveragingWriter(path, grid, threads) as writer:
        for window in grid.windows():
            writer.write(window, values[window.within(grid.whole)])
        writer.finish(lambda _: None)
    dataset = gdal.Open(str(path))
    band = dataset.GetRasterBand(1)
    assert np.array_equal(band.ReadAsArray(), values, equal_nan=True)
    assert band.GetOverviewCount() == 4
    for index, step in enumerate((2, 4, 8, 16)):
        means = band.GetOverview(index).ReadAsArray()
        assert np.isnan(means[1, 1050 // step])
        assert np.nanmax(np.abs(means - values[::step, ::step])) < 2.5 * step
        assert np.isfinite(means[1, 1100 // step])
        assert np.isfinite(means[80 // step :]).all()


def test_a_change_too_small_for_the_sample_is_found(large, tmp_path):
    dry = example(256, 0, 0)
    radar = mirrored(dry.radar, ROWS, COLUMNS)
    radar[0][SPOT] = 0.09
    result = comic_engine.detect(large[0][0], write(tmp_path / "post.tif", radar), tmp_path / "out")
    assert (read(result.change)[SPOT] == 1).mean() > 0.6
    assert (read(result.change) == 1).mean() < 0.005


def test_small_areas_and_guides_are_sampled_in_a_large_scene(large, tmp_path):
    area, known = np.zeros((2, ROWS, COLUMNS), np.uint8)
    area[:, :256] = area[:40, -40:] = known[:40, -40:] = known[:90, 170:256] = 1
    options = Options(
        area=write(tmp_path / "a.tif", area), unchanged=write(tmp_path / "k.tif", known)
    )
    change = read(comic_engine.detect(*large[0], tmp_path / "out", options).change)
    assert (change[area == 0] == 255).all()
    assert (change[area == 1] != 255).all()
    assert kappa(change, large[2]) > 0.7


@pytest.mark.parametrize("method", ["published", "c3d"])
def test_the_papers_methods_score_windows_without_seams(method, tmp_path):
    scene = example(monotone=True)
    pre, post = (
        write(tmp_path / f"{len(image)}.tif", mirrored(image[:, :128], 128, 1300))
        for image in (scene.optical, scene.radar)
    )
    options = Options(method=method, training_steps=2, warmup_steps=20)
    result = comic_engine.detect(pre, post, tmp_path / "out", options)
    scored = score_window(reopen(result, Monitor()), Window(0, 960, 128, 128))
    assert (
        np.isclose(scored["difference"], read(result.difference)[:, 960:1088], atol=1e-3).mean()
        > 0.99
    )


def test_a_killed_run_resumes_on_one_thread_to_the_same_maps(large, clean_run, tmp_path):
    for name, content in snapshot(clean_run.folder).items():
        (tmp_path / name).write_bytes(content)
    command = comic_command("detect", *large[0], "--out", tmp_path, "--overwrite", "--threads", 1)
    process = subprocess.Popen(command, cwd=ROOT)
    wait_for(lambda: len(list(tmp_path.glob(".*/window-*"))) >= 3)
    process.kill()
    process.wait()
    assert snapshot(clean_run.folder).items() <= snapshot(tmp_path).items()

    subprocess.run(command, cwd=ROOT, check=True)
    resumed = Result.open(tmp_path)
    assert resumed.record["windows"]["resumed"] >= 2
    assert "Fitting the model" not in resumed.record["seconds"]
    assert np.array_equal(read(resumed.difference), read(large[1].difference))
    assert not list(tmp_path.glob(".*"))


def test_other_options_do_not_resume_an_interrupted_run(pair, tmp_path):
    def interrupt(progress):
        if progress.stage == "Building overviews":
            raise KeyboardInterrupt

    for options, resumed in ((Options(), 1), (Options(sensitivity=1), 0)):
        with pytest.raises(KeyboardInterrupt):
            comic_engine.detect(*pair, tmp_path, overwrite=True, progress=interrupt)
        result = comic_engine.detect(*pair, tmp_path, options, overwrite=True)
        assert result.record["windows"]["resumed"] == resumed


@contextlib.contextmanager
def dask(folder, *arguments):
    command = [
        sys.executable,
        "-m",
        "dask",
        *arguments,
        "--scheduler-file",
        folder / "scheduler.json",
    ]
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
    process = subprocess.Popen([*command, *loopback], env=environment, cwd=folder)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_same_maps_even_when_a_worker_dies(large, tmp_path):
    from distributed import Client

    worker = ("worker", "--nthreads", "1", "--no-nanny")
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask(tmp_path, "scheduler", "--port", "0"))
        workers = {p.pid: p for p in (stack.enter_context(dask(tmp_path, *worker)) for _ in "12")}
        client = stack.enter_context(Client(scheduler_file=str(tmp_path / "scheduler.json")))
        client.wait_for_workers(2, timeout=120)
        flags = "--scheduler", client.scheduler.address, "--model", large[1].path("model")
        out = tmp_path / "out"
        process = subprocess.Popen(
            comic_command("detect", *large[0], "--out", out, *flags), cwd=ROOT
        )
        stack.callback(process.kill)

        def midway():
            """A worker that is still at work, once each has scored a window."""
            states = client.run(lambda dask_worker: (os.getpid(), dask_worker.state.executed_count))
            if all(count for _, count in states.values()):
                return next((states[w][0] for w, due in client.processing().items() if due), None)

        doomed = wait_for(lambda: midway() or process.poll() is not None, pause=0.05)
        assert doomed in workers, "both workers scored windows, and more were due"
        workers[doomed].kill()
        assert process.wait(120) == 0
        assert np.array_equal(read(out / "difference.tif"), read(large[1].difference))
        assert len(client.nthreads()) == 1


def test_a_bad_scheduler_address_is_refused(detect):
    with pytest.raises(InputError, match="No Dask scheduler answers"):
        detect(scheduler="nonsense://127.0.0.1:1")


def test_patches_that_cross_strips_count_once(tmp_path):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(2300, 90)), 3)
    difference = write(tmp_path / "difference.tif", noise.astype(np.float32))
    labels, _ = ndimage.label(noise.astype(np.float32) > 0)
    sizes = np.bincount(labels.ravel())
    expected = (sizes >= 150)[labels] & (labels > 0)
    change = str(tmp_path / "change.tif")
    run_task(
        "threshold", {"difference": difference, "out": change, "threshold": 0, "min_patch": 150}
    )
    assert np.array_equal(read(change), expected)
    listed = run_task("patches", {"change": change, "difference": difference})["patches"]
    assert [patch["pixels"] for patch in listed] == sorted(
        sizes[1:][sizes[1:] >= 150], reverse=True
    )
