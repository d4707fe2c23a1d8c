"""`comic:threshold`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputNumber,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ..layers import region_path
from ..resources import tr
from .base import EngineAlgorithm, Parameters
from .runs import run_of


class Threshold(EngineAlgorithm):
    def name(self) -> str:
        return "threshold"

    def displayName(self) -> str:
        return tr("Threshold a difference map")

    def shortHelpString(self) -> str:
        return tr(
            "Marks as changed the pixels of a difference map that are above a threshold. The "
            "default is the threshold of the detection. Patches smaller than the minimum are "
            "removed. Pixels belong to one patch when they share an edge."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        number, kinds = QgsProcessingParameterNumber, QgsProcessingParameterNumber.Type
        self.addParameter(QgsProcessingParameterRasterLayer("DIFFERENCE", tr("Difference map")))
        self.addParameter(number("THRESHOLD", tr("Threshold"), kinds.Double, optional=True))
        self.addParameter(
            number("MIN_PATCH", tr("Minimum patch size, in pixels"), kinds.Integer, 0, True, 0)
        )
        self.addParameter(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Thresholded change"))
        )
        self.addOutput(QgsProcessingOutputNumber("CHANGED_PIXELS", tr("Changed pixels")))
        self.addOutput(QgsProcessingOutputNumber("CHANGED_HECTARES", tr("Changed hectares")))

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        difference = self.raster(parameters, "DIFFERENCE", context)
        return {
            "difference": region_path(difference),
            "folder": run_of(difference),
            "threshold": self.number(parameters, "THRESHOLD", context),
            "min_patch": self.parameterAsInt(parameters, "MIN_PATCH", context),
            "out": self.destinations.required("OUTPUT"),
        }
