"""Tracing the outlines of patches."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ...basics.gdal_support import quiet
from ...progress import Report, part
from ...rasters.maps import ChangeMap
from ...rasters.writing import RasterWriter, gdal_progress, writing
from ..patch_table import PatchTable
from .smoothing import smoothed


@contextlib.contextmanager
def outlines(
    change: ChangeMap, table: PatchTable, scratch: Path, report: Report, smooth: bool = False
) -> Iterator[Callable[[int], ogr.Geometry]]:
    """Gives the polygon of a patch by its number. They wait on disk, in the folder `scratch`."""
    # Polygons need coordinates even where the map has none: those that QGIS draws it at.
    grid, patches = replace(change.grid, georeferenced=True), table.patches
    try:
        with writing():
            package = ogr.GetDriverByName("GPKG").CreateDataSource(str(scratch / "outlines.gpkg"))
            layer = package.CreateLayer("outlines", None, ogr.wkbPolygon, ["SPATIAL_INDEX=NO"])
            layer.CreateField(ogr.FieldDefn("patch", ogr.OFTInteger))
        with RasterWriter(scratch / "numbers.tif", grid, gdal.GDT_Int32) as numbers:
            for index, strip in enumerate(patches.strips):
                report(0.2 * index / len(patches.strips))
                numbers.write(strip, patches.number(strip, change.changed(strip)[0]))
            with gdal_progress(part(report, 0.2, 1)) as callback, writing():
                layer.StartTransaction()
                band = numbers.dataset.GetRasterBand(1)
                gdal.Polygonize(band, band.GetMaskBand(), layer, 0, callback=callback)
                layer.CommitTransaction()
        identifiers = np.zeros(len(patches) + 1, np.int64)
        for feature in layer:
            identifiers[feature.GetField(0)] = feature.GetFID()

        def outline(number: int) -> ogr.Geometry:
            feature = layer.GetFeature(int(identifiers[table.labels[number]]))
            polygon = feature.geometry().Clone()
            polygon.AssignSpatialReference(None)
            return smoothed(polygon, grid) if smooth else polygon

        yield outline
    finally:
        # Windows cannot remove a file that is open.
        with quiet():
            layer = package = None
