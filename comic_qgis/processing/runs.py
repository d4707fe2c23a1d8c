"""What the algorithms that write a whole run share, and finding the run that a map came from."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterLayer,
)

from comic_engine import InputError, Result
from comic_engine.interfaces.plugin import FILE_NAMES, doubts_of, same_file

from ..layers import FOLDER_PROPERTY
from ..resources import tr
from ..results.finding import CURRENT_ENTRY, run_behind
from .base import EngineAlgorithm, Parameters
from .sources import open_project

#: The run of each map written since QGIS started. A model puts each output in a folder of its own.
FOLDERS: dict[str, Path] = {}


class RunAlgorithm(EngineAlgorithm):
    #: The parameter for the run's folder, and those for its files with their roles.
    folder_parameter: str
    roles: Mapping[str, str]

    def add_figures(self) -> None:
        self.addOutput(QgsProcessingOutputNumber("THRESHOLD", tr("Threshold")))
        self.addOutput(QgsProcessingOutputNumber("CHANGED_HECTARES", tr("Changed hectares")))
        self.addOutput(QgsProcessingOutputString("SUMMARY", tr("Summary")))
        self.addOutput(QgsProcessingOutputString("RELIABILITY", tr("Reliability")))

    def run_arguments(self) -> dict[str, Any]:
        """Where the engine is to write."""
        files = {name: FILE_NAMES[role] for name, role in self.roles.items()}
        folder = self.destinations.run_folder(self.folder_parameter, files)
        paths = self.destinations.paths
        named = {role: paths[name] for name, role in self.roles.items() if name in paths}
        return {"out": folder, "destinations": named}

    def outputs(self, answer: dict[str, Any], feedback: QgsProcessingFeedback) -> Parameters:
        result = Result.open(answer["folder"])
        outcome = result.run.result
        feedback.pushInfo(result.summary)
        for kind in result.run.kinds:
            size = tr("{0:,} pixels").format(kind.pixels)
            if kind.hectares is not None:
                size = tr("{0:,.1f} ha").format(kind.hectares)
            state = tr("kept") if kind.kept else tr("left out")
            feedback.pushInfo(tr("Kind {0}: {1}, {2}, {3}").format(kind.id, kind.name, size, state))
        for text in dict.fromkeys(
            [*doubts_of(result), *result.warnings, *answer.get("warnings", [])]
        ):
            feedback.pushWarning(text)
        for name, role in self.roles.items():
            asked, path = self.destinations.paths.get(name), result.path(role)
            # A model's next step must not take the earlier file for this run's.
            if asked and path and not same_file(asked, path):
                text = tr("'{0}' is in use, and was not replaced. Close it, and run again.")
                raise InputError(text.format(asked))
        files = {
            name: self.destinations.paths.get(name) or path.as_posix()
            for name, role in self.roles.items()
            if (path := result.path(role))
        }
        FOLDERS.update(dict.fromkeys(map(os.path.realpath, files.values()), result.folder))
        return {
            **files,
            self.folder_parameter: self.destinations.paths[self.folder_parameter],
            "THRESHOLD": result.run.decision.threshold,
            "CHANGED_HECTARES": outcome.changed_hectares,
            "SUMMARY": result.summary,
            "RELIABILITY": outcome.reliability,
        }


def run_parameters(name: str) -> list[QgsProcessingParameterDefinition]:
    """An earlier run, by its layer or by `FOLDER`. The dialog starts on the panel's run."""
    layer = QgsProcessingParameterRasterLayer(name, tr("Change map of the run"), optional=True)
    if (project := open_project()) is not None:
        current = project.readEntry(*CURRENT_ENTRY)[0]
        if project.mapLayer(current) is not None:
            layer.setGuiDefaultValueOverride(current)
    kind, label = QgsProcessingParameterFile.Behavior.Folder, tr("Or the folder of a run")
    folder = QgsProcessingParameterFile("FOLDER", label, kind, optional=True)
    folder.setHelp(tr("If you give a folder, the change map is ignored."))
    return [layer, folder]


def named_run(
    algorithm: EngineAlgorithm, parameters: Parameters, name: str, context: QgsProcessingContext
) -> str:
    """The folder of the run that `run_parameters` name."""
    if folder := algorithm.parameterAsFile(parameters, "FOLDER", context):
        return str(folder)
    change = algorithm.layer(parameters, name, context)
    result = None if change is None else run_behind(change)
    if folder := run_of(change) or (result and result.folder):
        return str(folder)
    raise InputError(tr("Give the folder of a COMIC run, or the change map of one."))


def run_of(layer: QgsMapLayer | None) -> str | None:
    """The folder of the run that made a map, unless another run has replaced it since."""
    if layer is None:
        return None
    source = layer.source()
    folder = FOLDERS.get(os.path.realpath(source)) or layer.customProperty(FOLDER_PROPERTY)
    with contextlib.suppress(InputError):
        if folder and any(same_file(source, p) for p in _files(Result.open(folder))):
            return str(folder)
    return None


def _files(result: Result) -> list[Path]:
    return [*result.sources().values(), *filter(None, map(result.path, result.run.outputs))]
