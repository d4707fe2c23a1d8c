"""How the change map and the analyst's marks are drawn."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsRasterContourRenderer,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from comic_engine.interfaces.plugin import CHANGED_COLOUR

from ..resources import tr

FILL, OUTLINE, KINDS = "fill", "outline", "kinds"
#: Successive runs take these in turn.
RUN_COLOURS = (CHANGED_COLOUR, "#c13cff", "#ff8a00", "#00a8ff", "#ff3fa4")
#: The marks for changed and for unchanged ground, which colour-blind eyes also tell apart.
MARK_COLOURS = {True: "#ffd400", False: "#00e0ff"}
FILL_OPACITY = 0.55


def draw_filled(layer: QgsRasterLayer, colour: QColor) -> None:
    classes = [QgsPalettedRasterRenderer.Class(1, colour, tr("Changed"))]
    renderer = QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)
    renderer.setOpacity(FILL_OPACITY)
    layer.setRenderer(renderer)
    layer.triggerRepaint()


def draw_outlined(layer: QgsRasterLayer, colour: QColor) -> None:
    """As the one contour of a map of noughts and ones, which needs no polygons at any size."""
    symbol = QgsLineSymbol.createSimple({"color": "white", "width": "0.8"})
    inner = QgsLineSymbol.createSimple({"color": colour.name(), "width": "0.45"})
    symbol.appendSymbolLayer(inner.symbolLayer(0).clone())
    symbol.symbolLayer(0).setLocked(True)
    renderer = QgsRasterContourRenderer(layer.dataProvider())
    renderer.setInputBand(1)
    renderer.setContourInterval(1)
    renderer.setContourIndexInterval(0)
    renderer.setDownscale(1)
    renderer.setContourSymbol(symbol)
    layer.setRenderer(renderer)
    layer.triggerRepaint()


def colour_of(layer: QgsRasterLayer | None) -> QColor:
    """The colour of change, which the user may have chosen in the layer's properties."""
    renderer = None if layer is None else layer.renderer()
    if isinstance(renderer, QgsRasterContourRenderer):
        return QColor(renderer.contourSymbol().color().name())
    classes = renderer.classes() if isinstance(renderer, QgsPalettedRasterRenderer) else []
    return QColor(next((c.color.name() for c in classes if c.value == 1), CHANGED_COLOUR))


def mark_labels(role: str) -> dict[bool, str]:
    if role == "verdicts":
        return {True: tr("Accepted"), False: tr("Rejected")}
    return {True: tr("Changed"), False: tr("Not changed")}


def draw_marks(layer: QgsVectorLayer, role: str) -> None:
    categories = [
        QgsRendererCategory(int(changed), _mark_symbol(role, changed), label)
        for changed, label in mark_labels(role).items()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("change", categories))


def _mark_symbol(role: str, changed: bool) -> QgsSymbol:
    colour = MARK_COLOURS[changed]
    if role == "points":
        shape = "circle" if changed else "square"
        return QgsMarkerSymbol.createSimple(
            {"name": shape, "color": colour, "size": "3", "outline_width": "0.3"}
        )
    line = {"outline_style": "dot", "outline_width": "0.4"} if role == "verdicts" else {}
    return QgsFillSymbol.createSimple(
        {"style": "no", "outline_color": colour, "outline_width": "0.6", **line}
    )
