"""`comic:polygons`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorDestination,
)

from ..layers import region_path
from ..resources import tr
from .base import EngineAlgorithm, Parameters
from .option_parameters import POLYGONS


class Polygons(EngineAlgorithm):
    def name(self) -> str:
        return "polygons"

    def displayName(self) -> str:
        return tr("Change patches to polygons")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a GeoPackage with one polygon for each patch of a change map, its area on the "
            "ellipsoid, and its mean evidence. The evidence comes from the difference map: by "
            "default, the difference.tif beside the change map."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        raster = QgsProcessingParameterRasterLayer
        self.addParameter(raster("CHANGE", tr("Change map")))
        self.addParameter(raster("DIFFERENCE", tr("Difference map"), optional=True))
        self.addParameter(
            QgsProcessingParameterVectorDestination("OUTPUT", tr("Patches"), POLYGONS)
        )
        self.addOutput(QgsProcessingOutputNumber("PATCHES", tr("Number of patches")))
        self.addOutput(QgsProcessingOutputNumber("CHANGED_HECTARES", tr("Changed hectares")))

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        difference = self.layer(parameters, "DIFFERENCE", context)
        return {
            "change": region_path(self.raster(parameters, "CHANGE", context)),
            "difference": None if difference is None else region_path(difference),
            "out": self.parameterAsOutputLayer(parameters, "OUTPUT", context),
        }
