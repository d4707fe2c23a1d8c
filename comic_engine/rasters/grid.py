"""Pixel grids, their windows, and the mapping from one grid to another."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from .gdal_support import gdal_errors, quiet, spatial_reference

#: Where QGIS draws an image that has no georeferencing.
PLAIN_TRANSFORM = (0.0, 1.0, 0.0, 0.0, 0.0, -1.0)
WINDOW_SIDE = 1024


class Window(NamedTuple):
    row: int
    column: int
    rows: int
    columns: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def pixels(self) -> int:
        return self.rows * self.columns

    def grown(self, margin: int) -> Window:
        return Window(
            self.row - margin, self.column - margin, self.rows + 2 * margin,
            self.columns + 2 * margin,
        )  # fmt: skip

    def clipped(self, bounds: Window) -> Window:
        row, column = max(self.row, bounds.row), max(self.column, bounds.column)
        bottom = min(self.row + self.rows, bounds.row + bounds.rows)
        right = min(self.column + self.columns, bounds.column + bounds.columns)
        return Window(row, column, max(bottom - row, 0), max(right - column, 0))

    def within(self, outer: Window) -> tuple[slice, slice]:
        """The slices that cut this window out of an array that covers `outer`."""
        row, column = self.row - outer.row, self.column - outer.column
        return slice(row, row + self.rows), slice(column, column + self.columns)

    def tiles(self, rows: int, columns: int) -> Iterator[Window]:
        for row in range(self.row, self.row + self.rows, rows):
            for column in range(self.column, self.column + self.columns, columns):
                yield Window(row, column, rows, columns).clipped(self)


@dataclass(frozen=True)
class Grid:
    """A raster's size and place: an affine transform, control points, or neither."""

    rows: int
    columns: int
    transform: tuple[float, ...] = PLAIN_TRANSFORM
    crs: str = ""
    georeferenced: bool = False
    #: (x, y, column, row) for each, used in place of `transform`.
    control_points: tuple[tuple[float, float, float, float], ...] = ()

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> Grid:
        size = dataset.RasterYSize, dataset.RasterXSize
        transform = dataset.GetGeoTransform(can_return_null=True)
        if transform and tuple(transform) != (0, 1, 0, 0, 0, 1):
            return cls(*size, tuple(transform), dataset.GetProjection(), True)
        if dataset.GetGCPCount() >= 3:
            points = tuple((p.GCPX, p.GCPY, p.GCPPixel, p.GCPLine) for p in dataset.GetGCPs())
            return cls(*size, PLAIN_TRANSFORM, dataset.GetGCPProjection(), True, points)
        return cls(*size)

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    @property
    def north_up(self) -> bool:
        _, across, skew_x, _, skew_y, down = self.transform
        return not self.control_points and skew_x == skew_y == 0 and across > 0 > down

    def windows(self) -> list[Window]:
        return list(self.whole.tiles(WINDOW_SIDE, WINDOW_SIDE))

    def to_map(self, pixels: np.ndarray) -> np.ndarray:
        """Map coordinates of (n, 2) points given as (column, row)."""
        if self.control_points:
            return _apply(gdal.Transformer(self.frame(), None, []), pixels)
        matrix = np.reshape(self.transform, (2, 3))
        return matrix[:, 0] + pixels @ matrix[:, 1:].T

    def to_pixels(self, places: np.ndarray) -> np.ndarray:
        """Undo `to_map`."""
        if self.control_points:
            return _apply(gdal.Transformer(self.frame(), None, []), places, backwards=True)
        matrix = np.reshape(self.transform, (2, 3))
        return (places - matrix[:, 0]) @ np.linalg.inv(matrix[:, 1:]).T

    def central_longitude(self) -> float | None:
        """As this grid counts it, which may be past 180; None unless its units are degrees."""
        if not _in_degrees(self.crs):
            return None
        return float(self.to_map(np.array([[self.columns, self.rows]]) / 2)[0, 0])

    def cut(self, window: Window) -> Grid:
        if self.control_points:
            points = tuple(
                (x, y, column - window.column, row - window.row)
                for x, y, column, row in self.control_points
            )
            return replace(self, rows=window.rows, columns=window.columns, control_points=points)
        x, y = self.to_map(np.array([[window.column, window.row]]))[0]
        transform = (float(x), *self.transform[1:3], float(y), *self.transform[4:])
        # Part of a plain image needs coordinates, to lie on that image in QGIS.
        placed = self.georeferenced or transform != PLAIN_TRANSFORM
        return Grid(window.rows, window.columns, transform, self.crs, placed)

    def frame(self, bands: int = 0, data_type: int = gdal.GDT_Float32) -> gdal.Dataset:
        """An in-memory dataset on this grid."""
        dataset = gdal.GetDriverByName("MEM").Create("", self.columns, self.rows, bands, data_type)
        if self.control_points:
            points = [gdal.GCP(x, y, 0, column, row) for x, y, column, row in self.control_points]
            dataset.SetGCPs(points, self.crs)
        else:
            dataset.SetGeoTransform(self.transform)
            dataset.SetProjection(self.crs)
        return dataset

    def pixels_in(self, other: Grid, pixels: np.ndarray) -> np.ndarray:
        """Where (column, row) points of this grid fall on another; NaN where they cannot."""
        with gdal_errors(
            "The coordinates of one input cannot be converted to those of another",
            "Check the CRS of each layer.",
        ):
            transformer = gdal.Transformer(self.frame(), other.frame(), [])
        return _apply(transformer, pixels)

    def offset_in(self, other: Grid) -> tuple[int, int] | None:
        """The (row, column) of this grid's corner on another, if their pixels coincide."""
        pixels = lattice(self.whole, 3)
        offsets = self.pixels_in(other, pixels) - pixels
        whole = np.round(offsets[0])
        if np.all(np.abs(offsets - whole) < 0.02):
            return int(whole[1]), int(whole[0])
        return None


