"""`comic:report`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
)

from ..resources import tr
from .base import EngineAlgorithm, Parameters


class Report(EngineAlgorithm):
    def name(self) -> str:
        return "report"

    def displayName(self) -> str:
        return tr("Report on a run")

    def shortHelpString(self) -> str:
        return tr(
            "Writes one self-contained HTML page for an earlier run: the map over the imagery, "
            "the area by kind, the reliability, the spot check and the largest patches, with the "
            "method in an appendix. If the run's images are gone, the map is drawn alone."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.addParameter(QgsProcessingParameterFile("FOLDER", tr("Run folder"), folder))
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", tr("Report"), tr("HTML files (*.html)"))
        )

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        return {
            "folder": self.parameterAsFile(parameters, "FOLDER", context),
            "out": self.destinations.paths.get("OUTPUT"),
        }
