"""New layers, which QGIS puts beside the selected one: even in a run's group, or a hidden one."""

from __future__ import annotations

from qgis.core import (
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from .finding import OUTPUT, ROLE, is_result
from .layers import MEMBERS


class Arrivals(QObject):
    """It moves them out, or they would be hidden with the group."""

    #: The layers that have just been added, other than by a run or by opening a project.
    arrived = pyqtSignal(list)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._ids: list[str] = []
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._place)

    def note(self, layers: list[QgsMapLayer]) -> None:
        # Those of a project that is being opened have their rows already.
        root = QgsProject.instance().layerTreeRoot()
        new = [x for x in layers if root.findLayer(x.id()) is None and not x.customProperty(ROLE)]
        self._ids += [layer.id() for layer in new]
        self._timer.start(0)

    def stop(self) -> None:
        self._timer.stop()

    def _place(self) -> None:
        root, ids, self._ids = QgsProject.instance().layerTreeRoot(), self._ids, []
        layers = [node.layer() for node in map(root.findLayer, ids) if node is not None]
        layers = [layer for layer in layers if layer is not None]
        for layer in layers:
            if (node := _astray(root.findLayer(layer.id()), ids)) is not None:
                is_image = isinstance(layer, QgsRasterLayer) and not is_result(layer)
                root.insertChildNode(place_for_image() if is_image else 0, node.clone())
                node.parent().removeChildNode(node)
        if layers:
            self.arrived.emit(layers)


def place_for_image() -> int:
    """The row of the layer tree above the other images, and below the runs and vector layers."""
    rows = QgsProject.instance().layerTreeRoot().children()
    place = max((index + 1 for index, row in enumerate(rows) if _holds_a_run(row)), default=0)
    for row in rows[place:]:
        layer = row.layer() if isinstance(row, QgsLayerTreeLayer) else None
        if layer is None or not (isinstance(layer, QgsVectorLayer) or is_result(layer)):
            break
        place += 1
    return place


def _holds_a_run(node: QgsLayerTreeNode) -> bool:
    return bool(node.customProperty(MEMBERS)) or any(map(_holds_a_run, node.children()))


def _astray(node: QgsLayerTreeLayer, new: list[str]) -> QgsLayerTreeNode | None:
    """The row to move, if any: the layer's own, or the group that QGIS made for a file's layers."""
    group, layer = node.parent(), node.layer()
    if members := group.customProperty(MEMBERS, "").split():
        return None if layer.id() in members else node
    outer = group.parent()
    if (
        outer is not None
        and outer.customProperty(MEMBERS)
        and set(group.findLayerIds()) <= set(new)
    ):
        return group
    from_processing = layer.customProperty(ROLE) == OUTPUT
    return node if from_processing and not group.isVisible() else None
