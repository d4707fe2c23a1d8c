"""Which layers a run has, and opening each."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsMapLayer,
    QgsRasterLayer,
    QgsVectorLayer,
)

from comic_engine import InputError, Result

from ..resources import tr
from . import styles


class Role(NamedTuple):
    output: str
    #: A QGIS layer holds one type of geometry, and the examples hold two. None for a raster.
    geometry: str | None = None


#: From the top of the group down.
ROLES = {
    "points": Role("examples", "Point"),
    "outlines": Role("examples", "Polygon"),
    "verdicts": Role("verdicts", "Polygon"),
    "change": Role("change"),
    "kinds": Role("kinds"),
    "difference": Role("difference"),
    "translated": Role("translated"),
}
MARKS = ("points", "outlines", "verdicts")


def source_for(role: str, path: Path) -> str:
    geometry = ROLES[role].geometry
    return f"{path}|geometrytype={geometry}" if geometry else str(path)


def open_layer(result: Result, role: str) -> QgsMapLayer | None:
    """None for an output that the run lacks, or that holds nothing for this layer."""
    path = result.source(ROLES[role].output)
    if path is None or (role not in ("change", "difference") and not path.exists()):
        return None
    kind, provider = (QgsVectorLayer, "ogr") if role in MARKS else (QgsRasterLayer, "gdal")
    options = kind.LayerOptions()
    options.skipCrsValidation = True
    layer = kind(source_for(role, path), _name(role), provider, options)
    if not layer.isValid():
        raise InputError(tr("'{0}' is missing or damaged. Restore it, or run again.").format(path))
    if role in MARKS:
        if not any(True for _ in layer.getFeatures()):
            return None
        styles.draw_marks(layer, role)
        # So that a feature that is drawn with QGIS's own tools has a class.
        field = layer.fields().indexOf("change")
        choices = [{label: str(int(x))} for x, label in styles.mark_labels(role).items()]
        layer.setEditorWidgetSetup(field, QgsEditorWidgetSetup("ValueMap", {"map": choices}))
        layer.setDefaultValueDefinition(field, QgsDefaultValue("1"))
    return layer


def _name(role: str) -> str:
    return {
        "points": tr("Examples"),
        "outlines": tr("Example outlines"),
        "verdicts": tr("Accepted and rejected patches"),
        "change": tr("Change"),
        "kinds": tr("Kinds of change"),
        "difference": tr("Difference"),
        "translated": tr("Translated image"),
    }[role]
