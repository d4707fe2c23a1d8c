"""Generated buildings, districts and people on a scene's grid, for timing the impact."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from comic_engine.basics.gdal_support import spatial_reference
from comic_engine.grids.grid import Grid
from comic_engine.rasters.writing import RasterWriter
from comic_engine.tools.positions import degrees

#: An L, in pixels.
HOUSE = np.array([(0, 0), (1.6, 0), (1.6, 0.6), (0.8, 0.6), (0.8, 1.2), (0, 1.2), (0, 0)])
VILLAGES, DISTRICTS_ACROSS, BORDER_VERTICES = 400, 8, 250


def write_buildings(path: Path, grid: Grid, count: int) -> Path:
    """In villages, turned every way, and in WGS 84."""
    random, side = np.random.default_rng(0), min(grid.rows, grid.columns)
    centres = random.uniform(0, side, (VILLAGES, 2))[random.integers(VILLAGES, size=count)]
    places = (centres + random.normal(0, side / 200, (count, 2))) @ (1, 1j)
    turns = random.uniform(0.5, 2, count) * np.exp(2j * np.pi * random.random(count))
    return _write(path, grid, places[:, None] + turns[:, None] * (HOUSE @ (1, 1j)))


def write_districts(path: Path, grid: Grid) -> Path:
    """Squares with winding borders."""
    along, size = np.arange(BORDER_VERTICES) / BORDER_VERTICES, grid.columns / DISTRICTS_ACROSS
    square = np.concatenate([along, 1 + 1j * along, 1 + 1j - along, 1j - 1j * along, [0]])
    steps = range(DISTRICTS_ACROSS)
    rings = np.array([square + x + 1j * y for x in steps for y in steps])
    winding = 0.03 * (np.sin(23 * rings.imag) + 1j * np.sin(19 * rings.real))
    return _write(path, grid, size * (rings + winding))


def write_people(path: Path, grid: Grid) -> Path:
    """With pixels ten times as wide."""
    coarse = grid.thinned(10)
    people = np.random.default_rng(0).gamma(0.2, 5, coarse.whole.shape).astype(np.float32)
    with RasterWriter(path, coarse, gdal.GDT_Float32) as writer:
        writer.write(coarse.whole, people)
    return path


def _write(path: Path, grid: Grid, rings: np.ndarray) -> Path:
    """`rings` are (shapes, vertices) of column + row × i."""
    pixels = np.column_stack([rings.real.ravel(), rings.imag.ravel()])
    outlines: Iterable[np.ndarray] = degrees(grid, pixels).reshape(len(rings), -1, 2)
    file = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    layer = file.CreateLayer(path.stem, spatial_reference("EPSG:4326"), ogr.wkbPolygon)
    layer.CreateField(ogr.FieldDefn("name", ogr.OFTString))
    layer.StartTransaction()
    for number, outline in enumerate(outlines):
        ring = ",".join(f"{x} {y}" for x, y in outline.tolist())
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"))
        feature.SetField(0, f"{path.stem} {number}")
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return path
