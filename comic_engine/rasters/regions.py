"""Areas that users mark with a raster or with polygons: masks, guides and references."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Union

import numpy as np
from osgeo import gdal, ogr

from ..errors import InputError
from .arrays import read_bands
from .decoding import Decoder
from .gdal_support import ThreadHandles, gdal_errors, quiet
from .grid import Grid, Window, box_grid, lattice
from .resampling import Pixels, Resampler
from .source import Source, absolute, open_source

LAYER_SEPARATOR = "|layername="


class RasterRegion:
    """Marks the pixels that are not zero in a raster's first band."""

    def __init__(self, source: Source, crs: str) -> None:
        self.source, self.files = source, source.files
        self.bounds = replace(source.grid, crs=source.grid.crs or crs) if crs else source.grid
        self.decoder = Decoder(source, [1])

    def read(self, window: Window) -> Pixels:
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
        reference = layer.GetSpatialRef()
        self.crs = reference.ExportToWkt() if reference and crs else crs
        left, right, bottom, top = layer.GetExtent() if layer.GetFeatureCount() else (0, 0, 0, 0)
        self.empty = right <= left or top <= bottom
        self.bounds = box_grid((left, bottom, right, top), self.crs)

    def marked(self, grid: Grid) -> Pixels:
        layer = self._layer()
        known = np.ones(grid.whole.shape, bool)
        if self.empty:
            return ~known, known
        outline = self.bounds.to_map(grid.pixels_in(self.bounds, lattice(grid.whole.grown(2), 9)))
        layer.SetSpatialFilter(None)
        if np.isfinite(outline).all():
            layer.SetSpatialFilterRect(*outline.min(axis=0), *outline.max(axis=0))
        with gdal_errors(f"The {self.label} cannot be drawn on the images", "Check its CRS."):
            target = grid.frame(1, gdal.GDT_Byte)
            gdal.RasterizeLayer(target, [1], layer, burn_values=[1])
            return read_bands(target)[0] > 0, known

    def _layer(self) -> ogr.Layer:
        dataset = self._handles.get(lambda: _open_vector(self.path))
        if dataset is None:
            raise InputError(f"The {self.label} '{self.path}' cannot be opened. Check the path.")
        names = [dataset.GetLayer(index).GetName() for index in range(dataset.GetLayerCount())]
        if self.layer_name not in names and (self.layer_name or len(names) > 1):
            raise InputError(
                f"The {self.label} '{self.path}' has the layers {', '.join(names)}. "
                f"Name one, as in '{self.path}{LAYER_SEPARATOR}{names[0]}'."
            )
        return dataset.GetLayer(names.index(self.layer_name) if self.layer_name else 0)


Region = Union[RasterRegion, PolygonRegion]


def open_region(name: str | os.PathLike[str], label: str, images: Grid) -> Region:
    """Open a raster, or a polygon layer given as `path` or `path|layername=name`."""
    path, _, layer_name = os.fspath(name).partition(LAYER_SEPARATOR)
    path = absolute(path)
    if _open_vector(path) is not None:
        return PolygonRegion(path, layer_name, label, images.crs)
    if os.path.isfile(path) and gdal.IdentifyDriverEx(path, gdal.OF_RASTER) is None:
        raise InputError(
            f"The {label} '{path}' is neither a raster nor a polygon layer that GDAL reads. "
            "Export it as a GeoTIFF or GeoPackage; a text format such as GeoJSON must be UTF-8."
        )
    source = open_source(path, label)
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


def _open_vector(path: str) -> gdal.Dataset | None:
    if os.path.exists(path) or path.startswith("/vsizip/"):
        with quiet():
            dataset = gdal.OpenEx(path, gdal.OF_VECTOR)
            if dataset is not None and dataset.GetLayerCount():
                return dataset
    return None


def absolute_region(name: str) -> str:
    path, separator, layer_name = name.partition(LAYER_SEPARATOR)
    return absolute(path) + separator + layer_name
