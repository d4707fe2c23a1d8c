"""The texts, the legend and the table beside the map. Sizes are in millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsLayoutFrame,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemManualTable,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsTableCell,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF

from ...resources import tr
from .layers import PrintLayers

INK, FAINT = "#1c2733", "#4d5966"
#: In points, before the page's own scale.
BODY = 8.5
MILLIMETRES_PER_POINT = 25.4 / 72
#: Text is measured at this many pixels, since small fonts are rounded to whole ones.
MEASURED_PIXELS = 100


@dataclass(frozen=True)
class Pen:
    """Adds items of one width to a layout, each as high as its content."""

    layout: QgsPrintLayout
    width: float
    scale: float

    def text(
        self, name: str, text: str, size: float = BODY, bold: bool = False, colour: str = INK
    ) -> QgsLayoutItem:
        label = QgsLayoutItemLabel(self.layout)
        label.setText(plain(text))
        if hasattr(label, "setTextFormat"):
            label.setTextFormat(self.format(size, bold, colour))
        else:
            label.setFont(self.font(size, bold))
            label.setFontColor(QColor(colour))
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        metrics, unit = self._metrics(size, bold)
        # A little narrower, since a line that QGIS breaks earlier must not be cut off.
        room = QRectF(0, 0, 0.97 * self.width / unit, 1e6)
        height = metrics.boundingRect(room, int(Qt.TextFlag.TextWordWrap), text).height()
        return self._add(label, name, height * unit * 1.03 + 0.6)

    def heading(self, text: str, colour: str = INK) -> QgsLayoutItem:
        return self.text(text, text, BODY + 1.5, True, colour)

    def legend(self, layers: PrintLayers) -> QgsLayoutItem:
        legend, styles = QgsLayoutItemLegend(self.layout), QgsLegendStyle.Style
        legend.setAutoUpdateModel(False)
        legend.setBackgroundEnabled(False)
        legend.setBoxSpace(0)
        legend.setSymbolWidth(6 * self.scale)
        legend.setSymbolHeight(3.2 * self.scale)
        legend.setStyleFont(styles.SymbolLabel, self.font(BODY))
        legend.rstyle(styles.Symbol).setMargin(QgsLegendStyle.Side.Top, 1.2 * self.scale)
        model, room = legend.model(), self.width - 7 * self.scale - 3
        model.rootGroup().removeAllChildren()
        for layer in (layers.classes, *layers.features):
            node = model.rootGroup().addLayer(layer)
            QgsLegendRenderer.setNodeLegendStyle(node, styles.Hidden)
            labels = [tr("{0}: fully or partly affected").format(layer.name())]
            if layer is layers.classes:
                labels = [entry.label for entry in layer.renderer().classes()[1:]]
            # Those before them are for the raster's band and its unchanged ground.
            rows = list(range(len(model.layerOriginalLegendNodes(node))))[-len(labels) :]
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, rows)
            for row, label in zip(rows, labels):
                QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, row, self._cut(label, room))
            model.refreshLayerLegend(node)
        height = QgsLegendRenderer(model, legend.legendSettings()).minimumSize().height()
        return self._add(legend, tr("Legend"), height + 1.5 * self.scale)

    def table(self, name: str, rows: Sequence[tuple[bool, Sequence[str]]]) -> QgsLayoutItem:
        """Each row says whether it is bold. All cells but the first hold figures."""
        table, size, margin = QgsLayoutItemManualTable.create(self.layout), BODY - 1, 0.6
        self.layout.addMultiFrame(table)
        metrics, unit = self._metrics(size, True)
        columns = list(zip(*(cells for _, cells in rows)))[1:]
        widths = [max(map(metrics.horizontalAdvance, texts)) * unit + 0.8 for texts in columns]
        first = max(self.width - sum(widths) - 2 * margin * (len(widths) + 1) - 0.4, 12)

        def cell(text: str, bold: bool, is_name: bool) -> QgsTableCell:
            made = QgsTableCell(self._cut(text, first, size, bold) if is_name else text)
            made.setTextFormat(self.format(size, bold))
            sides = Qt.AlignmentFlag
            made.setHorizontalAlignment(sides.AlignLeft if is_name else sides.AlignRight)
            return made

        table.setContentTextFormat(self.format(size))
        table.setCellMargin(margin)
        table.setGridColor(QColor("#c5ccd4"))
        table.setGridStrokeWidth(0.15)
        table.setVerticalGrid(False)
        table.setTableContents(
            [[cell(text, bold, not n) for n, text in enumerate(cells)] for bold, cells in rows]
        )
        table.setColumnWidths([first, *widths])
        table.setRowHeights([metrics.height() * unit] * len(rows))
        frame = QgsLayoutFrame(self.layout, table)
        height = len(rows) * (metrics.height() * unit + 2 * margin + 0.15) + 1
        frame.attemptResize(QgsLayoutSize(self.width, height))
        frame.setId(name)
        table.addFrame(frame)
        return frame

    def font(self, size: float, bold: bool = False) -> QFont:
        font = QFont("Arial")
        font.setStyleHint(QFont.StyleHint.SansSerif)
        font.setPointSizeF(size * self.scale)
        font.setBold(bold)
        return font

    def format(self, size: float, bold: bool = False, colour: str = INK) -> QgsTextFormat:
        made = QgsTextFormat.fromQFont(self.font(size, bold))
        made.setColor(QColor(colour))
        return made

    def _metrics(self, size: float, bold: bool) -> tuple[Any, float]:
        """And the millimetres in one of their units."""
        font = self.font(size, bold)
        font.setPixelSize(MEASURED_PIXELS)
        return QFontMetricsF(font), size * self.scale * MILLIMETRES_PER_POINT / MEASURED_PIXELS

    def _cut(self, text: str, width: float, size: float = BODY, bold: bool = False) -> str:
        metrics, unit = self._metrics(size, bold)
        return plain(metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, 0.97 * width / unit))

    def _add(self, item: QgsLayoutItem, name: str, height: float) -> QgsLayoutItem:
        item.setId(name)
        self.layout.addLayoutItem(item)
        item.attemptResize(QgsLayoutSize(self.width, height))
        return item


def plain(text: str) -> str:
    """With an invisible space in what a layout would take for an expression."""
    return text.replace("[%", "[\u200b%").replace("$CURRENT_DATE", "$\u200bCURRENT_DATE")
