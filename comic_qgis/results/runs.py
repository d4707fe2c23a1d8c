"""The project's runs, and the one that is being worked on."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTreeLayer, QgsLayerTreeNode, QgsMapLayer, QgsPathResolver, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from comic_engine import ComicError, Result
from comic_engine.interfaces.plugin import pin, same_file

from ..resources import tr
from ..runtime.tasks import Tasks
from .arrivals import Arrivals
from .finding import (
    CURRENT_ENTRY,
    OUTPUT,
    ROLE,
    current_revision,
    file_of,
    is_temporary,
    role_of,
    run_behind,
)
from .layers import NUMBERED
from .migration import carry_over_applied_map
from .run import Run

#: Polled, since a watcher on Windows would stop the user from renaming the folder.
WATCH_MILLISECONDS = 1000


class Runs(QObject):
    """A run is in the project for as long as its change or its difference map is."""

    listed = pyqtSignal()
    #: The run that is now being worked on, or None.
    switched = pyqtSignal(object)
    #: A project with a run in it was opened.
    restored = pyqtSignal()
    failed = pyqtSignal(object)
    warned = pyqtSignal(str)
    caught_up = pyqtSignal()
    blocked = pyqtSignal(str)
    #: A run whose map has just been loaded, as by Processing.
    loaded = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas, tasks: Tasks) -> None:
        super().__init__()
        self._canvas, self._tasks = canvas, tasks
        self.all: list[Run] = []
        self.current: Run | None = None
        #: True while the layer tree changes for reasons other than the user's.
        self.arranging = False
        self._preview: Run | None = None
        #: Temporary folders that nothing but their run's layers leads to.
        self._disposable: dict[Run, Path] = {}
        self._scanner, self._view = QTimer(self), QTimer(self)
        for timer, slot in ((self._scanner, self.scan), (self._view, self._view_changed)):
            timer.setSingleShot(True)
            timer.timeout.connect(slot)
        self._watch = QTimer(self)
        self._watch.timeout.connect(self._look_at_folders)
        self._watch.start(WATCH_MILLISECONDS)
        self._arrivals = Arrivals(self)
        self._arrivals.arrived.connect(self._arrived)
        project = QgsProject.instance()
        self._links: tuple[tuple[Any, Callable[..., Any]], ...] = (
            (project.layersAdded, self._arrivals.note),
            (project.layersAdded, lambda *_: self._scanner.start(0)),
            (project.layersRemoved, lambda *_: self._scanner.start(0)),
            (project.layerTreeRoot().nameChanged, lambda *_: self.listed.emit()),
            (project.projectSaved, self._project_saved),
            (project.cleared, self._forget),
            (project.readProject, lambda *_: QTimer.singleShot(0, self.restore)),
            (canvas.extentsChanged, lambda: self._view.start(100)),
        )
        for signal, receiver in self._links:
            signal.connect(receiver)
        self._redirection = QgsPathResolver.setPathPreprocessor(current_revision)

    def close(self) -> None:
        QgsPathResolver.removePathPreprocessor(self._redirection)
        for signal, slot in self._links:
            signal.disconnect(slot)
        self._scanner.stop()
        self._arrivals.stop()
        self._watch.stop()
        self._forget()

    def title(self, run: Run) -> str:
        group = run.layers.group()
        return _pair(run.result) if group is None else str(group.name())

    def at(self, node: QgsLayerTreeNode) -> Run | None:
        """The run that a row of the layer tree is a layer of, or the group of."""
        layer = node.layerId() if isinstance(node, QgsLayerTreeLayer) else None
        owners = (r for r in self.all if layer in r.layers.ids.values() or node is r.layers.group())
        return next(owners, None)

    def add(self, result: Result, *, new: bool = False, preview: bool = False) -> None:
        """Work on a run, loading it if it is not in the project. It replaces an earlier preview."""
        self.scan()
        run = self._known(result) or self._enlist(result)
        try:
            self.activate(run, tr("COMIC preview") if preview else None)
        finally:
            self.scan()
        if new and is_temporary(result):
            self._disposable[run] = result.folder
        if new and self._preview is not None and self._preview.open:
            self.remove(self._preview)
        if new:
            self._preview = run if preview else None

    def activate(self, run: Run, title: str | None = None, alone: bool = True) -> None:
        """Work on a run and show it, with the others hidden if `alone`."""
        with self._arranging():
            self._prepare(run, title)
            run.layers.show()
            for other in self.all:
                if alone and other is not run:
                    other.layers.hide()
        self._switch(run)

    def remove(self, run: Run) -> None:
        with self._arranging():
            run.layers.remove()
        self.scan()

    def restore(self) -> None:
        """Take up the runs of a project that has been opened, leaving it as it was saved."""
        project = QgsProject.instance()
        dirty = project.isDirty()
        self.scan()
        self._project_saved()
        last = project.readEntry(*CURRENT_ENTRY)[0]
        grouped = [run for run in self.all if run.layers.group() is not None]
        if grouped and self.current is None:
            run = max(grouped, key=lambda r: (last in r.layers.ids.values(), r.layers.visible))
            with self._reporting(), self._arranging():
                for other in grouped:
                    if other is run or other.layers.visible:
                        self._prepare(other)
                self._switch(run)
                self.restored.emit()
        project.setDirty(dirty)

    def scan(self) -> None:
        """Bring the list in line with the project's layers."""
        for run in list(self.all):
            if run.layer("change") is None and run.layer("difference") is None:
                self._drop(run)
        claimed = {layer for run in self.all for layer in run.layers.ids.values()}
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            result = node.layer() and node.layerId() not in claimed and run_behind(node.layer())
            if result and self._known(result) is None:
                with self._reporting():
                    self._enlist(result)
        if self.current is not None and not self.current.open:
            self._switch(None)
            grouped = [run for run in self.all if run.layers.group() is not None]
            if grouped:
                with self._reporting():
                    self.activate(max(grouped[::-1], key=lambda run: run.layers.visible))
        self.listed.emit()

    def _arrived(self, layers: list[QgsMapLayer]) -> None:
        """A run in the folder of one that is loaded has its layers already, so those are kept."""
        self.scan()
        runs = {x: self._known(result) for x in layers if (result := run_behind(x))}
        found = [run for run in runs.values() if run is not None]
        doubles = [
            layer.id()
            for layer, run in runs.items()
            if run and run.layers.group() is not None and layer.customProperty(ROLE) == OUTPUT
            if layer.id() not in run.layers.ids.values()
        ]
        if found:
            self.loaded.emit(found[-1])
        if doubles and self.current in found:
            QgsProject.instance().removeMapLayers(doubles)

    def _known(self, result: Result) -> Run | None:
        return next((run for run in self.all if same_file(run.result.folder, result.folder)), None)

    def _enlist(self, result: Result) -> Run:
        run = Run(result, self._canvas, self._tasks)
        run.failed.connect(self.failed)
        run.warned.connect(self.warned)
        run.caught_up.connect(self.caught_up)
        run.written.connect(self.listed)
        run.blocked.connect(self.blocked)
        run.replaced.connect(partial(self._replaced, run))
        self.all.append(run)
        return run

    def _prepare(self, run: Run, title: str | None = None) -> None:
        run.layers.claim()
        run.reload()
        if run.layers.group() is None:
            names = " ".join(map(self.title, self.all))
            number = 1 + max(map(int, NUMBERED.findall(names)), default=0)
            run.layers.gather(title or f"COMIC {number}: {_pair(run.result)}")
        elif not role_of(run.layer("change") or run.layer("difference")):
            carry_over_applied_map(run, self._tasks)
        run.layers.update(run.result)
        run.previews.resume()
        run.watch_marks()

    def _switch(self, run: Run | None) -> None:
        if run is not None:
            QgsProject.instance().writeEntry(*CURRENT_ENTRY, run.layers.ids["change"])
        if run is not self.current:
            self.current = run
            self.switched.emit(run)
        self.listed.emit()

    def _drop(self, run: Run) -> None:
        self.all.remove(run)
        folder = self._disposable.pop(run, None)
        run.close(finish=folder != run.result.folder)
        with self._arranging():
            run.layers.remove()
        files = map(file_of, QgsProject.instance().mapLayers().values())
        if folder is not None and not any(folder in file.parents for file in files):
            shutil.rmtree(folder, ignore_errors=True)
        if not self.all:
            QgsProject.instance().removeEntry(*CURRENT_ENTRY)

    def _forget(self) -> None:
        for run in self.all:
            run.close()
        self.all, self._preview, self._disposable = [], None, {}
        self._switch(None)

    def _project_saved(self) -> None:
        """The project's file names the layers' present files, which must now stay for good."""
        for layer in QgsProject.instance().mapLayers().values():
            pin(file_of(layer))

    def _look_at_folders(self) -> None:
        for run in list(self.all):
            if run.layers.group() is not None:
                run.look_at_folder()

    def _replaced(self, run: Run) -> None:
        """The panel starts afresh, since all that it knew was of another detection."""
        self.switched.emit(self.current)
        if run is not self.current:
            self.loaded.emit(run)

    def _view_changed(self) -> None:
        for run in self.all:
            run.view_changed()

    @contextlib.contextmanager
    def _arranging(self) -> Iterator[None]:
        earlier, self.arranging = self.arranging, True
        try:
            yield
        finally:
            self.arranging = earlier

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except ComicError as error:
            self.failed.emit(error)


def _pair(result: Result) -> str:
    return f"{result.run.inputs.pre.name} → {result.run.inputs.post.name}"
