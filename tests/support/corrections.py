"""Correcting runs of the generated scene, by its rows and columns."""

import numpy as np
from scipy import ndimage

from comic_engine import Result
from comic_engine.interfaces.tasks import run_task
from tests.support.scenes import box


def refine(folder, **arguments):
    return Result.open(run_task("refine", {"folder": folder, **arguments})["folder"])


def deepest(region):
    depth = ndimage.distance_transform_edt(np.pad(region, 1))[1:-1, 1:-1]
    return np.unravel_index(depth.argmax(), depth.shape)


def place(pixel):
    return box(float(pixel[1]) + 0.5, 0, 0, float(pixel[0]) + 0.5)[:2]


def point(pixel, changed):
    return {"wkt": "POINT({} {})".format(*place(pixel)), "change": changed}


def outline(bounds, changed):
    left, bottom, right, top = box(*bounds)
    corners = (left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)
    return {"wkt": f"POLYGON(({','.join(f'{x} {y}' for x, y in corners)}))", "change": changed}
