"""A raster of people or of land cover, brought onto the map's grid."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ...basics.gdal_support import gdal_errors
from ...errors import InputError
from ...formats.impact import CLASSES, SUM
from ...grids.areas import has_ground_units, pixel_areas
from ...grids.arrays import read_bands, sample_type, write_bands
from ...grids.grid import Grid, Window, bounding_window, lattice
from ...grids.longitudes import turn_length
from ...progress import Report
from ...rasters.maps import Map
from ...rasters.writing import BYTE_NODATA, RasterWriter
from ...vectors.layers import Placer
from ..spot_check.strata import pixel_sizes
from .coverage import Coverage

MOST_CLASSES = 100
PIXELS_AT_ONCE = 4_000_000


class RasterValues:
    def __init__(self, path: str, values: str | None, grid: Grid) -> None:
        self.map, self.grid = Map(path, "raster"), grid
        self.path, self.name, self.files = path, Path(path).stem, list(self.map.files)
        self._band = self.map.source.dataset.GetRasterBand(1)
        self.values = values or self._usual_values()
        self.warnings: list[str] = []
        if not values and sample_type(self._band).kind != "f":
            taken = "amounts, and added up" if self.values == SUM else "classes"
            self.warnings.append(
                f"The values of '{path}' were read as {taken}. "
                "If that is wrong, say what they are (--values)."
            )
        #: The values that stand for classes, in the order in which they were met.
        self._classes: dict[float, int] = {}

    @property
    def groups(self) -> list[str]:
        names = dict(enumerate(self._band.GetCategoryNames() or ()))
        return [names.get(int(value)) or f"{value:.10g}" for value in self._classes]

    def write_on_grid(self, path: Path, report: Report) -> None:
        """The amount in each of the map's pixels, or the number of its class."""
        grid, found = self.grid, False
        finer = self._needed(grid.whole).pixels / grid.whole.pixels
        side = int(np.clip(math.sqrt(PIXELS_AT_ONCE / max(finer, 1)) // 256 * 256, 64, 1024))
        windows = list(grid.whole.tiles(side, side))
        kind = gdal.GDT_Float32 if self.values == SUM else gdal.GDT_Byte
        with RasterWriter(path, grid, kind) as writer:
            for index, window in enumerate(windows):
                report(index / len(windows))
                needed = self._needed(window)
                if needed.pixels:
                    values, valid = self._read(needed)
                    found |= bool(valid.any())
                    writer.write(window, self._warped(values, needed, window))
        if not found:
            raise InputError(
                f"The raster '{self.path}' has no values on the map. Check its CRS and its extent."
            )

    def in_zones(self, zones: list[ogr.Geometry], report: Report) -> np.ndarray:
        """(zones, groups) on the raster's own grid, which may reach where the map does not."""
        own = self.map.grid
        placed = map(Placer(self.grid.crs, own, "layer of zones").place, zones)
        shapes = [b"" if one is None else bytes(one.ExportToWkb(ogr.wkbNDR)) for one in placed]

        def read(window: Window) -> tuple[np.ndarray, np.ndarray]:
            values, valid = self._read(window)
            if self.values == SUM:
                return np.zeros(window.shape, np.uint8), values
            return values * valid, pixel_sizes(own, window) * valid

        coverage = Coverage.of(shapes, own, lambda _: report(0))
        return coverage.tally(own, read, MOST_CLASSES, report)[:, : max(len(self._classes), 1)]

    def _usual_values(self) -> str:
        if self._band.GetCategoryNames() or self._band.GetColorTable() is not None:
            return CLASSES
        return CLASSES if sample_type(self._band).itemsize == 1 else SUM

    def _needed(self, window: Window) -> Window:
        places = self.grid.pixels_in(self.map.grid, lattice(window, 9))
        around = bounding_window(places)
        return around.grown(2).clipped(self.map.grid.whole) if np.isfinite(places).any() else around

    def _read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        stored, valid = self.map.read(window)
        if self.values == SUM:
            scale, offset = self.map.source.scale_of(1)
            amounts = np.where(valid, stored * float(scale) + offset, 0)
            if amounts.min() < 0:
                raise InputError(
                    f"The raster '{self.path}' holds the value {amounts.min():g}, which cannot be "
                    "an amount. Declare it as NoData."
                )
            return amounts, valid
        present = np.unique(stored[valid])
        for value in present[: MOST_CLASSES + 1].tolist():
            self._classes.setdefault(value, len(self._classes))
        if len(self._classes) > MOST_CLASSES:
            raise InputError(
                f"The raster '{self.path}' has more than {MOST_CLASSES} different values, too many "
                "for classes. Add them up (--values sum), or reclassify it."
            )
        numbers = np.full(window.shape, BYTE_NODATA, np.uint8)
        known = np.array([self._classes[value] for value in present.tolist()], np.uint8)
        numbers[valid] = known[np.searchsorted(present, stored[valid])]
        return numbers, valid

    def _warped(self, values: np.ndarray, needed: Window, window: Window) -> np.ndarray:
        """An amount is spread evenly over its pixel, so none is lost or counted twice."""
        summed, own, grid = self.values == SUM, self.map.grid.cut(needed), self.grid.cut(window)
        kind, empty = (gdal.GDT_Float32, 0) if summed else (gdal.GDT_Byte, BYTE_NODATA)
        if summed:
            values = values / np.maximum(self._sizes(self.map.grid, needed), 1e-30)
            # GDAL would average a pixel at the raster's edge over only the part that has values.
            own, values = self.map.grid.cut(needed.grown(1)), np.pad(values, 1)
        method = gdal.GRA_Average if summed else gdal.GRA_NearestNeighbour
        # A map that reaches past 180° meets the raster again one turn on.
        turn = turn_length(own.crs) if grid.past_edge() else None
        found = []
        with gdal_errors(f"The raster '{self.path}' cannot be put on the map", "Check its CRS."):
            for shift in (0, turn, -turn) if turn else (0,):
                placed = (
                    own.moved(np.array([[1, 0, shift], [0, 1, 0], [0, 0, 1]])) if shift else own
                )
                source, target = placed.frame(1, kind), grid.frame(1, kind)
                write_bands(source, values)
                target.GetRasterBand(1).Fill(empty)
                gdal.Warp(target, source, resampleAlg=method)
                found.append(read_bands(target)[0])
        warped = np.max(found, axis=0) if summed else np.min(found, axis=0)
        return (warped * self._sizes(self.grid, window)).astype(np.float32) if summed else warped

    def _sizes(self, grid: Grid, window: Window) -> np.ndarray:
        """Of pixels, in a unit that the two grids share."""
        if has_ground_units(self.grid) and has_ground_units(self.map.grid):
            return pixel_areas(grid, window)
        return np.full(window.shape, abs(np.linalg.det(grid.matrix)))
