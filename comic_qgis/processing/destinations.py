"""Where an algorithm's outputs go, and opening them, styled, once they exist."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QColor

from comic_engine import InputError
from comic_engine.interfaces.plugin import CHANGED_COLOUR, style_path

from ..layers import FOLDER_PROPERTY
from ..resources import tr
from ..results import styles
from ..results.finding import OUTPUT, give_role, role_of

#: Opaque maps, which start switched off when they would hide the change map.
BACKGROUND = ("DIFFERENCE", "TRANSLATED", "KINDS")


class Destinations:
    """Processing queues a layer when asked for its path. Here that waits until the file exists:
    the toolbox drops what is queued while preparing, and reports what is queued but not written.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        context: QgsProcessingContext,
    ) -> None:
        #: By parameter, in Processing's own spelling. Those left blank are absent.
        self.paths: dict[str, str] = {}
        #: Whether the polygons of an impact are too large to be filled.
        self.wide = False
        self._temporary: set[str] = set()
        self._to_open: dict[str, tuple[QgsProject, str]] = {}
        for definition in algorithm.destinationParameterDefinitions():
            name, value = definition.name(), parameters.get(definition.name())
            if isinstance(value, QgsProcessingOutputLayerDefinition):
                if value.destinationProject is not None:
                    self._to_open[name] = value.destinationProject, value.destinationName
                value = value.sink.staticValue() or value.sink.value(context.expressionContext())[0]
            if value == QgsProcessing.TEMPORARY_OUTPUT:
                self._temporary.add(name)
            is_layer = definition.type() in ("rasterDestination", "vectorDestination")
            find = algorithm.parameterAsOutputLayer if is_layer else algorithm.parameterAsFileOutput
            if path := find({name: value}, name, context):
                self.paths[name] = path

    def required(self, name: str) -> str:
        if name not in self.paths:
            raise InputError(tr("The output {0} is blank. Name a file for it.").format(name))
        return self.paths[name]

    def run_folder(self, name: str, files: Mapping[str, str]) -> str:
        """The folder for a run. Its temporary `files` go into it, so that the run is whole.

        Not so for a script that names the folder: its next call would replace them.
        """
        named = name in self.paths and name not in self._temporary
        folder = self.paths.setdefault(name, QgsProcessingUtils.generateTempFilename("comic"))
        if self._to_open or not named:
            for output in self._temporary & set(files):
                self.paths[output] = Path(os.path.abspath(folder), files[output]).as_posix()
        return str(folder)

    def open(
        self,
        algorithm: QgsProcessingAlgorithm,
        context: QgsProcessingContext,
        run_folder: str | None,
    ) -> None:
        opened = {name for name in self._to_open if os.path.isfile(self.paths.get(name, ""))}
        for name in opened:
            project, title = self._to_open[name]
            definition = QgsProcessingOutputLayerDefinition(self.paths[name], project)
            definition.destinationName = title
            key = algorithm.parameterAsOutputLayer({name: definition}, name, context)
            finish = Finish(run_folder, name in BACKGROUND and "CHANGE" in opened, self.wide)
            context.layerToLoadOnCompletionDetails(key).setPostProcessor(finish)


class Finish(QgsProcessingLayerPostProcessorInterface):
    """Processing opens its outputs without the style that lies beside them."""

    #: QGIS holds no Python reference to a post-processor.
    alive: list[Finish] = []

    def __init__(self, run_folder: str | None, hidden: bool, wide: bool) -> None:
        super().__init__()
        self._run_folder, self._hidden, self._wide = run_folder, hidden, wide
        self.alive.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, _context: QgsProcessingContext, _feedback: QgsProcessingFeedback
    ) -> None:
        if isinstance(layer, QgsRasterLayer):
            layer.loadNamedStyle(str(style_path(Path(layer.source()))))
        elif layer.isSpatial() and "impact" in layer.fields().names():
            styles.draw_impact(layer, self._wide)
        elif layer.isSpatial():
            styles.draw_patches(layer, QColor(CHANGED_COLOUR))
        # Processing reuses a layer that shows the same file, which may be a run's.
        give_role(layer, role_of(layer) or OUTPUT)
        if self._run_folder:
            layer.setCustomProperty(FOLDER_PROPERTY, self._run_folder)
        node = QgsProject.instance().layerTreeRoot().findLayer(layer.id())
        if node is not None and self._hidden:
            node.setItemVisibilityChecked(False)
        layer.triggerRepaint()
