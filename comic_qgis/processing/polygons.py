"""`comic:polygons`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorDestination,
)

from ..layers import region_path
from ..resources import tr
from .base import EngineAlgorithm, Parameters
from .runs import run_of
from .sources import POLYGONS


class Polygons(EngineAlgorithm):
    def name(self) -> str:
        return "polygons"

    def displayName(self) -> str:
        return tr("Change patches to polygons")

    def shortHelpString(self) -> str:
        return tr(
            "Writes one polygon for each patch of a change map, with its area on the ellipsoid, "
            "its position, its mean evidence and its kind. The output is a GeoPackage, Shapefile, "
            "KML or GeoJSON, or a table in CSV or XLSX.\n"
            "The evidence and the kinds come from the run that made the map. Name the difference "
            "map or the run folder only if you have moved the change map."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        raster = QgsProcessingParameterRasterLayer
        self.addParameter(raster("CHANGE", tr("Change map")))
        self.addParameter(raster("DIFFERENCE", tr("Difference map"), optional=True))
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.addParameter(
            QgsProcessingParameterFile("FOLDER", tr("Run folder"), folder, optional=True)
        )
        self.addParameter(
            QgsProcessingParameterBoolean("SMOOTH", tr("Smooth the outlines"), False, True)
        )
        self.addParameter(
            QgsProcessingParameterVectorDestination("OUTPUT", tr("Patches"), POLYGONS)
        )
        self.addOutput(QgsProcessingOutputNumber("PATCHES", tr("Number of patches")))
        self.addOutput(QgsProcessingOutputNumber("CHANGED_HECTARES", tr("Changed hectares")))

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        difference = self.layer(parameters, "DIFFERENCE", context)
        change = self.raster(parameters, "CHANGE", context)
        folder = self.parameterAsFile(parameters, "FOLDER", context)
        return {
            "change": region_path(change),
            "folder": folder or run_of(change) or run_of(difference),
            "difference": None if difference is None else region_path(difference),
            "smooth": self.parameterAsBoolean(parameters, "SMOOTH", context),
            "out": self.destinations.required("OUTPUT"),
        }
