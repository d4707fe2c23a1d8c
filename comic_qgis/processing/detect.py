"""`comic:detect`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingUtils,
)

from comic_engine import Result

from ..layers import image_options, raster_path
from ..resources import tr
from ..settings import Settings
from .base import EngineAlgorithm, Parameters
from .option_parameters import OPTIONS, parameter_for, read_options

RASTERS = {"DIFFERENCE": "difference", "CHANGE": "change", "TRANSLATED": "translated"}
FILES = {"REPORT": "report", "SAVE_MODEL": "model"}


class Detect(EngineAlgorithm):
    def name(self) -> str:
        return "detect"

    def displayName(self) -> str:
        return tr("Detect change")

    def shortHelpString(self) -> str:
        return tr(
            "Maps what changed between two images of the same place, even from different sensors, "
            "such as optical and radar. It needs no labels and no tuning, and the images may "
            "differ in CRS, pixel size, extent and bands.\n"
            "The difference map is the evidence for change: higher is more changed. The change "
            "map holds 1 for changed and 0 for unchanged. The run folder holds run.json and the "
            "fitted model, and can be opened in the COMIC results panel."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        raster, file = (
            QgsProcessingParameterRasterDestination,
            QgsProcessingParameterFileDestination,
        )
        on_request = {"optional": True, "createByDefault": False}
        for parameter in (
            QgsProcessingParameterRasterLayer("PRE", tr("Before image")),
            QgsProcessingParameterRasterLayer("POST", tr("After image")),
            *map(parameter_for, OPTIONS),
            raster("DIFFERENCE", tr("Difference"), optional=True),
            raster("CHANGE", tr("Change"), optional=True),
            raster("TRANSLATED", tr("Translated image"), **on_request),
            file("REPORT", tr("Report"), tr("HTML files (*.html)"), **on_request),
            file("SAVE_MODEL", tr("Fitted model"), tr("COMIC models (*.npz)"), **on_request),
            QgsProcessingParameterFolderDestination("FOLDER", tr("Run folder"), optional=True),
        ):
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputNumber("THRESHOLD", tr("Threshold")))
        self.addOutput(QgsProcessingOutputNumber("CHANGED_HECTARES", tr("Changed hectares")))
        self.addOutput(QgsProcessingOutputString("SUMMARY", tr("Summary")))

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        pre, post = (self.raster(parameters, name, context) for name in ("PRE", "POST"))
        paths = {"pre": raster_path(pre), "post": raster_path(post)}
        self._destinations = {
            **{
                key: self.parameterAsOutputLayer(parameters, n, context)
                for n, key in RASTERS.items()
            },
            **{key: self.parameterAsFileOutput(parameters, n, context) for n, key in FILES.items()},
        }
        options = {
            **Settings.load().as_options(),
            **image_options(pre, "pre"),
            **image_options(post, "post"),
            **read_options(self, parameters, context),
            **{key: bool(self._destinations[key]) for key in ("translated", "report")},
        }
        folder = self.parameterAsFileOutput(parameters, "FOLDER", context)
        folder = folder or QgsProcessingUtils.generateTempFilename("comic")
        return {**paths, "out": folder, "options": options, "destinations": self._destinations}

    def outputs(self, answer: dict[str, Any], feedback: QgsProcessingFeedback) -> Parameters:
        result = Result.open(answer["folder"])
        feedback.pushInfo(result.summary)
        for warning in result.warnings:
            feedback.pushWarning(warning)
        return {
            **{
                name: self._destinations[key] or str(result.path(key))
                for name, key in {**RASTERS, **FILES}.items()
                if result.path(key)
            },
            "FOLDER": answer["folder"],
            "THRESHOLD": result.run.decision.threshold,
            "CHANGED_HECTARES": result.run.result.changed_hectares,
            "SUMMARY": result.summary,
        }
