"""Time from a click to the corrected map on the canvas, in the real QGIS desktop under Xvfb."""

from __future__ import annotations

import argparse
import json
import os
import statistics
import tempfile
from pathlib import Path
from unittest import mock

from osgeo import gdal

from comic_engine.interfaces.tasks import run_task
from scripts.real_qgis import desktop_command, make_profile, system_variables

from .measuring import measure, measure_detection
from .pairs import print_row
from .scale import mirror_tile

SIDES = {2: 1414, 12: 3464, 120: 10980}
SESSION = Path(__file__).with_name("latency_session.py")


def make_run(folder: Path, pixels: int) -> None:
    """On the generated scene with a cloud, mirrored to so many pixels each way."""
    small = run_task("example", {"out": folder / "small", "cloud": True})
    radar = str(folder / "radar.tif")
    gdal.Translate(radar, small["post"], options="-ot UInt16 -scale 0 1 0 10000")
    for side, source in (("pre", small["pre"]), ("post", radar)):
        mirror_tile(Path(source), folder / f"{side}.tif", pixels)
        gdal.Open(str(folder / f"{side}.tif")).BuildOverviews("NEAREST", [4, 8, 16])
    measure_detection(folder / "pre.tif", folder / "post.tif", folder / "run")


def time_clicks(folder: Path, megapixels: int, clicks: int) -> None:
    make_profile(folder, with_plugin=True)
    variables = system_variables(COMIC_LATENCY=str(folder), COMIC_CLICKS=str(clicks))
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1920x1080x24", "timeout", "1200"]
    with mock.patch.dict(os.environ, variables, clear=True):
        cost = measure([*screen, *desktop_command(folder, SESSION)])
    for view, found in json.loads((folder / "latency.json").read_text()).items():
        seconds = found["seconds"]
        times = statistics.median(seconds), max(seconds), found["written"], found["stall"]
        print_row(f"{megapixels} MP", view, *(f"{time:.2f}" for time in times), cost.mebibytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megapixels", nargs="+", type=int, choices=SIDES, default=[2, 120])
    parser.add_argument("--clicks", type=int, default=10)
    given = parser.parse_args()
    columns = "median s", "slowest s", "all written s", "longest freeze s", "peak MiB with QGIS"
    print_row("scene", "view", *columns, header=True)
    for megapixels in given.megapixels:
        with tempfile.TemporaryDirectory() as name:
            make_run(Path(name), SIDES[megapixels])
            time_clicks(Path(name), megapixels, given.clicks)


if __name__ == "__main__":
    main()
