"""From stored samples to real values and a validity mask, on a raster's own grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal

from ...grids.arrays import read_bands, read_mask
from ...grids.grid import Window
from ..sources.image_source import Source
from .fill_areas import Fill
from .quality_masks import QualityMask

#: Beyond any measurement, and within what float32 arithmetic can square.
LARGEST_VALUE = 1e18

Ranges = Sequence[tuple[float, float]]


@dataclass
class Decoder:
    """Reads windows of a source as float32 (bands, rows, columns) with a mask."""

    source: Source
    bands: list[int]
    nodata: Ranges | None = None
    alpha_band: int | None = None
    fills: list[float] = field(default_factory=list)
    #: Undeclared fill, each with the window that its zone covers.
    zones: list[tuple[Fill, Window]] = field(default_factory=list)
    empty_bands: list[int] = field(default_factory=list)
    mask: QualityMask | None = None

    @property
    def band_names(self) -> list[str]:
        if self.palette() is not None:
            return ["red", "green", "blue"]
        return [self.source.band_title(number) for number in self.bands]

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        stored, valid = self._read_unfilled(window)
        valid &= self.has_data(stored)
        if self.mask is not None:
            valid &= ~self.mask.read(window)
        palette = self.palette()
        if palette is not None:
            colours = palette[np.clip(stored[0], 0, len(palette) - 1).astype(int)]
            values, valid = np.moveaxis(colours[..., :3], -1, 0), valid & (colours[..., 3] > 0)
        else:
            values = (stored if valid.all() else np.where(valid, stored, 0)).astype(np.float32)
            for layer, number in zip(values, self.bands):
                scale, offset = self.source.scale_of(number)
                if number in self.empty_bands:
                    layer[:] = 0
                elif number in self.source.calibrations:
                    layer[:] = self.source.calibrations[number].power(layer, window)
                elif (scale, offset) != (1, 0):
                    layer[:] = layer * scale + offset
        return values if palette is None and valid.all() else values * valid, valid

    def _read_unfilled(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        margin = max((fill.margin for fill, _ in self.zones), default=0)
        outer = window.grown(margin).clipped(self.source.grid.whole)
        stored, valid = self.read_stored(outer, outer.shape)
        for fill, covered in self.zones:
            zone = _enlarged(fill.zone, covered, outer)
            if zone.any():
                valid &= ~fill.covers(self.used(stored), zone)
        rows, columns = window.within(outer)
        return stored[:, rows, columns], valid[rows, columns]

    def used(self, stored: np.ndarray) -> np.ndarray:
        """Without the bands that are empty."""
        if not self.empty_bands:
            return stored
        return stored[[number not in self.empty_bands for number in self.bands]]

    def read_stored(self, window: Window, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
        """Stored samples, complex ones as magnitudes, with the file's mask and alpha bands."""
        dataset = self.source.dataset
        first = dataset.GetRasterBand(self.bands[0])
        valid = np.ones(shape, bool)
        with self.source.reading():
            stored = read_bands(dataset, self.bands, window, shape)
            if first.GetMaskFlags() == gdal.GMF_PER_DATASET:
                valid &= read_mask(first.GetMaskBand(), window, shape)
            if self.alpha_band:
                valid &= read_mask(dataset.GetRasterBand(self.alpha_band), window, shape)
        if np.iscomplexobj(stored):
            for layer, number in zip(stored, self.bands):
                layer[self.missing(layer.real, number) & (layer.real != 0)] = np.nan
            stored = np.abs(stored)
        return stored, valid

    def has_data(self, stored: np.ndarray) -> np.ndarray:
        missing = np.array(
            [self.missing(layer, number) for layer, number in zip(stored, self.bands)]
        )
        used = [number not in self.empty_bands for number in self.bands]
        # In one band of several, the top of the range (or either end, in 8 bits) is saturation.
        gaps = missing
        if stored.dtype == np.uint8:
            gaps = np.zeros_like(missing)
        elif stored.dtype.kind == "u":
            gaps = missing & (stored != np.iinfo(stored.dtype).max)
        return ~(missing[used].all(axis=0) | gaps[used].any(axis=0))

    def missing(self, layer: np.ndarray, number: int) -> np.ndarray:
        ranges = self.nodata
        if ranges is None:
            declared = self.source.dataset.GetRasterBand(number).GetNoDataValue()
            ranges = [] if declared is None else [(declared, declared)]
        floating = layer.dtype.kind == "f"
        missing = ~(np.abs(layer) < LARGEST_VALUE) if floating else np.zeros(layer.shape, bool)
        for limits in (*ranges, *zip(self.fills, self.fills)):
            with np.errstate(over="ignore"):
                low, high = np.array(limits, layer.dtype if floating else float)
            missing |= (layer >= low) & (layer <= high)
        return missing

    def palette(self) -> np.ndarray | None:
        table = self.source.dataset.GetRasterBand(self.bands[0]).GetColorTable()
        if table is None or len(self.bands) > 1:
            return None
        return np.array([table.GetColorEntry(i) for i in range(table.GetCount())], np.float32)


def _enlarged(coarse: np.ndarray, covered: Window, window: Window) -> np.ndarray:
    def cells(start: int, count: int, size: int, axis: int) -> np.ndarray:
        index = np.arange(start, start + count) * coarse.shape[axis] // size
        return index.clip(0, coarse.shape[axis] - 1)

    rows = cells(window.row - covered.row, window.rows, covered.rows, 0)
    columns = cells(window.column - covered.column, window.columns, covered.columns, 1)
    return coarse[rows][:, columns]
