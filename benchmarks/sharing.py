"""Time and memory of the export, spot check, impact and report, on a mirror-tiled scene."""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

from comic_engine.rasters.maps import Map

from .measuring import measure, measure_detection
from .pairs import find_pairs, print_row
from .scale import SIDES, build
from .settlements import write_buildings, write_districts, write_people

BUILDINGS = 200_000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--pair", default="shuguang")
    parser.add_argument("--megapixels", type=int, choices=SIDES, default=max(SIDES))
    given = parser.parse_args()

    print_row("command", "seconds", "peak MiB", header=True)
    with tempfile.TemporaryDirectory() as name:
        folder, run = Path(name), Path(name) / "run"
        pair = build(find_pairs(given.data, [given.pair])[0], folder, SIDES[given.megapixels], None)
        costs = {"detect": measure_detection(pair.pre, pair.post, run)}
        grid = Map(run / "change.tif", "change map").grid
        buildings = write_buildings(folder / "buildings.gpkg", grid, BUILDINGS)
        impact = ["impact", run, "--zones", write_districts(folder / "districts.gpkg", grid)]
        people = write_people(folder / "people.tif", grid)
        refine = ["refine", run, "--out", run, "--overwrite", "--threshold"]
        for label, arguments in {
            "export, to a folder": ["export", run, "--out", folder / "export"],
            "export, table alone": ["export", run, "--out", folder / "patches.csv"],
            "spot-check, drawing": ["spot-check", run, "--points", 100],
            "report": ["report", run, "--out", folder / "report.html"],
            "refine": [*refine, 0.5],
            "impact, buildings": [*impact, "--features", buildings, "--out", folder / "hit.gpkg"],
            "refine, with the buildings": [*refine, 1],
            "impact, people": [*impact, "--features", people],
        }.items():
            costs[label] = measure([sys.executable, "-m", "comic_engine", *arguments])
    for label, cost in costs.items():
        print_row(label, f"{cost.seconds:.1f}", cost.mebibytes)


if __name__ == "__main__":
    main()
