"""Having the panel follow what the user selects and ticks in the layer tree."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsLayerTreeNode, QgsProject
from qgis.gui import QgsLayerTreeView
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import QWidget

from ...results.run import Run
from ...results.runs import Runs


class TreeFollower(QObject):
    """It acts once QGIS has finished with the tree, and only while the panel is open."""

    def __init__(
        self, panel: QWidget, view: QgsLayerTreeView, runs: Runs, work_on: Callable[..., None]
    ) -> None:
        super().__init__(panel)
        self._panel, self._view, self._runs, self._work_on = panel, view, runs, work_on
        self._ticked: Run | None = None
        self._selection, self._ticks = QTimer(self), QTimer(self)
        for timer, slot in ((self._selection, self.follow), (self._ticks, self._follow_ticks)):
            timer.setSingleShot(True)
            timer.timeout.connect(slot)
        view.selectionModel().currentChanged.connect(self._selected)
        view.clicked.connect(self._selected)
        QgsProject.instance().layerTreeRoot().visibilityChanged.connect(self._visibility_changed)
        runs.switched.connect(self._switched)
        runs.loaded.connect(self._loaded)
        # QGIS itself moves the selection on removing a layer and on opening a project.
        QgsProject.instance().layerTreeRoot().removedChildren.connect(self._ignore_selection)
        QgsProject.instance().readProject.connect(self._ignore_selection)

    def follow(self) -> None:
        """Work on the run that is selected, which may be one that Processing has just loaded."""
        self._runs.scan()
        node = self._view.currentNode()
        run = None if node is None else self._runs.at(node)
        if run is not None and run is not self._runs.current:
            self._work_on(run)

    def _loaded(self, run: Run) -> None:
        if self._following():
            self._work_on(run)

    def _selected(self, *_: Any) -> None:
        # A click on a tick box selects its row too, but means only the tick.
        if self._following() and not self._ticks.isActive():
            self._selection.start(0)

    def _ignore_selection(self, *_: Any) -> None:
        self._selection.stop()

    def _visibility_changed(self, node: QgsLayerTreeNode) -> None:
        if self._following():
            self._ticked = self._runs.at(node)
            self._selection.stop()
            self._ticks.start(0)

    def _follow_ticks(self) -> None:
        shown = [run for run in self._runs.all if run.layers.visible]
        if shown and (self._ticked in shown or self._runs.current not in shown):
            run = self._ticked if self._ticked in shown else shown[-1]
            if run is not self._runs.current:
                self._work_on(run, alone=False)

    def _switched(self, run: Run | None) -> None:
        self._selection.stop()
        node = self._view.currentNode()
        other = None if node is None else self._runs.at(node)
        if run is not None and other not in (None, run):
            self._view.setCurrentLayer(run.layer("change"))
            self._selection.stop()

    def _following(self) -> bool:
        return bool(self._panel.isVisible()) and not self._runs.arranging
