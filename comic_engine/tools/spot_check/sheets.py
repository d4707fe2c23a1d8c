"""Answering outside QGIS: the points go out as a layer or table, and come back filled in."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from osgeo import ogr

from ...errors import InputError
from ...formats.spot_check import CHANGED, UNCHANGED, SpotCheck
from ...grids.grid import Grid
from ...vectors.labelled_features import read_labels
from ..export import Features
from ..positions import degrees

WORDS = {CHANGED: "yes", UNCHANGED: "no"}


def as_features(check: SpotCheck, grid: Grid) -> Features:
    """Without their strata, so that the map does not sway the answers."""
    points = check.points
    angles = degrees(grid, np.array([(point.column, point.row) for point in points]) + 0.5)
    placed = bool(np.isfinite(angles).all())
    axes = ("longitude", "latitude") if placed else ("x", "y")

    def row(number: int) -> dict[str, Any]:
        point = points[number - 1]
        place = angles[number - 1].round(8).tolist() if placed else (point.x, point.y)
        return {"point": number, **dict(zip(axes, place)), "change": WORDS.get(point.answer or "")}

    def geometry(number: int) -> ogr.Geometry:
        shape = ogr.Geometry(ogr.wkbPoint)
        shape.AddPoint_2D(points[number - 1].x, points[number - 1].y)
        return shape

    fields = {"point": int, **dict.fromkeys(axes, float), "change": str}
    numbers = range(1, len(points) + 1)
    return Features("spot_check", fields, grid, ogr.wkbPoint, numbers, row, geometry)


def read_answers(path: str, check: SpotCheck, grid: Grid) -> SpotCheck:
    """Points are known by their places, and those left blank stay as they are."""
    places, changed = read_labels(path, "table of answers", grid, "change").points(grid)
    given = dict(zip(map(tuple, places.tolist()), changed.tolist()))
    strangers = set(given) - {(point.row, point.column) for point in check.points}
    if strangers:
        raise InputError(
            f"{len(strangers)} of the answers in '{path}' do not lie on this spot check's points. "
            "Write the points again with --out, and fill in 'change' without moving or rounding "
            "their coordinates."
        )
    if not given:
        raise InputError(f"'{path}' holds no answers. Fill in its field 'change' with yes or no.")
    answers = {place: CHANGED if value else UNCHANGED for place, value in given.items()}
    points = [
        replace(point, answer=answers.get((point.row, point.column), point.answer))
        for point in check.points
    ]
    return replace(check, points=points)
