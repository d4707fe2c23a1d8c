"""Reading a raster on another grid, in bounded memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from osgeo import gdal

from .arrays import read_bands, write_bands
from .gdal_support import gdal_errors
from .grid import Grid, Window, bounding_window, lattice

#: Source samples held at once by one reader.
PIECE_VALUES = 8_000_000

Pixels = tuple[np.ndarray, np.ndarray]


class Reader(Protocol):
    def read(self, window: Window) -> Pixels:
        """Float32 (bands, rows, columns), zero where masked, and the validity mask."""


class Resampler:
    """Presents a reader of the grid `native` as a reader of `grid`."""

    def __init__(self, reader: Reader, bands: int, native: Grid, grid: Grid) -> None:
        self.reader, self.bands, self.native, self.grid = reader, bands, native, grid
        self.offset = grid.offset_in(native)
        centre = np.array([grid.columns, grid.rows]) / 2
        corners = grid.pixels_in(native, centre + np.array([[0, 0], [1, 0], [0, 1]]))
        sides = np.nan_to_num(corners[1:] - corners[0], nan=1.0)
        #: Native pixels along each side of a working pixel.
        self.ratio = np.linalg.norm(sides, axis=0)
        # GDAL's average takes a pixel for the box between two of its corners, which fails on
        # a rotated grid. Its bilinear kernel, widened by the ratio, averages there instead.
        upright = abs(sides[0, 1]) < 0.1 * abs(sides[0, 0])
        self.algorithm = "average" if upright and self.ratio.max() > 1.2 else "bilinear"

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
            yield (piece, *self._read_piece(piece))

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
        needed = bounding_window(self.grid.pixels_in(self.native, lattice(window, 9)))
        margin = int(self.ratio.max()) + 2
        needed = needed.grown(margin).clipped(self.native.whole.grown(margin))
        warped = np.zeros((self.bands + 1, *window.shape), np.float32)
        if needed.pixels:
            values, valid = self._padded(needed)
            warped = self._warp(np.concatenate([values, valid[None]]), needed, window)
        # The mask is warped as a band: dividing by it keeps masked pixels out of every mean.
        valid = warped[-1] >= 0.5
        return warped[:-1] * (valid / np.maximum(warped[-1], 0.5)).astype(np.float32), valid

    def _padded(self, window: Window) -> Pixels:
        inside = window.clipped(self.native.whole)
        if inside == window:
            return self.reader.read(window)
        values = np.zeros((self.bands, *window.shape), np.float32)
        valid = np.zeros(window.shape, bool)
        if inside.pixels:
            rows, columns = inside.within(window)
            values[:, rows, columns], valid[rows, columns] = self.reader.read(inside)
        return values, valid

    def _warp(self, stack: np.ndarray, needed: Window, window: Window) -> np.ndarray:
        with gdal_errors("An input cannot be warped to the working grid", "Check its CRS."):
            source = self.native.cut(needed).frame(len(stack))
            write_bands(source, stack)
            target = self.grid.cut(window).frame(len(stack))
            # Fixed scales, or GDAL would size its kernel anew for each window.
            scales = [f"{axis}SCALE={min(1 / r, 1):.6f}" for axis, r in zip("XY", self.ratio)]
            gdal.Warp(
                target, source, resampleAlg=self.algorithm, errorThreshold=0.01, warpOptions=scales
            )
            return read_bands(target)
