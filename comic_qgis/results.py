"""A run's layers in the project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayerTreeGroup,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtGui import QColor

from comic_engine import InputError, Result
from comic_engine.interfaces.plugin import CHANGED_COLOUR, same_file

from .resources import tr


def layer_of(path: Path | str) -> QgsRasterLayer | None:
    """The project's raster layer that shows a file, if any."""
    for layer in QgsProject.instance().mapLayers().values():
        if isinstance(layer, QgsRasterLayer) and same_file(layer.source(), path):
            return layer
    return None


class RunLayers:
    """Layers are found by id when needed, since the user may remove them at any time."""

    def __init__(self, result: Result, title: str | None = None) -> None:
        self.result, self.change_path = result, result.change
        names = result.run.inputs.pre.name, result.run.inputs.post.name
        self.title = title or tr("COMIC: {0} → {1}").format(*names)
        self.threshold = result.run.decision.threshold
        self._ids: dict[str, str] = {}

    def load(self) -> None:
        """Add the maps as a group; QGIS takes their styles from the files beside them."""
        translated = self.result.path("translated")
        maps = {
            "translated": (translated, tr("Translated image")),
            "difference": (self.result.difference, tr("Difference")),
            "change": (self.result.change, tr("Change")),
        }
        layers = {
            role: layer_of(path) or self._open(path, name)
            for role, (path, name) in maps.items()
            if path is not None and (role != "translated" or path.exists())
        }
        for role, layer in layers.items():
            if QgsProject.instance().mapLayer(layer.id()):
                self._ids[role] = layer.id()
            else:
                self._add(role, layer)
        # Both are opaque, and would hide the images that the change is judged against.
        for role in ("translated", "difference"):
            self._set_visible(role, False)

    def layer(self, role: str) -> QgsRasterLayer | None:
        return QgsProject.instance().mapLayer(self._ids.get(role, ""))

    def image(self, side: str) -> QgsRasterLayer:
        """An input as the project shows it, or else opened afresh."""
        image = getattr(self.result.run.inputs, side)
        return layer_of(image.path) or self._open(image.path, image.name)

    def to_canvas(self, canvas: QgsMapCanvas) -> QgsCoordinateTransform:
        layer = self.layer("difference")
        crs = QgsCoordinateReferenceSystem.fromWkt(self.result.run.grid.crs)
        crs = crs if layer is None else layer.crs()
        return QgsCoordinateTransform(
            crs, canvas.mapSettings().destinationCrs(), QgsProject.instance()
        )

    def from_canvas(self, canvas: QgsMapCanvas) -> QgsCoordinateTransform:
        forward = self.to_canvas(canvas)
        return QgsCoordinateTransform(
            forward.destinationCrs(), forward.sourceCrs(), forward.context()
        )

    def preview_threshold(self, threshold: float) -> None:
        """Show what a threshold would flag, by restyling the difference map. Nothing is written."""
        layer = self.layer("trial")
        if layer is None:
            layer = self._open(self.result.difference, tr("Change (not yet applied)"))
            self._add("trial", layer)
            self._set_visible("change", False)
        ramp = QgsColorRampShader()
        ramp.setColorRampType(QgsColorRampShader.Type.Discrete)
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(threshold, QColor(0, 0, 0, 0), tr("Unchanged")),
                QgsColorRampShader.ColorRampItem(
                    float("inf"), QColor(CHANGED_COLOUR), tr("Changed")
                ),
            ]
        )
        shader = QgsRasterShader()
        shader.setRasterShaderFunction(ramp)
        layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
        layer.triggerRepaint()

    def end_preview(self) -> None:
        if self.layer("trial") is not None:
            QgsProject.instance().removeMapLayer(self._ids["trial"])
            self._set_visible("change", True)

    def show_change(self, path: Path, threshold: float) -> None:
        """Put a new change map on top. The earlier one stays, hidden."""
        self.end_preview()
        self._set_visible("change", False)
        self._add("change", self._open(path, tr("Change (threshold {0:.3g})").format(threshold)))
        self.change_path, self.threshold = path, threshold

    def remove(self) -> None:
        group = self._group()
        loaded = [layer for layer in map(self.layer, self._ids) if layer is not None]
        QgsProject.instance().removeMapLayers([layer.id() for layer in loaded])
        if group is not None and not group.children():
            group.parent().removeChildNode(group)

    def _open(self, path: Path | str, name: str) -> QgsRasterLayer:
        options = QgsRasterLayer.LayerOptions()
        options.skipCrsValidation = True
        layer = QgsRasterLayer(str(path), name, "gdal", options)
        if not layer.isValid():
            raise InputError(
                tr("'{0}' is missing or damaged. Restore it, or run again.").format(path)
            )
        before = layer_of(self.result.run.inputs.pre.path)
        if before is not None and not layer.crs().isValid():
            layer.setCrs(before.crs())
        return layer

    def _add(self, role: str, layer: QgsRasterLayer) -> None:
        project, group = QgsProject.instance(), self._group()
        if group is None:
            group = project.layerTreeRoot().insertGroup(0, self.title)
        project.addMapLayer(layer, False)
        group.insertLayer(0, layer)
        self._ids[role] = layer.id()

    def _group(self) -> QgsLayerTreeGroup | None:
        nodes = map(QgsProject.instance().layerTreeRoot().findLayer, self._ids.values())
        groups = (node.parent() for node in nodes if node is not None)
        return next((group for group in groups if group.parent() is not None), None)

    def _set_visible(self, role: str, visible: bool) -> None:
        node = QgsProject.instance().layerTreeRoot().findLayer(self._ids.get(role, ""))
        if node is not None:
            node.setItemVisibilityChecked(visible)