def lattice(window: Window, count: int) -> np.ndarray:
    """(column, row) points spread evenly over a window, its corners included."""
    columns = np.linspace(window.column, window.column + window.columns, count)
    rows = np.linspace(window.row, window.row + window.rows, count)
    return np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)


def bounding_window(pixels: np.ndarray) -> Window:
    """The window around (column, row) points, to the nearest pixel; NaN points are left out."""
    pixels = pixels[np.isfinite(pixels).all(axis=1)].clip(-1e9, 1e9)
    if not len(pixels):
        return Window(0, 0, 0, 0)
    left, top = (int(value) for value in np.round(pixels.min(axis=0)))
    right, bottom = (int(value) for value in np.round(pixels.max(axis=0)))
    return Window(top, left, bottom - top, right - left)


def box_grid(box: tuple[float, ...], crs: str) -> Grid:
    """A one-pixel grid that covers (xmin, ymin, xmax, ymax)."""
    left, bottom, right, top = box
    wkt = spatial_reference(crs).ExportToWkt() if crs else ""
    return Grid(1, 1, (left, right - left, 0, top, 0, bottom - top), wkt, True)


@functools.lru_cache(maxsize=32)
def _in_degrees(crs: str) -> bool:
    if not crs:
        return False
    reference = spatial_reference(crs)
    return bool(reference.IsGeographic() and np.isclose(reference.GetAngularUnits(), np.pi / 180))


def _apply(
    transformer: gdal.Transformer, points: np.ndarray, backwards: bool = False
) -> np.ndarray:
    result = np.full(points.shape, np.nan)
    with quiet():
        moved, succeeded = transformer.TransformPoints(
            int(backwards), points.astype(float).tolist()
        )
        keep = np.array(succeeded, bool)
        result[keep] = np.array(moved)[keep, :2]
    result[~np.isfinite(result)] = np.nan
    return result
