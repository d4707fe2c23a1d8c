"""What the algorithms share: calling the engine, and styling what it writes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QIcon

from comic_engine import Cancelled, ComicError, Progress
from comic_engine.interfaces.plugin import style_path

from ..resources import icon
from ..runtime.engine import call_engine

Parameters = dict[str, Any]

ACTIVE_RUNS: list[QgsProcessingFeedback] = []


class StyleLoader(QgsProcessingLayerPostProcessorInterface):
    """Processing opens its outputs without the style that lies beside them."""

    #: QGIS holds no Python reference to a post-processor.
    alive: list[StyleLoader] = []

    def postProcessLayer(
        self, layer: QgsMapLayer, _context: QgsProcessingContext, _feedback: QgsProcessingFeedback
    ) -> None:
        layer.loadNamedStyle(str(style_path(Path(layer.source()))))
        layer.triggerRepaint()


class EngineAlgorithm(QgsProcessingAlgorithm):
    """Runs the engine task that has the algorithm's name."""

    def arguments(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, Any]:
        """The task's arguments. Layers are read here, before the work leaves their thread."""
        raise NotImplementedError

    def outputs(self, answer: dict[str, Any], feedback: QgsProcessingFeedback) -> Parameters:
        return {key.upper(): value for key, value in answer.items()}

    def createInstance(self) -> EngineAlgorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return icon()

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, _: QgsProcessingFeedback
    ) -> bool:
        # Raised later: some versions of QGIS bury an exception from here in a general message.
        self._refusal = None
        try:
            self._arguments = {**self.arguments(parameters, context), "overwrite": True}
        except ComicError as error:
            self._refusal = str(error)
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
        except Cancelled:
            return {}
        except ComicError as error:
            raise QgsProcessingException(str(error)) from None
        finally:
            ACTIVE_RUNS.remove(feedback)
        outputs = self.outputs(answer, feedback)
        for path in filter(lambda value: isinstance(value, str), outputs.values()):
            styled = path.lower().endswith((".tif", ".tiff")) and style_path(Path(path)).exists()
            if styled and context.willLoadLayerOnCompletion(path):
                StyleLoader.alive.append(StyleLoader())
                details = context.layerToLoadOnCompletionDetails(path)
                details.setPostProcessor(StyleLoader.alive[-1])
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


def is_given(parameters: Parameters, name: str) -> bool:
    value = parameters.get(name)
    return value is not None and value != "" and value != NULL
