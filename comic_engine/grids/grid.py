"""Pixel grids, their windows, and the mapping from one grid to another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ..basics.gdal_support import gdal_errors, quiet, spatial_reference
from .control_points import ControlPoints, control_points, is_lattice
from .longitudes import nearest_turn, turn_length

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

    def halved(self) -> Window:
        """The same ground at half resolution, for a window that starts on an even pixel."""
        return Window(self.row // 2, self.column // 2, -(-self.rows // 2), -(-self.columns // 2))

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
    #: Used in place of `transform`.
    control_points: ControlPoints = ()

    @classmethod
    def of(cls, dataset: gdal.Dataset) -> Grid:
        size = dataset.RasterYSize, dataset.RasterXSize
        transform = dataset.GetGeoTransform(can_return_null=True)
        if transform and tuple(transform) != (0, 1, 0, 0, 0, 1):
            return cls(*size, tuple(transform), dataset.GetProjection(), True)
        points, crs = control_points(dataset)
        if points:
            return cls(*size, PLAIN_TRANSFORM, crs, True, points)
        return cls(*size)

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    @property
    def north_up(self) -> bool:
        _, across, skew_x, _, skew_y, down = self.transform
        return not self.control_points and skew_x == skew_y == 0 and across > 0 > down

    @property
    def matrix(self) -> np.ndarray:
        """The transform as a 3 by 3 matrix, from (column, row, 1) to (x, y, 1)."""
        return np.vstack([np.reshape(self.transform, (2, 3))[:, [1, 2, 0]], (0, 0, 1)])

    @property
    def splined(self) -> bool:
        """Whether it bends to meet each control point; otherwise a polynomial is fitted to them."""
        return is_lattice(self.control_points)

    @property
    def columns_around(self) -> int | None:
        """The columns in one turn of the globe, if the grid has them all."""
        turn = turn_length(self.crs) if self.north_up else None
        count = round(turn / self.transform[1]) if turn else 0
        return count if 0 < count <= self.columns else None

    def windows(self) -> list[Window]:
        return list(self.whole.tiles(WINDOW_SIDE, WINDOW_SIDE))

    def to_map(self, pixels: np.ndarray) -> np.ndarray:
        """Map coordinates of (n, 2) points given as (column, row)."""
        if self.control_points:
            return _apply(self._transformer(None), pixels)
        matrix = np.reshape(self.transform, (2, 3))
        return matrix[:, 0] + pixels @ matrix[:, 1:].T

    def to_pixels(self, places: np.ndarray) -> np.ndarray:
        """Undo `to_map`."""
        if self.control_points:
            return _apply(self._transformer(None), places, backwards=True)
        matrix = np.reshape(self.transform, (2, 3))
        return (places - matrix[:, 0]) @ np.linalg.inv(matrix[:, 1:]).T

    def centre(self) -> np.ndarray:
        """In map coordinates, as this grid counts them: a longitude may be past 180."""
        return self.to_map(np.array([[self.columns, self.rows]]) / 2)[0]

    def past_edge(self) -> bool:
        """Whether it reaches beyond 180° east or west, where CRS conversions never lead."""
        turn = turn_length(self.crs)
        return bool(turn and np.abs(self.to_map(lattice(self.whole, 2))[:, 0]).max() > turn / 2)

    def coarsened(self, shape: tuple[int, int], window: Window | None = None) -> Grid:
        """The same ground, or that of a window, in fewer rows and columns."""
        grid = self.cut(window or self.whole)
        across, down = grid.columns / shape[1], grid.rows / shape[0]
        points = tuple((x, y, c / across, r / down) for x, y, c, r in grid.control_points)
        transform = np.reshape(grid.transform, (2, 3)) * (1, across, down)
        return Grid(*shape, tuple(transform.flat), grid.crs, True, points)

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

    def thinned(self, step: int) -> Grid:
        """With pixels `step` times as wide. The last ones may overhang the edge."""
        transform = np.reshape(self.transform, (2, 3)) * (1, step, step)
        rows, columns = -(-self.rows // step), -(-self.columns // step)
        return replace(
            self, rows=rows, columns=columns, transform=tuple(transform.ravel().tolist())
        )

    def moved(self, move: np.ndarray) -> Grid:
        """With each pixel taken where a 3 by 3 matrix takes its map coordinates."""
        transform = (move @ self.matrix)[:2, [2, 0, 1]]
        return replace(self, transform=tuple(transform.ravel().tolist()), georeferenced=True)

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
        if self.crs == other.crs or not (self.crs and other.crs):
            places = self.to_map(pixels)
        else:
            # On this frame, column and row are x and -y.
            frame = Grid(1, 1, PLAIN_TRANSFORM, other.crs).frame()
            places = _apply(self._transformer(frame), pixels) * (1, -1)
        turn = turn_length(other.crs)
        if turn:
            places[:, 0] = nearest_turn(places[:, 0], other.centre()[0], turn)
        return other.to_pixels(places)

    def offset_in(self, other: Grid) -> tuple[int, int] | None:
        """The (row, column) of this grid's corner on another, if their pixels coincide."""
        pixels = lattice(self.whole, 3)
        offsets = self.pixels_in(other, pixels) - pixels
        whole = np.round(offsets[0])
        if np.all(np.abs(offsets - whole) < 0.02):
            return int(whole[1]), int(whole[0])
        return None

    def _transformer(self, target: gdal.Dataset | None) -> gdal.Transformer:
        with gdal_errors(
            "The coordinates of one input cannot be converted to those of another",
            "Check the CRS of each layer.",
        ):
            method = ["METHOD=GCP_TPS"] if self.splined else []
            return gdal.Transformer(self.frame(), target, method)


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
