"""Runs with maps that a test chooses, for the tools that follow a run."""

import json
import shutil

import numpy as np

from comic_engine import Result
from comic_engine.basics.colours import KIND_COLOURS
from tests.support.scenes import ROOT, write

RELEASED_RUN = ROOT / "tests" / "released" / "format-1" / "run"


def run_with(folder, change, kinds=None, names=(), **place):
    """A released run with its maps replaced, and its images gone. `place` goes to `write`."""
    shutil.copytree(RELEASED_RUN, folder)
    record = json.loads((folder / "run.json").read_text())
    write(folder / "change.tif", change.astype(np.uint8), nodata=255, **place)
    write(folder / "difference.tif", np.where(change == 1, 3, -3).astype(np.float32), **place)
    record["grid"].update(rows=change.shape[0], columns=change.shape[1])
    for image in record["inputs"].values():
        image["path"] = str(folder / "gone" / image["name"])
    if kinds is not None:
        write(folder / "kinds.tif", kinds.astype(np.uint8), nodata=255, **place)
        record["outputs"]["kinds"] = "kinds.tif"
        record["kinds"] = [_kind(n, name, kinds == n, change) for n, name in enumerate(names, 1)]
    (folder / "run.json").write_text(json.dumps(record))
    return Result.open(folder)


def _kind(number, name, where, change):
    pixels, changed = int(where.sum()), int((where & (change == 1)).sum())
    return {
        "id": number,
        "name": name,
        "colour": KIND_COLOURS[number - 1],
        "kept": changed > 0,
        "pixels": pixels,
        "hectares": pixels / 100,
        "changed_pixels": changed,
        "changed_hectares": changed / 100,
        "place": [0, 0],
    }
