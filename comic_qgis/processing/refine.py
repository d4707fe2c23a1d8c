"""`comic:refine`."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from comic_engine import Result
from comic_engine.interfaces.plugin import same_file, style_path, workspace

from ..resources import tr
from .base import Parameters
from .runs import RunAlgorithm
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
            "Corrects the map of an earlier run and writes it as a new run. What is left blank "
            "stays as that run has it.\n"
            "Kinds to keep are numbers such as 1,3, as the detection's log lists them, or none. "
            "Examples are points, polygons or a table of coordinates, with a field 'change' that "
            "holds 1 or yes where the ground changed and 0 or no where it did not. The map obeys "
            "them, and learns from them wherever the ground is alike."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        number, kinds = QgsProcessingParameterNumber, QgsProcessingParameterNumber.Type
        raster, size = QgsProcessingParameterRasterDestination, {"optional": True, "minValue": 0}
        folder = QgsProcessingParameterFile.Behavior.Folder
        for parameter in (
            QgsProcessingParameterFile("FOLDER", tr("Run folder"), folder),
            QgsProcessingParameterString("KEEP", tr("Kinds to keep"), optional=True),
            Labels("EXAMPLES", tr("Examples"), FEATURES, optional=True),
            number("THRESHOLD", tr("Threshold"), kinds.Double, optional=True),
            number("MIN_PATCH", tr("Minimum patch size, in pixels"), kinds.Integer, **size),
            number("MIN_HECTARES", tr("Minimum patch size, in hectares"), kinds.Double, **size),
            QgsProcessingParameterBoolean("RESET", tr("Start from the first map"), False, True),
            raster("CHANGE", tr("Change"), optional=True),
            raster("KINDS", tr("Kinds of change"), optional=True, createByDefault=False),
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Corrected run"), optional=True),
        ):
            self.addParameter(parameter)
        self.add_figures()

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        self._source = Result.open(self.parameterAsFile(parameters, "FOLDER", context))
        keep, min_patch = parameters.get("KEEP"), self.number(parameters, "MIN_PATCH", context)
        if not isinstance(keep, list):
            keep = self.parameterAsString(parameters, "KEEP", context).strip() or None
        return {
            "folder": str(self._source.folder),
            "out": self.run_folder(),
            "keep": keep,
            "examples": self.labels(parameters, "EXAMPLES", context),
            "threshold": self.number(parameters, "THRESHOLD", context),
            "min_patch": None if min_patch is None else round(min_patch),
            "min_hectares": self.number(parameters, "MIN_HECTARES", context),
            "reset": self.parameterAsBoolean(parameters, "RESET", context),
        }

    def outputs(self, answer: dict[str, Any], feedback: QgsProcessingFeedback) -> Parameters:
        """The new run is whole in its folder, so a map that is asked for elsewhere is a copy."""
        result = Result.open(answer["folder"])
        spared = [str(path) for run in (self._source, result) for path in run.paths().values()]
        for name, role in self.roles.items():
            source, target = result.path(role), self.destinations.paths.get(name)
            if source and target and not same_file(source, target):
                _copy_map(source, Path(target).absolute(), spared)
        return super().outputs(answer, feedback)


def _copy_map(source: Path, target: Path, spared: list[str]) -> None:
    copies = {style_path(target): style_path(source), target: source}
    with workspace(list(copies), spared, overwrite=True) as space:
        for copy, original in copies.items():
            shutil.copyfile(original, space.staged(copy))
        space.publish()
