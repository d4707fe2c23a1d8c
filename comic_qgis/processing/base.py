"""What the algorithms share: reading their inputs, and calling the engine."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    NULL,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QIcon

from comic_engine import Cancelled, ComicError, Progress
from comic_engine.interfaces.plugin import redact

from ..layers import labels_path
from ..resources import icon
from ..results.finding import current_revision
from ..runtime.engine import call_engine
from .destinations import Destinations
from .sources import on_disk

Parameters = dict[str, Any]

ACTIVE_RUNS: list[QgsProcessingFeedback] = []


class EngineAlgorithm(QgsProcessingAlgorithm):
    """Runs the engine task that has the algorithm's name."""

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        """The task's arguments. Layers are read here, before the work leaves their thread."""
        raise NotImplementedError

    def outputs(self, answer: dict[str, Any], feedback: QgsProcessingFeedback) -> Parameters:
        for warning in answer.get("warnings", []):
            feedback.pushWarning(warning)
        declared = {output.name() for output in self.outputDefinitions()}
        found = {key.upper(): value for key, value in answer.items() if key.upper() in declared}
        return {**found, **self.destinations.paths}

    def createInstance(self) -> EngineAlgorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return icon()

    def preprocessParameters(self, parameters: Parameters) -> Parameters:
        """The history names a layer by its file, which a later correction may have replaced."""
        outputs = {output.name() for output in self.destinationParameterDefinitions()}
        return {
            name: current_revision(value)
            if isinstance(value, str) and name not in outputs
            else value
            for name, value in parameters.items()
        }

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, _: QgsProcessingFeedback
    ) -> bool:
        # Raised later: some versions of QGIS bury an exception from here in a general message.
        self._refusal = None
        self.destinations = Destinations(self, parameters, context)
        try:
            self._arguments = {**self.arguments(parameters, context), "overwrite": True}
        except ComicError as error:
            self._refusal = redact(str(error))
        return True

    def processAlgorithm(
        self, _: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        if self._refusal:
            raise QgsProcessingException(self._refusal)
        shown = None

        def show(progress: Progress) -> None:
            nonlocal shown
            feedback.setProgress(100 * progress.fraction)
            step = progress.stage, int(progress.fraction * 10), progress.seconds_remaining is None
            if progress.message:
                feedback.pushInfo(progress.message)
            elif shown is None or step[0] != shown[0] or (step != shown and not step[2]):
                shown = step
                feedback.setProgressText(str(progress))

        ACTIVE_RUNS.append(feedback)
        try:
            answer = call_engine(self.name(), self._arguments, show, feedback.isCanceled)
            outputs = self.outputs(answer, feedback)
        except Cancelled:
            return {}
        except ComicError as error:
            raise QgsProcessingException(str(error)) from None
        finally:
            ACTIVE_RUNS.remove(feedback)
        self.destinations.open(self, context, answer.get("folder"))
        return outputs

    def raster(
        self, parameters: Parameters, name: str, context: QgsProcessingContext
    ) -> QgsRasterLayer:
        layer = self.parameterAsRasterLayer(parameters, name, context)
        if layer is None:
            raise ComicError(self.invalidRasterError(parameters, name))
        return layer

    def layer(
        self, parameters: Parameters, name: str, context: QgsProcessingContext
    ) -> QgsMapLayer | None:
        """An optional layer. One that is given but cannot be opened is never just skipped."""
        layer = self.parameterAsLayer(parameters, name, context)
        if layer is None and is_given(parameters, name):
            raise ComicError(self.invalidSourceError(parameters, name))
        return layer

    def labels(
        self, parameters: Parameters, name: str, context: QgsProcessingContext
    ) -> str | None:
        """The path of an optional input whose features carry a class."""
        if path := on_disk(parameters.get(name), context):
            return path
        layer = self.layer(parameters, name, context)
        return None if layer is None else labels_path(layer)

    def number(
        self, parameters: Parameters, name: str, context: QgsProcessingContext
    ) -> float | None:
        given = is_given(parameters, name)
        return float(self.parameterAsDouble(parameters, name, context)) if given else None


def is_given(parameters: Parameters, name: str) -> bool:
    value = parameters.get(name)
    return value is not None and value != "" and value != NULL
