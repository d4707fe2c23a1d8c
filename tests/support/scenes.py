"""Generated scenes as files, and ways to judge the maps made from them."""

import functools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array, ogr, osr

from comic_engine.tools.example_scene import CRS, TRANSFORM, generate
from comic_engine.tools.metrics import Confusion

ROOT = Path(__file__).resolve().parents[2]
SIZE = 192
#: Enough training for the pipeline to be exercised, not for a good translation.
BRIEF_TRAINING = {"training_steps": 20, "warmup_steps": 60}


@functools.cache
def example(size=SIZE, share=0.12, seed=0, monotone=False):
    return generate(size, changed_share=share, seed=seed, monotone=monotone)


def write(path, values, *, transform=TRANSFORM, crs=CRS, nodata=None, options=()):
    values = values[None] if values.ndim == 2 else values
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype.type)
    bands, rows, columns = values.shape
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), columns, rows, bands, kind, list(options)
    )
    if transform:
        dataset.SetGeoTransform(transform)
        dataset.SetProjection(crs or "")
    for number, band in enumerate(values, 1):
        if nodata is not None:
            dataset.GetRasterBand(number).SetNoDataValue(nodata)
        dataset.GetRasterBand(number).WriteArray(band)
    dataset.FlushCache()
    return str(path)


def write_pair(folder, scene):
    return write(folder / "pre.tif", scene.optical), write(folder / "post.tif", scene.radar)


def read(path):
    return gdal.Open(str(path)).ReadAsArray()


def box(left, top, right, bottom):
    """(xmin, ymin, xmax, ymax) of a rectangle given in the scene's pixels."""
    x, size, _, y, _, _ = TRANSFORM
    return x + left * size, y - bottom * size, x + right * size, y - top * size


def write_polygon(path, bounds, *, crs=CRS):
    """A rectangle given in the scene's CRS, stored in `crs`."""
    native, target = osr.SpatialReference(), osr.SpatialReference()
    for reference, code in ((native, CRS), (target, crs)):
        reference.SetFromUserInput(code)
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    left, bottom, right, top = bounds
    ring = f"{left} {bottom},{right} {bottom},{right} {top},{left} {top},{left} {bottom}"
    geometry = ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))", native)
    geometry.TransformTo(target)
    package = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = package.CreateLayer("shapes", target, ogr.wkbPolygon)
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(geometry)
    layer.CreateFeature(feature)
    return str(path)


def on_scene_grid(path, size=SIZE):
    """A change map put back on the scene's grid by GDAL alone, which checks its georeferencing."""
    settings = {"outputBounds": box(0, 0, size, size), "width": size, "height": size}
    return gdal.Warp("", str(path), format="MEM", dstSRS=CRS, **settings).ReadAsArray()


def kappa(change, actual):
    counted = change != 255
    return Confusion.of(change[counted] == 1, actual[counted]).measures()["kappa"]


def comic_command(*arguments):
    return [sys.executable, "-m", "comic_engine", *map(str, arguments)]


def comic(*arguments, **settings):
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    return subprocess.run(
        comic_command(*arguments), capture_output=True, text=True, env=environment, **settings
    )


def snapshot(folder):
    return {
        str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in Path(folder).rglob("*")
    }


def mirrored(values, rows, columns):
    padding = [(0, 0)] * (values.ndim - 2) + [
        (0, rows - values.shape[-2]),
        (0, columns - values.shape[-1]),
    ]
    return np.pad(values, padding, "symmetric")
