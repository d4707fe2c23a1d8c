"""`comic:report`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ..resources import tr
from .base import EngineAlgorithm, Parameters
from .runs import named_run, run_parameters


class Report(EngineAlgorithm):
    def name(self) -> str:
        return "report"

    def displayName(self) -> str:
        return tr("Report on a run")

    def shortHelpString(self) -> str:
        return tr(
            "Writes one self-contained HTML page for an earlier run: the map over the imagery, "
            "the impact, the area by kind, the reliability, the spot check and the largest "
            "patches. If the run's images are missing, the map is drawn without them."
        )

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for parameter in run_parameters("RUN"):
            self.addParameter(parameter)
        for name, label in (
            ("TITLE", tr("Title")),
            ("AUTHOR", tr("Author or organisation")),
            ("PRE_DATE", tr("Date of the before image, as YYYY-MM-DD")),
            ("POST_DATE", tr("Date of the after image, as YYYY-MM-DD")),
        ):
            self.addParameter(QgsProcessingParameterString(name, label, optional=True))
        self.addParameter(
            QgsProcessingParameterFileDestination("OUTPUT", tr("Report"), tr("HTML files (*.html)"))
        )

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        return {
            "folder": named_run(self, parameters, "RUN", context),
            "out": self.destinations.paths.get("OUTPUT"),
            **{
                name.lower(): self.parameterAsString(parameters, name, context) or None
                for name in ("TITLE", "AUTHOR", "PRE_DATE", "POST_DATE")
            },
        }
