"""The shapes and fields of a layer or a table, held so that millions of points stay cheap."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from osgeo import ogr


@dataclass(frozen=True)
class FeatureList:
    #: (features, 2): the x and y of each that is a single point, and NaN for the others.
    places: np.ndarray
    #: The other shapes, by their feature's index.
    others: dict[int, ogr.Geometry]
    columns: dict[str, list[Any]]

    @cached_property
    def is_point(self) -> np.ndarray:
        return np.isfinite(self.places).all(axis=1)

    @property
    def shapes(self) -> list[ogr.Geometry | None]:
        return [
            point(*place) if is_point else self.others.get(index)
            for index, (place, is_point) in enumerate(zip(self.places.tolist(), self.is_point))
        ]

    def boxes(self) -> np.ndarray:
        """(left, right, bottom, top) of each feature; NaN without a shape."""
        boxes = self.places.repeat(2, axis=1)
        for index, shape in self.others.items():
            boxes[index] = shape.GetEnvelope()
        return boxes


def point(x: float, y: float) -> ogr.Geometry:
    shape = ogr.Geometry(ogr.wkbPoint)
    shape.AddPoint_2D(x, y)
    return shape


def place_of(shape: ogr.Geometry | None) -> tuple[float, float] | None:
    """The x and y of a single point."""
    is_point = shape is not None and shape.GetGeometryName() == "POINT" and not shape.IsEmpty()
    return (shape.GetX(), shape.GetY()) if shape is not None and is_point else None
