"""From stored samples to real values and a validity mask, on a raster's own grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal
from scipy import ndimage

from ..errors import InputError
from .arrays import read_bands, read_mask
from .grid import Window
from .screening import find_collar, find_fills, is_transparency
from .source import Source

SURVEY_SIDE = 1024
SURVEY_VALUES = 8_000_000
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
    #: A coarse map of the zero collar, and the window that it covers.
    collar: tuple[np.ndarray, Window] | None = None
    empty_bands: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def band_names(self) -> list[str]:
        if self.palette() is not None:
            return ["red", "green", "blue"]
        return [f"band {number}" for number in self.bands]

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        stored, valid = self.read_stored(window, window.shape)
        valid &= self.has_data(stored)
        if self.collar is not None:
            valid &= ~(_enlarged(*self.collar, window) & ~stored.any(axis=0))
        palette = self.palette()
        if palette is not None:
            colours = palette[np.clip(stored[0], 0, len(palette) - 1).astype(int)]
            values, valid = np.moveaxis(colours[..., :3], -1, 0), valid & (colours[..., 3] > 0)
        else:
            values = np.where(valid, stored, 0).astype(np.float32, copy=False)
            for layer, number in zip(values, self.bands):
                band = self.source.dataset.GetRasterBand(number)
                if number in self.empty_bands:
                    layer[:] = 0
                elif (band.GetScale() or 1, band.GetOffset() or 0) != (1, 0):
                    layer[:] = layer * (band.GetScale() or 1) + (band.GetOffset() or 0)
        return values * valid, valid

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


def survey(
    source: Source,
    window: Window,
    bands: Sequence[int] | None,
    nodata: Ranges | None,
    check: Callable[[], None],
) -> Decoder:
    """Look over the part of a source that will be used, and settle how to read it."""
    decoder = Decoder(source, checked_bands(source, bands), nodata)
    for number in range(2, source.band_count + 1):
        if source.dataset.GetRasterBand(number).GetColorInterpretation() != gdal.GCI_AlphaBand:
            continue
        if is_transparency(_overview(Decoder(source, [number]), window, check)[0]):
            decoder.alpha_band = number
            decoder.bands = [band for band in decoder.bands if band != number] or [number]
            decoder.notes.append(f"Masked by alpha band {number}.")
        else:
            decoder.notes.append(f"Band {number} is tagged as alpha but holds data, and is used.")

    stored, valid = _overview(decoder, window, check)
    decoder.empty_bands = [
        number
        for layer, number in zip(stored, decoder.bands)
        if decoder.missing(layer, number).all()
    ]
    valid &= decoder.has_data(stored)
    if not valid.any():
        raise InputError(
            f"The {source.label} has no valid pixels in the area. "
            "Check its NoData value, or choose another area or image."
        )
    used = stored[[number not in decoder.empty_bands for number in decoder.bands]]
    if stored.itemsize > 1:
        sample = used[:, valid].ravel()
        decoder.fills = find_fills(sample[:: sample.size // 500_000 + 1].astype(float))
        decoder.notes += [f"Masked the undeclared fill value {fill:g}." for fill in decoder.fills]
        valid &= decoder.has_data(stored)
    if nodata is None and decoder.palette() is None:
        zero = valid & ~used.any(axis=0)
        brightness = np.where(valid, used, 0).mean(axis=0)
        collar = find_collar(zero, valid & ~zero, brightness)
        if collar.any():
            decoder.collar = (
                ndimage.maximum_filter(collar, 3 if collar.shape == window.shape else 7),
                window,
            )
            decoder.notes.append("Masked an undeclared border of zeros.")
    decoder.notes += _conversions(decoder)
    return decoder


def checked_bands(source: Source, bands: Sequence[int] | None) -> list[int]:
    if bands and max(bands) > source.band_count:
        raise InputError(
            f"The {source.label} has no band {max(bands)}. "
            f"Choose bands from 1 to {source.band_count}."
        )
    return list(bands or range(1, source.band_count + 1))


def _overview(
    decoder: Decoder, window: Window, check: Callable[[], None]
) -> tuple[np.ndarray, np.ndarray]:
    """Every n-th pixel, strip by strip. This is also where a truncated file is noticed."""
    step = max(
        -(-max(window.shape) // SURVEY_SIDE),
        int(np.ceil(np.sqrt(window.pixels * len(decoder.bands) / SURVEY_VALUES))),
    )
    strips = []
    for strip in window.tiles(step * max(256 // step, 1), window.columns):
        check()
        strips.append(
            decoder.read_stored(strip, (-(-strip.rows // step), -(-strip.columns // step)))
        )
    last = Window(window.row + window.rows - 1, window.column + window.columns - 1, 1, 1)
    decoder.read_stored(last, last.shape)
    stored, valid = zip(*strips)
    return np.concatenate(stored, axis=1), np.concatenate(valid)


def _enlarged(coarse: np.ndarray, covered: Window, window: Window) -> np.ndarray:
    def cells(start: int, count: int, size: int, axis: int) -> np.ndarray:
        index = np.arange(start, start + count) * coarse.shape[axis] // size
        return index.clip(0, coarse.shape[axis] - 1)

    rows = cells(window.row - covered.row, window.rows, covered.rows, 0)
    columns = cells(window.column - covered.column, window.columns, covered.columns, 1)
    return coarse[np.ix_(rows, columns)]


def _conversions(decoder: Decoder) -> list[str]:
    band = decoder.source.dataset.GetRasterBand(decoder.bands[0])
    applied = {
        "Took the magnitude of complex values.": gdal.DataTypeIsComplex(band.DataType),
        "Expanded the palette to red, green and blue.": decoder.palette() is not None,
        "Applied the declared scale and offset.": (band.GetScale() or 1) != 1 or band.GetOffset(),
        "Masked by the file's mask band.": band.GetMaskFlags() == gdal.GMF_PER_DATASET,
        "Masked the NoData values that were given.": decoder.nodata is not None,
        "Masked the declared NoData value.": decoder.nodata is None
        and band.GetNoDataValue() is not None,
    }
    return [note for note, done in applied.items() if done]
