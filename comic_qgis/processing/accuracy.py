"""`comic:accuracy`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ..layers import region_path
from ..resources import tr
from .base import EngineAlgorithm, Parameters
from .runs import run_of
from .sources import FEATURES, RASTER_OR_POLYGONS, Reference


def _measures() -> dict[str, str]:
    return {
        "KAPPA": tr("Kappa"),
        "F_MEASURE": tr("F-measure"),
        "ACCURACY": tr("Overall accuracy"),
        "PRECISION": tr("Precision"),
        "RECALL": tr("Recall"),
        "TRUE_POSITIVES": tr("Hits"),
        "FALSE_POSITIVES": tr("False alarms"),
        "FALSE_NEGATIVES": tr("Misses"),
        "TRUE_NEGATIVES": tr("Unchanged in both"),
    }


class Accuracy(EngineAlgorithm):
    def name(self) -> str:
        return "accuracy"

    def displayName(self) -> str:
        return tr("Assess accuracy")

    def shortHelpString(self) -> str:
        return tr(
            "Compares a change map with a reference, and maps the hits, misses and false alarms.\n"
            "The reference can be a raster with 0 for unchanged and 1 or 255 for changed. Its "
            "NoData is left out. It can also be polygons or points, with or without a class "
            "field.\n"
            "Leave the class field blank to find it automatically. If the field holds 1 and 0, or "
            "yes and no, give its name. Otherwise add the values that mean changed, as in "
            "class=water,flood. Give none if every feature is changed."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.addParameter(QgsProcessingParameterRasterLayer("CHANGE", tr("Change map")))
        types = [*RASTER_OR_POLYGONS, *FEATURES]
        self.addParameter(Reference("REFERENCE", tr("Reference"), types=types))
        self.addParameter(QgsProcessingParameterString("FIELD", tr("Class field"), optional=True))
        self.addParameter(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Agreement"), optional=True)
        )
        for name, label in _measures().items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        change = self.raster(parameters, "CHANGE", context)
        return {
            "change": region_path(change),
            "folder": run_of(change),
            "reference": self.labels(parameters, "REFERENCE", context),
            "field": self.parameterAsString(parameters, "FIELD", context).strip() or None,
            "out": self.destinations.paths.get("OUTPUT"),
        }

    def outputs(self, answer: dict[str, Any], feedback: QgsProcessingFeedback) -> Parameters:
        outputs = super().outputs(answer, feedback)
        if answer["field"]:
            feedback.pushInfo(tr("Class field: {0}").format(answer["field"]))
        for name, label in _measures().items():
            feedback.pushInfo(f"{label}: {round(outputs[name], 4)}")
        return outputs
