"""Areas that users mark with a raster or with polygons: masks, guides and references."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Union

import numpy as np
from osgeo import ogr

from ..basics.gdal_support import ThreadHandles
from ..basics.paths import PathLike, absolute
from ..errors import InputError
from ..grids.arrays import read_evenly
from ..grids.grid import Grid, Window, box_grid, lattice
from ..grids.resampling import Pixels, Resampler
from ..vectors.layers import (
    LAYER_SEPARATOR,
    Placer,
    burn,
    choose_layer,
    layer_crs,
    open_vector,
    split_layer,
)
from .bands.decoding import Decoder
from .bands.quality_masks import QualityMask, find_mask, given_mask
from .sources.gdal_dataset import try_open
from .sources.image_source import Source, open_source
from .sources.mosaic import with_zeros
from .sources.products import contents, is_scene

SAMPLE_SIDE = 256
MOST_MASK_BANDS = 40
EXACT_SHARE_PIXELS = 16_000_000


class RasterRegion:
    """Marks the pixels that are not zero in a raster's first band, or those of a cloud coding."""

    def __init__(self, source: Source, crs: str) -> None:
        self.source, self.files = source, source.files
        self.bounds = replace(source.grid, crs=source.grid.crs or crs) if crs else source.grid
        self.decoder = Decoder(source, [1])
        self.mask: QualityMask | None = None

    def find_coding(self, values: str | None = None, legacy: bool = False) -> None:
        """From now on mark these values, or else what the raster hides if it is a quality band."""
        source = replace(self.source, legacy=legacy)
        if values:
            self.mask = given_mask(source, 1, values)
            return
        samples = self.samples(min(source.band_count, MOST_MASK_BANDS))
        names = dict(zip(samples, source.band_names))
        if source.band_count == 1:
            names[1] = names[1] or Path(source.path).stem
        self.mask = find_mask(source, samples, names)

    def samples(self, bands: int) -> dict[int, np.ndarray]:
        """Of the first bands, with NaN for NoData."""
        source, numbers = self.source, range(1, bands + 1)
        shape = min(source.grid.rows, SAMPLE_SIDE), min(source.grid.columns, SAMPLE_SIDE)
        with source.reading():
            stored = read_evenly(source.dataset, numbers, source.grid.whole, shape)
        return {n: source.as_measured(layer, n) for n, layer in zip(numbers, stored)}

    def read(self, window: Window) -> Pixels:
        if self.mask is not None:
            return self.mask.read(window)[None].astype(np.float32), np.ones(window.shape, bool)
        stored, valid = self.decoder.read_stored(window, window.shape)
        valid &= self.decoder.has_data(stored)
        return ((stored != 0) & valid).astype(np.float32), valid

    def marked(self, grid: Grid) -> Pixels:
        """What is marked on a grid, and where the raster says either way."""
        values, known = Resampler(self, 1, self.bounds, grid).read(grid.whole)
        return values[0] >= 0.5, known


class PolygonRegion:
    """Marks the pixels whose centre lies in a polygon."""

    def __init__(self, path: str, layer_name: str, label: str, crs: str) -> None:
        self.path, self.layer_name, self.label = path, layer_name, label
        self.files: tuple[str, ...] = (path,)
        self._handles = ThreadHandles()
        layer = self._layer()
        kind = ogr.GT_Flatten(ogr.GT_GetLinear(layer.GetGeomType()))
        if kind not in (ogr.wkbPolygon, ogr.wkbMultiPolygon, ogr.wkbUnknown):
            raise InputError(f"The {label} '{path}' holds no polygons. Choose a polygon layer.")
        self.crs = crs and (layer_crs(layer) or crs)
        left, right, bottom, top = layer.GetExtent() if layer.GetFeatureCount() else (0, 0, 0, 0)
        self.empty = right <= left or top <= bottom
        self.bounds = box_grid((left, bottom, right, top), self.crs)

    def marked(self, grid: Grid) -> Pixels:
        known = np.ones(grid.whole.shape, bool)
        if self.empty:
            return ~known, known
        placer = Placer(self.crs, grid, self.label)
        shapes = (placer.place(shape) for shape in self._shapes_near(grid))
        return burn(((shape, 1) for shape in shapes if shape is not None), grid) > 0, known

    def _shapes_near(self, grid: Grid) -> Iterator[ogr.Geometry]:
        layer = self._layer()
        outline = self.bounds.to_map(grid.pixels_in(self.bounds, lattice(grid.whole.grown(2), 9)))
        layer.SetSpatialFilter(None)
        if np.isfinite(outline).all():
            layer.SetSpatialFilterRect(*outline.min(axis=0), *outline.max(axis=0))
        layer.ResetReading()
        for feature in layer:
            if feature.GetGeometryRef() is not None:
                yield feature.GetGeometryRef()

    def _layer(self) -> ogr.Layer:
        dataset = self._handles.get(lambda: open_vector(self.path))
        if dataset is None:
            raise InputError(f"The {self.label} '{self.path}' cannot be opened. Check the path.")
        return choose_layer(dataset, self.path, self.layer_name, self.label)


Region = Union[RasterRegion, PolygonRegion]


def marked_share(region: Region, grid: Grid) -> float:
    """How much of a grid is marked: exactly for a small one, else from patches spread over it."""
    if grid.whole.pixels <= EXACT_SHARE_PIXELS:
        return float(region.marked(grid)[0].mean())
    corners = lattice(grid.whole, 25).reshape(25, 25, 2)[1::2, 1::2].reshape(-1, 2).astype(int)
    patches = [Window(row, column, 1, 1).grown(16).clipped(grid.whole) for column, row in corners]
    return float(np.mean([region.marked(grid.cut(patch))[0].mean() for patch in patches]))


def open_region(name: PathLike, label: str, images: Grid) -> Region:
    """Open a raster, or a polygon layer given as `path` or `path|layername=name`."""
    path, layer_name = split_layer(name)
    if open_vector(path) is not None:
        return PolygonRegion(path, layer_name, label, images.crs)
    return open_raster_region(path, label, images)


def open_raster_region(name: PathLike, label: str, images: Grid) -> RasterRegion:
    path, _ = split_layer(name)
    is_unread = os.path.isfile(path) and try_open(path) is None and not is_scene(path)
    if is_unread and contents(path, label) == [path]:
        raise InputError(
            f"The {label} '{path}' is neither a raster nor a polygon layer that GDAL reads. "
            "Export it as a GeoTIFF or GeoPackage; a text format such as GeoJSON must be UTF-8."
        )
    source = open_source(path, label)
    source = with_zeros(source) if source.tiles else source
    if not source.grid.georeferenced and not _is_part_of(images, source.grid):
        if source.grid.whole != images.whole:
            raise InputError(
                f"The {label} is not georeferenced and differs in size from the images. "
                f"Georeference it, or make it {images.columns} by {images.rows} pixels."
            )
        source = replace(source, grid=images)
    return RasterRegion(source, images.crs)


def _is_part_of(images: Grid, plain: Grid) -> bool:
    """Whether a map was cut or coarsened from plain images as large as this plain raster."""
    if images.crs or not images.georeferenced:
        return False
    corners = images.pixels_in(plain, lattice(images.whole, 2))
    slack = abs(images.transform[1])
    return bool(((corners >= 0) & (corners <= (plain.columns + slack, plain.rows + slack))).all())


def absolute_region(name: str) -> str:
    path, separator, layer_name = name.partition(LAYER_SEPARATOR)
    return absolute(path) + separator + layer_name
