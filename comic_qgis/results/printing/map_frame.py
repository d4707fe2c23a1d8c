"""The map of a layout, with its grid, scale bar and north arrow."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLineSymbol,
    QgsMapLayer,
    QgsProject,
    QgsRectangle,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF

from ...resources import tr
from ..run import Run
from .blocks import FAINT, Pen

#: In millimetres on A4: beside the map for its coordinates, and beneath it for the scale bar.
LABELS, FOOT = 5, 16
NORTH_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"


def view_of(
    run: Run, centre: Sequence[float] | None
) -> tuple[QgsCoordinateReferenceSystem, QgsRectangle]:
    """In the run's CRS if its units are true metres, and otherwise in UTM."""
    grid, crs, outline = run.result.run.grid, run.layers.crs, run.placing.footprint()
    if centre and grid.transform:
        stretch = math.hypot(grid.transform[1], grid.transform[4]) / grid.pixel_size[0]
        if abs(stretch - 1) > 0.01:
            zone = int((centre[0] + 180) // 6) % 60 + (32601 if centre[1] >= 0 else 32701)
            own, crs = crs, QgsCoordinateReferenceSystem(f"EPSG:{zone}")
            outline = outline.densifyByCount(8)
            outline.transform(QgsCoordinateTransform(own, crs, QgsProject.instance()))
    return crs, outline.boundingBox()


def add_map(
    pen: Pen,
    room: QRectF,
    layers: list[QgsMapLayer],
    view: tuple[QgsCoordinateReferenceSystem, QgsRectangle],
    on_earth: bool,
) -> float:
    """At the top of `room`, as large as fits. Returns where it ends, with all beneath it."""
    (crs, extent), side, foot = view, LABELS * pen.scale, FOOT * pen.scale
    fit = min((room.width() - side) / extent.width(), (room.height() - foot) / extent.height())
    width, height = extent.width() * fit, extent.height() * fit
    box = QRectF(room.center().x() + (side - width) / 2, room.top(), width, height)
    item = QgsLayoutItemMap(pen.layout)
    item.setId(tr("Map"))
    pen.layout.addLayoutItem(item)
    item.attemptSetSceneRect(box)
    item.setCrs(crs)
    item.setLayers(layers)
    item.setKeepLayerSet(True)
    item.zoomToExtent(extent)
    item.setFrameEnabled(True)
    pen.layout.setReferenceMap(item)
    _add_grid(pen, item, _round_below(55 * pen.scale / fit))
    if on_earth:
        # Beneath the map's corners, unless it is too narrow to hold both.
        span = max(width, 75 * pen.scale)
        below = QRectF(box.center().x() - span / 2, box.bottom() + side, span, foot - side)
        _add_scale_bar(pen, item, below, _round_below(25 * pen.scale / fit))
        _add_north(pen, item, below)
    return float(box.bottom() + foot)


def _add_grid(pen: Pen, item: QgsLayoutItemMap, interval: float) -> None:
    grid, kinds = item.grid(), QgsLayoutItemMapGrid
    grid.setEnabled(True)
    grid.setIntervalX(interval)
    grid.setIntervalY(interval)
    dark, light = (
        QgsLineSymbol.createSimple({"color": colour, "width": width})
        for colour, width in (("0,0,0,110", "0.25"), ("255,255,255,200", "0.1"))
    )
    dark.appendSymbolLayer(light.symbolLayer(0).clone())
    grid.setLineSymbol(dark)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(max(-math.floor(math.log10(interval)), 0))
    grid.setAnnotationTextFormat(pen.format(6.5, colour=FAINT))
    grid.setAnnotationDirection(kinds.AnnotationDirection.Vertical, kinds.BorderSide.Left)
    # This keeps a label from reaching past a corner, into the text beside the map.
    grid.setRotatedAnnotationsEnabled(True)
    grid.setRotatedAnnotationsMarginToCorner(6 * pen.scale)
    for side in (kinds.BorderSide.Top, kinds.BorderSide.Right):
        grid.setAnnotationDisplay(kinds.DisplayMode.HideAll, side)
    item.updateBoundingRect()


def _add_scale_bar(pen: Pen, item: QgsLayoutItemMap, room: QRectF, metres: float) -> None:
    bar, units, long = QgsLayoutItemScaleBar(pen.layout), QgsUnitTypes.DistanceUnit, metres >= 1000
    bar.setId(tr("Scale bar"))
    bar.setLinkedMap(item)
    bar.setStyle("Single Box")
    bar.setUnits(units.DistanceKilometers if long else units.DistanceMeters)
    bar.setUnitLabel("km" if long else "m")
    bar.setUnitsPerSegment(metres / 1000 if long else metres)
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.6 * pen.scale)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(pen.format(7.5))
    pen.layout.addLayoutItem(bar)
    bar.attemptSetSceneRect(QRectF(room.left(), room.top(), 1, 1))
    bar.resizeToMinimumWidth()


def _add_north(pen: Pen, item: QgsLayoutItemMap, room: QRectF) -> None:
    arrow, size = QgsLayoutItemPicture(pen.layout), 0.85 * room.height()
    arrow.setId(tr("North arrow"))
    arrow.setPicturePath(NORTH_ARROW)
    arrow.setLinkedMap(item)
    arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    pen.layout.addLayoutItem(arrow)
    arrow.attemptSetSceneRect(QRectF(room.right() - size, room.top(), size, size))
    letter = Pen(pen.layout, 4 * pen.scale, pen.scale).text(tr("North"), tr("N"), bold=True)
    letter.attemptSetSceneRect(letter.rect().translated(room.right() - 1.3 * size, room.top() + 2))


def _round_below(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * 1.0001)
