"""The layers that show what a run's map affects: the user's features, and a table of totals."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsVectorLayer

from comic_engine import Result
from comic_engine.interfaces.plugin import FEATURES_LAYER, TOTALS_LAYER, Impact

from ..resources import tr
from . import styles

#: How the role of each such layer begins.
IMPACT = "impact:"
GEOMETRIES = ("Point", "LineString", "Polygon")


class ImpactLayer(NamedTuple):
    impact: Impact
    source: str
    name: str

    def open(self) -> QgsVectorLayer | None:
        options = QgsVectorLayer.LayerOptions(False)
        options.skipCrsValidation = True
        layer = QgsVectorLayer(self.source, self.name, "ogr", options)
        # Each correction writes it anew.
        layer.setReadOnly(True)
        if layer.isSpatial():
            styles.draw_impact(layer, styles.is_wide(self.impact))
        return layer if layer.isValid() else None


def impact_layers(result: Result) -> dict[str, ImpactLayer]:
    """By role."""
    found = {}
    for impact in result.run.impacts:
        path, name = result.folder / impact.files["layer"], impact.name
        table = f"{path}|layername={TOTALS_LAYER}", tr("Totals: {0}").format(name)
        found[f"{IMPACT}table:{name}"] = ImpactLayer(impact, *table)
        for dimension in impact.dimensions[::-1]:
            features = feature_source(path, impact, dimension), tr("Impact: {0}").format(name)
            found[f"{IMPACT}{dimension}:{name}"] = ImpactLayer(impact, *features)
    return found


def feature_source(path: Path | str, impact: Impact, dimension: int) -> str:
    """A QGIS layer holds one type of geometry."""
    mixed = f"|geometrytype={GEOMETRIES[dimension]}" if len(impact.dimensions) > 1 else ""
    return f"{path}|layername={FEATURES_LAYER}{mixed}"
