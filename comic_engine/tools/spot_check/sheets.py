"""Answering outside QGIS: the points go out as a layer or table, and come back filled in."""

from __future__ import annotations

import csv
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ...errors import InputError
from ...formats.spot_check import CHANGED, UNCHANGED, SpotCheck
from ...grids.grid import Grid
from ...vectors.labelled_features import Labels, read_labels
from ...vectors.layers import open_vector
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
    places, changed = _read(path, grid).points(grid)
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


def _read(path: str, grid: Grid) -> Labels:
    """A workbook's first sheet is read as the table that it would be saved as."""
    label, name = "table of answers", str(path)
    if not name.lower().endswith(".xlsx") or not Path(name).is_file():
        return read_labels(path, label, grid, "change")
    book = open_vector(name)
    if book is None:
        raise InputError(f"The {label} '{path}' cannot be read. Save it again, or save it as CSV.")
    sheet = book.GetLayer(0)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "answers.csv")
        with copy.open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file)
            table.writerow(field.GetName() for field in sheet.schema)
            table.writerows(row.items().values() for row in sheet)
        try:
            return read_labels(copy, label, grid, "change")
        except InputError as error:
            raise InputError(str(error).replace(str(copy), name)) from None
