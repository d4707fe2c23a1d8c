"""`comic:accuracy`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ..layers import region_path
from ..resources import tr
from .base import EngineAlgorithm, Parameters
from .option_parameters import RASTER_OR_POLYGONS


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
            "The reference is a polygon layer of the changed ground, or a raster with 0 for "
            "unchanged and 1 or 255 for changed. Its NoData pixels are left out."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.addParameter(QgsProcessingParameterRasterLayer("CHANGE", tr("Change map")))
        self.addParameter(
            QgsProcessingParameterMapLayer("REFERENCE", tr("Reference"), types=RASTER_OR_POLYGONS)
        )
        self.addParameter(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Agreement"), optional=True)
        )
        for name, label in _measures().items():
            self.addOutput(QgsProcessingOutputNumber(name, label))

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        return {
            "change": region_path(self.raster(parameters, "CHANGE", context)),
            "reference": region_path(self.layer(parameters, "REFERENCE", context)),
            "out": self.parameterAsOutputLayer(parameters, "OUTPUT", context) or None,
        }

    def outputs(self, answer: dict[str, Any], feedback: QgsProcessingFeedback) -> Parameters:
        outputs = super().outputs(answer, feedback)
        for name, label in _measures().items():
            feedback.pushInfo(f"{label}: {round(outputs[name], 4)}")
        return outputs
