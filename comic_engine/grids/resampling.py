"""Reading a raster on another grid, in bounded memory."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from osgeo import gdal

from ..basics.gdal_support import gdal_errors
from .arrays import read_bands, write_bands
from .grid import Grid, Window, bounding_window, lattice
from .longitudes import nearest_turn

#: Source samples held at once by one reader.
PIECE_VALUES = 8_000_000
#: Points along each side of a window whose place is computed exactly.
LATTICE = 9

Pixels = tuple[np.ndarray, np.ndarray]


class Reader(Protocol):
    def read(self, window: Window) -> Pixels:
        """Float32 (bands, rows, columns), zero where masked, and the validity mask."""


class Resampler:
    """Presents a reader of the grid `native` as a reader of `grid`."""

    def __init__(self, reader: Reader, bands: int, native: Grid, grid: Grid) -> None:
        self.reader, self.bands, self.native, self.grid = reader, bands, native, grid
        self._remembered: dict[Window, Pixels] | None = None
        self._remembered_values = 0
        self.offset = grid.offset_in(native)
        centre = np.array([grid.columns, grid.rows]) / 2
        corners = grid.pixels_in(native, centre + np.array([[0, 0], [1, 0], [0, 1]]))
        if native.columns_around:
            corners[:, 0] = nearest_turn(corners[:, 0], corners[0, 0], native.columns_around)
        sides = np.nan_to_num(corners[1:] - corners[0], nan=1.0)
        #: Native pixels along each side of a working pixel.
        self.ratio = np.linalg.norm(sides, axis=0)
        # GDAL's average takes a pixel for the box between two of its corners, which fails on
        # a rotated grid. Its bilinear kernel, widened by the ratio, averages there instead.
        upright = abs(sides[0, 1]) < 0.1 * abs(sides[0, 0])
        self.algorithm = "average" if upright and self.ratio.max() > 1.2 else "bilinear"

    @contextlib.contextmanager
    def remembering(self) -> Iterator[None]:
        """Read each window only once, as far as memory allows: JPEG 2000 is slow to decode."""
        self._remembered, self._remembered_values = {}, 0
        try:
            yield
        finally:
            self._remembered = None

    def describe(self) -> str:
        if self.offset is not None:
            return "Read on its own pixels, without resampling."
        action = "Reprojected" if self.native.crs != self.grid.crs else "Resampled"
        return f"{action} to the working grid ({self.algorithm})."

    def pieces(self, window: Window) -> Iterator[tuple[Window, np.ndarray, np.ndarray]]:
        """The window in parts that are small enough to hold with all their bands."""
        cost = self.bands * max(float(self.ratio.prod()), 1)
        side = max(int(np.sqrt(PIECE_VALUES / cost)), 1)
        for piece in window.tiles(side, side):
            yield (piece, *self._recall(piece))

    def _recall(self, piece: Window) -> Pixels:
        if self._remembered is None:
            return self._read_piece(piece)
        values, valid = self._remembered.get(piece) or self._read_piece(piece)
        if piece not in self._remembered and self._remembered_values + values.size <= PIECE_VALUES:
            self._remembered[piece] = values, valid
            self._remembered_values += values.size
        return values.copy(), valid.copy()

    def read(
        self, window: Window, convert: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> Pixels:
        """Read a window, passing each part through `convert`, which may drop bands."""
        values, valid = None, np.empty(window.shape, bool)
        for piece, part, part_valid in self.pieces(window):
            part = convert(part) if convert else part
            if piece == window:
                return part, part_valid
            if values is None:
                values = np.empty((len(part), *window.shape), np.float32)
            rows, columns = piece.within(window)
            values[:, rows, columns], valid[rows, columns] = part, part_valid
        if values is None:
            raise ValueError("the window is empty")
        return values, valid

    def _read_piece(self, window: Window) -> Pixels:
        if self.offset is not None:
            row, column = self.offset
            return self._padded(Window(window.row + row, window.column + column, *window.shape))
        places = self.grid.pixels_in(self.native, lattice(window, LATTICE))
        margin, around = int(self.ratio.max()) + 2, self.native.columns_around
        bounds = self.native.whole.grown(margin)
        if around and np.isfinite(places).all():
            # A map of the whole world continues past its edge.
            places[:, 0] = nearest_turn(places[:, 0], places[len(places) // 2, 0], around)
            bounds = Window(bounds.row, -around, bounds.rows, 3 * around)
        needed = bounding_window(places).grown(margin).clipped(bounds)
        warped = np.zeros((self.bands + 1, *window.shape), np.float32)
        if needed.pixels:
            values, valid = self._padded(needed)
            source, target = self._frames(needed, window, places)
            warped = self._warp(np.concatenate([values, valid[None]]), source, target)
        # The mask is warped as a band: dividing by it keeps masked pixels out of every mean.
        valid = warped[-1] >= 0.5
        return warped[:-1] * (valid / np.maximum(warped[-1], 0.5)).astype(np.float32), valid

    def _padded(self, window: Window) -> Pixels:
        inside = window.clipped(self.native.whole)
        if inside == window:
            return self.reader.read(window)
        values = np.zeros((self.bands, *window.shape), np.float32)
        valid = np.zeros(window.shape, bool)
        around = self.native.columns_around
        for turn in (-around, around, 0) if around else (0,):
            turned = window._replace(column=window.column + turn)
            inside = turned.clipped(self.native.whole)
            if inside.pixels:
                rows, columns = inside.within(turned)
                values[:, rows, columns], valid[rows, columns] = self.reader.read(inside)
        return values, valid

    def _frames(self, needed: Window, window: Window, places: np.ndarray) -> tuple[Grid, Grid]:
        """The grids to warp between. `places` are the window's lattice in native pixels."""
        source, target = self.native.cut(needed), self.grid.cut(window)
        if not (source.splined or source.past_edge() or target.past_edge()):
            return source, target
        # GDAL's own conversion would lose its way, or be slow, so it is given the answers.
        points = np.column_stack(
            [lattice(target.whole, LATTICE) * (1, -1), places - (needed.column, needed.row)]
        )
        known = tuple(map(tuple, points[np.isfinite(points).all(axis=1)].tolist()))
        return Grid(*needed.shape, control_points=known), Grid(*window.shape)

    def _warp(self, stack: np.ndarray, native: Grid, grid: Grid) -> np.ndarray:
        with gdal_errors("An input cannot be warped to the working grid", "Check its CRS."):
            source, target = native.frame(len(stack)), grid.frame(len(stack))
            write_bands(source, stack)
            # Fixed scales, or GDAL would size its kernel anew for each window.
            scales = [f"{axis}SCALE={min(1 / r, 1):.6f}" for axis, r in zip("XY", self.ratio)]
            spline = not native.georeferenced and bool(native.control_points)
            gdal.Warp(
                target,
                source,
                resampleAlg=self.algorithm,
                errorThreshold=0.05 if spline else 0.01,
                warpOptions=scales,
                tps=spline,
            )
            return read_bands(target)
