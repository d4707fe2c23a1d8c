"""How the change map, what it affects and the analyst's marks are drawn."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCentroidFillSymbolLayer,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsRasterContourRenderer,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from comic_engine.interfaces.plugin import (
    AFFECTED,
    CHANGED_COLOUR,
    COUNT,
    NOT_AFFECTED,
    NOT_OBSERVED,
    NOT_OBSERVED_COLOUR,
    Impact,
)

from ..resources import tr

FILL, OUTLINE, KINDS = "fill", "outline", "kinds"
#: The marks for changed and for unchanged ground, which colour-blind eyes also tell apart.
MARK_COLOURS = {True: "#ffd400", False: "#00e0ff"}
FILL_OPACITY = 0.55
#: Dark enough for text on paper.
GRADE_INKS = {"high": "#0a6b3d", "medium": "#8f5400", "low": "#b3261e"}
#: Yellow stands out from the colour of every target.
IMPACT_COLOURS = {AFFECTED: "#ffe119", NOT_OBSERVED: NOT_OBSERVED_COLOUR, NOT_AFFECTED: "#ffffff"}


def grade_text(grade: str) -> str:
    return {
        "high": tr("Reliability: high"),
        "medium": tr("Reliability: medium"),
        "low": tr("Reliability: low"),
    }[grade]


def draw_filled(layer: QgsRasterLayer, colour: QColor, label: str) -> None:
    classes = [QgsPalettedRasterRenderer.Class(1, colour, label)]
    renderer = QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes)
    renderer.setOpacity(FILL_OPACITY)
    layer.setRenderer(renderer)
    layer.triggerRepaint()


def draw_outlined(layer: QgsRasterLayer, colour: QColor, thin: bool) -> None:
    """As the one contour of a map of noughts and ones, which needs no polygons at any size."""
    symbol = QgsLineSymbol.createSimple(
        {"color": colour.name(), "width": "0.2" if thin else "0.45"}
    )
    if not thin:
        casing = QgsLineSymbol.createSimple({"color": "white", "width": "0.8"})
        symbol.insertSymbolLayer(0, casing.symbolLayer(0).clone())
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


def draw_patches(layer: QgsVectorLayer, colour: QColor) -> None:
    outline = {"style": "no", "outline_color": colour.name(), "outline_width": "0.5"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(outline)))


def is_wide(impact: Impact) -> bool:
    """Whether its polygons are so large that a fill would hide the map."""
    return impact.unit != COUNT


def draw_impact(layer: QgsVectorLayer, wide: bool, only: str | None = None) -> None:
    labels = {
        AFFECTED: tr("Affected"),
        NOT_OBSERVED: tr("Not observed"),
        NOT_AFFECTED: tr("Not affected"),
    }
    categories = [
        QgsRendererCategory(state, _impact_symbol(layer, state, wide), label)
        for state, label in labels.items()
        if only in (None, state)
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("impact", categories))


def _impact_symbol(layer: QgsVectorLayer, state: str, wide: bool) -> QgsSymbol:
    colour, kinds, bold = IMPACT_COLOURS[state], QgsWkbTypes.GeometryType, state == AFFECTED
    dark = {"outline_color": "#1c2733", "outline_width": "0.15" if bold else "0.05"}
    if layer.geometryType() == kinds.PointGeometry:
        return QgsMarkerSymbol.createSimple({"color": colour, "size": str(1.4 + bold), **dark})
    if layer.geometryType() == kinds.PolygonGeometry and not wide:
        symbol = QgsFillSymbol.createSimple({"color": colour, **dark})
        if bold:
            # At the scale of a scene, a building is too small to be seen.
            dot = QgsCentroidFillSymbolLayer()
            dot.setSubSymbol(QgsMarkerSymbol.createSimple({"color": colour, "size": "1", **dark}))
            symbol.appendSymbolLayer(dot)
        return symbol
    kind = QgsLineSymbol if layer.geometryType() == kinds.LineGeometry else QgsFillSymbol
    casing, line = (
        kind.createSimple({"style": "no", "outline_color": ink, "outline_width": str(width)})
        for ink, width in (("#1c2733", 0.35 + 0.3 * bold), (colour, 0.2 + 0.2 * bold))
    )
    casing.appendSymbolLayer(line.symbolLayer(0).clone())
    return casing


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
