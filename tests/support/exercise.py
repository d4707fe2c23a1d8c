"""Runs every task of the engine on this Python, with NumPy, SciPy and GDAL alone.

One child process serves them all, as it does for the plugin, in a folder with an awkward name.
"""

import json
import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy
from osgeo import gdal

from comic_engine import Result
from comic_engine.interfaces.plugin import BOOTSTRAP, EXPORT_FORMATS, SpotCheck
from comic_engine.interfaces.startup import prepare_process
from comic_engine.interfaces.tasks import TASKS
from tests.support import products, scenes


class Engine:
    def __init__(self):
        self.process = subprocess.Popen(
            [sys.executable, "-c", BOOTSTRAP, str(scenes.ROOT)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        self.used = set()

    def send(self, line):
        print(line, file=self.process.stdin, flush=True)

    def outcome(self, task, cancel=False, **arguments):
        self.used.add(task)
        self.send(json.dumps({"task": task, "arguments": arguments}, default=str))
        for event in map(json.loads, self.process.stdout):
            if "answer" in event or "error" in event:
                return event
            if cancel:
                self.send("cancel")
        raise AssertionError(f"the engine died in {task}")

    def __call__(self, task, **arguments):
        outcome = self.outcome(task, **arguments)
        assert "answer" in outcome, f"{task}: {outcome}"
        return outcome["answer"]


def detect(engine, folder, pair, scene):
    run, options = folder / "run", {"report": True, "translated": True}
    assert engine("inspect", **pair, options={})["overlap"] == [1, 1]
    engine("detect", **pair, out=run, options=options)
    for name, options in {
        "again": {"model": run / "model.npz"},
        "flood": {"target": "flood"},
        "c3d": {"method": "c3d"},
    }.items():
        engine("detect", **pair, out=folder / name, options=options)
    reference = scenes.write(folder / "reference.tif", scene.changed.astype(np.uint8))
    scores = engine(
        "accuracy", change=run / "change.tif", reference=reference, out=folder / "agreement.tif"
    )
    assert scores["kappa"] > 0.7, scores
    assert np.array_equal(*(scenes.read(folder / name / "change.tif") for name in ("run", "again")))
    return f"kappa {scores['kappa']:.3f}"


def follow_up(engine, folder, _pair, scene):
    run = folder / "run"
    maps = {name: run / f"{name}.tif" for name in ("change", "difference")}
    engine("threshold", difference=maps["difference"], min_patch=9, out=folder / "sieved.tif")
    assert engine("applied", **{**maps, "change": folder / "sieved.tif"})["min_patch"] <= 9
    largest = engine("patches", **maps)["patches"][0]
    place = {"x": largest["x"], "y": largest["y"]}
    for ending in EXPORT_FORMATS:
        assert engine("polygons", change=maps["change"], out=folder / f"patches{ending}")["patches"]
    zones = scenes.write_polygon(folder / "zones.gpkg", scenes.box(0, 0, 99, 99), crs="EPSG:4326")
    for layer, out in ((folder / "patches.shp", "hit.xlsx"), (folder / "sieved.tif", "cover.csv")):
        assert (
            " affected"
            in engine("impact", folder=run, features=layer, zones=zones, out=folder / out)[
                "summary"
            ]
        )
    engine("details", folder=run, based_on=Result.open(run).stamp, title="Powódź")
    assert engine("print_data", folder=run, out=folder / "layout", view=True)["legend"]
    engine("export", folder=run, out=folder / "export", smooth=True)
    assert (
        engine("accuracy", change=maps["change"], reference=folder / "patches.geojson")["kappa"]
        > 0.99
    )
    assert engine("explain", folder=run, **place)["changed"]
    outline = engine("patch", folder=run, **place)["wkt"]
    examples = folder / "examples.csv"
    examples.write_text("x,y,change\n{x},{y},no\n".format(**place), encoding="utf-8")
    assert engine("examples", folder=run, path=examples)["examples"]
    assert engine("aim", folder=run, changed=False, reach=3, **place)
    assert engine("effect", folder=run, examples=[{"wkt": outline, "change": False}])
    assert engine("unsure", folder=run)["place"]
    engine("preview", folder=run, out=folder / "preview.tif", examples=examples)
    engine("refine", folder=run, out=folder / "refined", examples=examples, keep="1")
    engine("refine", folder=run, verdicts=[{"wkt": outline, "change": False}], names={1: "Łąka"})
    assert engine("corrections", folder=run)["verdicts"]
    engine("refine", folder=run, reset=True)
    engine("spot_check", folder=run, points=40)
    check = SpotCheck.open(run)
    for index, point in enumerate(check.points):
        answer = "changed" if scene.changed[point.row, point.column] else "unchanged"
        check = check.answered(run, index, answer)
    assert engine("spot_check", folder=run, out=folder / "points.gpkg")["estimates"]
    page = Path(engine("report", folder=run, overwrite=True)["output"])
    assert "Łąka" in page.read_text(encoding="utf-8")
    assert engine("example", out=folder / "example")["pre"]
    return Result.open(run).summary


def downloads(engine, folder, _pair, scene):
    safe, swath = products.sentinel2(folder, scene), products.sentinel1(folder, scene)
    # PyPI's GDAL for Windows lacks the format of SNAP's images.
    processed = products.snap(folder, scene) if gdal.GetDriverByName("ENVI") else swath
    pairs = {
        "sentinel": (shutil.make_archive(folder / "s2", "zip", folder, safe.name), swath),
        "landsat": (products.landsat(folder, scene), processed),
    }
    scores = []
    for name, (pre, post) in pairs.items():
        assert gdal.Open(engine("view", image=pre, out=folder / f"{name}.vrt")["path"])
        engine("detect", pre=pre, post=post, out=folder / name, options={})
        change = scenes.on_scene_grid(folder / name / "change.tif")
        scores.append(scenes.kappa(change, scene.changed))
    assert min(scores) > 0.6, scores
    return "kappa {:.3f} and {:.3f}".format(*scores)


def released_model(engine, folder, _pair, _scene):
    old = scenes.ROOT / "tests" / "released" / "format-1"
    pair, out = {"pre": old / "pre.tif", "post": old / "post.tif"}, folder / "released"
    engine("detect", **pair, out=out, options={"model": old / "adaptive.npz"})
    expected = json.loads((old / "changed_pixels.json").read_bytes())["adaptive"]
    found = Result.open(out).run.result.changed_pixels
    assert abs(found - expected) < 0.05 * expected, (found, expected)
    return f"{found} changed pixels, for {expected}"


def files_in_use(engine, folder, pair, _scene):
    job = {**pair, "out": folder / "c3d", "options": {"method": "c3d"}, "overwrite": True}
    before = scenes.snapshot(folder / "c3d")
    assert engine.outcome("detect", cancel=True, **job)["error"] == "Cancelled"
    assert scenes.snapshot(folder / "c3d") == before
    # Windows renames no file that the waiting engine still has open.
    for path in [path for path in folder.rglob("*") if path.is_file()]:
        os.replace(path, path)
    if sys.platform != "win32":
        return "cancelled cleanly"
    loaded = gdal.Open(str(folder / "c3d" / "change.tif"))
    assert "is locked" in engine.outcome("detect", **job)["message"]
    assert "change.tif" in engine("refine", folder=folder / "c3d", min_patch=9)["held"]
    del loaded
    assert not Result.open(folder / "c3d").outdated_files()
    (folder / "c3d").chmod(stat.S_IREAD)
    engine("detect", **job)
    (folder / "c3d").chmod(stat.S_IREAD | stat.S_IWRITE)
    return "cancelled cleanly, refused a loaded map, and wrote into a folder marked read-only"


def command_line(_engine, folder, pair, _scene):
    done = scenes.comic("detect", *pair.values(), "--out", folder / "cli", "--report")
    assert done.returncode == 0, done.stderr
    assert not [line for line in done.stderr.splitlines() if line.startswith("ERROR")], done.stderr
    return f"{len(done.stderr.splitlines())} lines of log"


def main():
    prepare_process()
    versions = sys.version.split()[0], gdal.__version__, np.__version__, scipy.__version__
    print(sys.platform, "Python {}, GDAL {}, NumPy {}, SciPy {}".format(*versions), flush=True)
    engine, scene = Engine(), scenes.example()
    with tempfile.TemporaryDirectory(prefix="Łódź & 洪水 ") as name:
        pair = dict(zip(("pre", "post"), scenes.write_pair(Path(name), scene)))
        try:
            for step in (detect, follow_up, downloads, released_model, files_in_use, command_line):
                print(f"{step.__name__}: {step(engine, Path(name), pair, scene)}", flush=True)
        finally:
            engine.process.kill()
            engine.process.wait()
    assert engine.used == set(TASKS), f"not exercised: {set(TASKS) - engine.used}"
    print("Every task ran.")


if __name__ == "__main__":
    main()
