"""A raster layer that only QGIS can read, and the part of it that a run needs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRectangle,
)

from comic_engine import InputError
from comic_engine.interfaces.plugin import redact

from ..resources import tr

TILE = 256
#: Public servers are shared, and many forbid bulk downloads.
MOST_TILES = 2000
#: Of each side, for an image that turns out to be out of register.
MARGIN = 0.05
#: A little finer than the other image, so that the maps lie on that one's pixels.
FINER = 0.95


@dataclass(frozen=True)
class Frame:
    """A north-up grid of pixels."""

    crs: QgsCoordinateReferenceSystem
    extent: QgsRectangle
    columns: int
    rows: int

    @classmethod
    def of(cls, grid: Mapping[str, Any]) -> Frame:
        """From the engine's description of a grid."""
        left, across, _, top, _, down = grid["transform"] or (0, 1, 0, 0, 0, -1)
        columns, rows = grid["columns"], grid["rows"]
        extent = QgsRectangle(left, top + down * rows, left + across * columns, top)
        return cls(QgsCoordinateReferenceSystem.fromWkt(grid["crs"]), extent, columns, rows)

    @property
    def transform(self) -> tuple[float, ...]:
        across, down = self.extent.width() / self.columns, self.extent.height() / self.rows
        return self.extent.xMinimum(), across, 0, self.extent.yMaximum(), 0, -down

    def cut(self, column: int, row: int, columns: int, rows: int) -> Frame:
        x, across, _, y, _, down = self.transform
        left, top = x + column * across, y + row * down
        extent = QgsRectangle(left, top + rows * down, left + columns * across, top)
        return Frame(self.crs, extent, columns, rows)


@dataclass(frozen=True)
class LiveLayer:
    """Made on the main thread. Its provider is a copy, which a background task may read."""

    name: str
    provider: QgsRasterDataProvider
    crs: QgsCoordinateReferenceSystem
    context: QgsCoordinateTransformContext

    @classmethod
    def of(cls, layer: QgsRasterLayer) -> LiveLayer:
        name = redact(layer.name())
        if not layer.isValid():
            text = tr("The layer '{0}' is unavailable. Check its source and the connection.")
            raise InputError(text.format(name))
        return cls(name, layer.dataProvider().clone(), layer.crs(), layer.transformContext())

    @property
    def is_picture(self) -> bool:
        """Whether it serves colours, as a web map does, and not measured values."""
        kinds = Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied
        return self.provider.dataType(1) in kinds

    @property
    def own_frame(self) -> Frame | None:
        """None for a layer that is drawn at any resolution."""
        size = self.provider.xSize(), self.provider.ySize()
        is_fixed = all(size) and not self.is_picture
        return Frame(self.crs, self.provider.extent(), *size) if is_fixed else None

    def frame_for(self, working: Frame) -> Frame:
        """Around the compared area, in the layer's own CRS."""
        around = working.extent.buffered(
            MARGIN * min(working.extent.width(), working.extent.height())
        )
        wanted = self._converted(around, working.crs).intersect(self.provider.extent())
        if wanted.isEmpty():
            text = tr("The layer '{0}' does not cover the area. Choose another, or check its CRS.")
            raise InputError(text.format(self.name))
        if own := self.own_frame:
            left, across, _, top, _, down = own.transform
            column, row = (
                int((wanted.xMinimum() - left) / across),
                int((wanted.yMaximum() - top) / down),
            )
            columns = min(math.ceil(wanted.width() / across) + 1, own.columns - column)
            rows = min(math.ceil(wanted.height() / -down) + 1, own.rows - row)
            return own.cut(column, row, columns, rows)
        # A turned pixel's box is larger than the pixel, so the sides of a thin cross are measured.
        pixel = working.cut(working.columns // 2, working.rows // 2, 1, 1).extent
        x, y, width, height = pixel.xMinimum(), pixel.yMinimum(), pixel.width(), pixel.height()
        arms = (x, y, x + width, y + height / 1000), (x, y, x + width / 1000, y + height)
        boxes = [self._converted(QgsRectangle(*arm), working.crs) for arm in arms]
        size = FINER * math.sqrt(math.prod(math.hypot(b.width(), b.height()) for b in boxes))
        columns, rows = (math.ceil(side / size) for side in (wanted.width(), wanted.height()))
        return Frame(self.crs, wanted, columns, rows)

    def tiles_for(self, frame: Frame) -> int:
        """About how many a web map is asked for. It serves the level nearest to what is wanted."""
        if not self.is_picture:
            return 0
        wanted = frame.transform[1]
        levels = self.provider.nativeResolutions() or [wanted]
        side = TILE * min(levels, key=lambda level: abs(level - wanted))
        return math.prod(
            math.ceil(x / side) + 1 for x in (frame.extent.width(), frame.extent.height())
        )

    def objection(self, frame: Frame) -> str:
        """Why this part is not fetched; empty if it is."""
        tiles = self.tiles_for(frame)
        pixels_fit = frame.columns * frame.rows <= 2 * MOST_TILES * TILE**2 or not self.is_picture
        text = tr(
            "The web map '{0}' would be downloaded as {1:,} by {2:,} pixels in about {3:,} tiles, "
            "over the limit of {4:,} tiles or {5} megapixels. Set a smaller extent or a larger "
            "pixel size."
        )
        limits = MOST_TILES, 2 * MOST_TILES * TILE**2 // 10**6
        fits = tiles <= MOST_TILES and pixels_fit
        return "" if fits else text.format(self.name, frame.columns, frame.rows, tiles, *limits)

    def _converted(self, box: QgsRectangle, crs: QgsCoordinateReferenceSystem) -> QgsRectangle:
        try:
            return QgsCoordinateTransform(crs, self.crs, self.context).transformBoundingBox(box)
        except QgsCsException:
            return QgsRectangle()
