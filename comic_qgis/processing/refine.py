"""`comic:refine`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ..resources import tr
from .base import Parameters
from .runs import RunAlgorithm, named_run, run_parameters
from .sources import FEATURES, Labels


class Refine(RunAlgorithm):
    folder_parameter = "OUTPUT"
    roles = {"CHANGE": "change", "KINDS": "kinds"}

    def name(self) -> str:
        return "refine"

    def displayName(self) -> str:
        return tr("Correct a run")

    def shortHelpString(self) -> str:
        return tr(
            "Corrects the map of an earlier run and writes it as a new run. A blank field "
            "keeps the value of that run.\n"
            "Kinds to keep are numbers such as 1,3, or none. The log of the detection lists them. "
            "Examples are points, polygons or a table of coordinates. They need a field 'change': "
            "1 or yes for changed, 0 or no for not changed. The map is corrected there and in "
            "similar areas."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        number, kinds = QgsProcessingParameterNumber, QgsProcessingParameterNumber.Type
        raster, size = QgsProcessingParameterRasterDestination, {"optional": True, "minValue": 0}
        for parameter in (
            *run_parameters("RUN"),
            QgsProcessingParameterString("KEEP", tr("Kinds to keep"), optional=True),
            Labels("EXAMPLES", tr("Examples"), FEATURES, optional=True),
            number("THRESHOLD", tr("Threshold"), kinds.Double, optional=True),
            number("MIN_PATCH", tr("Minimum patch size, in pixels"), kinds.Integer, **size),
            number("MIN_HECTARES", tr("Minimum patch size, in hectares"), kinds.Double, **size),
            QgsProcessingParameterBoolean("RESET", tr("Start from the first map"), False, True),
            raster("CHANGE", tr("Corrected change"), optional=True),
            raster("KINDS", tr("Corrected kinds"), optional=True, createByDefault=False),
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Corrected run"), optional=True),
        ):
            self.addParameter(parameter)
        self.add_figures()

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        keep, min_patch = parameters.get("KEEP"), self.number(parameters, "MIN_PATCH", context)
        if not isinstance(keep, list):
            keep = self.parameterAsString(parameters, "KEEP", context).strip() or None
        return {
            "folder": named_run(self, parameters, "RUN", context),
            **self.run_arguments(),
            "keep": keep,
            "examples": self.labels(parameters, "EXAMPLES", context),
            "threshold": self.number(parameters, "THRESHOLD", context),
            "min_patch": None if min_patch is None else round(min_patch),
            "min_hectares": self.number(parameters, "MIN_HECTARES", context),
            "reset": self.parameterAsBoolean(parameters, "RESET", context),
        }
