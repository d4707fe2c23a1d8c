"""A dashed line around the ground that a run compared, so that outside does not look unchanged."""

from __future__ import annotations

import contextlib
import math

from osgeo import gdal, ogr
from qgis.core import QgsGeometry
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QTransform

from ...results.placing import PLAIN_TRANSFORM
from ...results.run import Run
from ...results.runs import Runs
from .tools import Highlights

#: A larger map is traced on its overviews.
LONGEST_SIDE = 1024
#: Holes and islands of fewer pixels than this are not drawn.
SMALLEST_PART = 64


class ComparedAreas(QObject):
    """One line for each run that the canvas shows."""

    def __init__(self, parent: QObject, canvas: QgsMapCanvas, runs: Runs) -> None:
        super().__init__(parent)
        self._runs, self.lines = runs, Highlights(canvas)
        self._shapes: dict[tuple[Run, str, int], QgsGeometry] = {}
        for signal in (runs.listed, runs.switched, canvas.layersChanged):
            signal.connect(self._draw)
        canvas.destinationCrsChanged.connect(self._draw)

    def _draw(self, *_: object) -> None:
        self.lines.clear()
        # A correction can bring back ground that was taken for cloud.
        keys = [
            (run, run.result.run.created, run.result.run.result.valid_pixels)
            for run in self._runs.all
            if run.layers.visible
        ]
        self._shapes = {key: self._shapes.get(key) or _outline(key[0]) for key in keys}
        for (run, _created, _observed), shape in self._shapes.items():
            self.lines.add(run.placing.to_canvas(shape), "white", dashed=True)


def _outline(run: Run) -> QgsGeometry:
    """In the run's CRS. The grid's own where the map cannot be read."""
    grid = run.result.run.grid
    step = max(max(grid.columns, grid.rows) / LONGEST_SIDE, 1)
    columns, rows = math.ceil(grid.columns / step), math.ceil(grid.rows / step)
    shape = QgsGeometry()
    # Whether a failure raises or returns None is up to the other plugins.
    with contextlib.suppress(RuntimeError):
        if change := gdal.Open(str(run.result.source("change"))):
            mask = change.GetRasterBand(1).GetMaskBand()
            shape = _trace(mask.ReadRaster(buf_xsize=columns, buf_ysize=rows), columns, rows)
    if shape.isEmpty():
        return run.placing.footprint()
    x, a, b, y, c, d = grid.transform or PLAIN_TRANSFORM
    scale = QTransform.fromScale(grid.columns / columns, grid.rows / rows)
    shape.transform(scale * QTransform(a, c, b, d, x, y))
    return shape


def _trace(mask: bytes | None, columns: int, rows: int) -> QgsGeometry:
    """The pixels that are not zero, as polygons in columns and rows."""
    if mask is None:
        return QgsGeometry()
    raster = gdal.GetDriverByName("MEM").Create("", columns, rows)
    band = raster.GetRasterBand(1)
    band.WriteRaster(0, 0, columns, rows, mask)
    gdal.SieveFilter(band, None, band, SMALLEST_PART)
    vectors = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    polygons = vectors.CreateLayer("parts")
    gdal.Polygonize(band, band, polygons, -1)
    parts = [QgsGeometry.fromWkt(part.GetGeometryRef().ExportToWkt()) for part in polygons]
    # Without the steps of the pixels, and with points enough to bend in another CRS.
    return QgsGeometry.collectGeometry(parts).simplify(1.5).densifyByDistance(LONGEST_SIDE / 16)
