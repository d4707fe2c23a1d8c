"""A run that is open in the project, whose files and layers follow the analyst's corrections.

The engine always works towards the latest wish, and skips those in between: first a preview, if
the wish is only being tried out or the map is large, and then the map itself.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from comic_engine import Cancelled, ComicError, InputError, Result

from ..resources import tr
from ..runtime.tasks import Task, Tasks, warm_work
from .corrections import Corrections
from .finding import file_of
from .history import History
from .layers import RunLayers
from .placing import Placing
from .previews import Estimate, Previews
from .roles import MARKS

#: A map with more pixels than this takes long enough to write that a preview goes first.
LARGE_PIXELS = 1_000_000
WARM_SECONDS = 60


class Run(QObject):
    #: Something that the panel shows has changed.
    changed = pyqtSignal()
    #: The run has new files.
    written = pyqtSignal()
    failed = pyqtSignal(object)
    warned = pyqtSignal(str)

    def __init__(self, result: Result, canvas: QgsMapCanvas, tasks: Tasks) -> None:
        super().__init__()
        #: What the panel and the canvas show, and what the run's files hold.
        self.wanted = self.stored = Corrections.of(result)
        self.history = History(self.stored)
        self.layers = RunLayers(result)
        self.placing = Placing(self.layers, canvas)
        self.previews = Previews(self.layers, self.placing, tasks)
        self.open = True
        self._tasks, self._warm_until = tasks, 0.0
        self._writing: Task | None = None
        self._due = self._superseded = self._rewrite = False
        self._names: dict[str, str] = {}
        self._waiting: list[Callable[[], Any]] = []
        self._warnings: set[str] = set()
        self._watched: set[str] = set()
        self._in_saved_project: list[str] = []

    @property
    def result(self) -> Result:
        return self.layers.result

    @property
    def busy(self) -> bool:
        return self._writing is not None or self.previews.task is not None

    @property
    def large(self) -> bool:
        return self.result.run.grid.rows * self.result.run.grid.columns > LARGE_PIXELS

    @property
    def pixel_hectares(self) -> float | None:
        """None where the grid has no ground units."""
        histogram = self.result.run.histogram
        return sum(histogram.hectares) / max(sum(histogram.pixels), 1) or None

    def layer(self, role: str) -> Any:
        return self.layers.layer(role)

    def warm_up(self) -> None:
        """Have the engine load what it needs, so that the first click does not wait for that."""
        if self.busy or time.monotonic() < self._warm_until:
            return
        self._warm_until = time.monotonic() + WARM_SECONDS
        # A large map needs two processes: one previews a click while the other writes the last.
        for _ in range(1 + self.large):
            work = warm_work("corrections", folder=str(self.result.folder))
            # Whatever is wrong with the run is reported when it is corrected.
            self._tasks.start(tr("Starting the engine"), work, lambda _: None, lambda _: None)

    def try_out(self, corrections: Corrections) -> None:
        """Show what corrections would do, as while a control is dragged. Nothing is written."""
        self._want(corrections, due=False)

    def correct(self, corrections: Corrections) -> None:
        self._step(lambda: self.history.add(corrections))

    def undo(self) -> None:
        self.history.add(self.wanted)
        self._step(self.history.undo)

    def redo(self) -> None:
        self._step(self.history.redo)

    def rename(self, kind: int, name: str) -> None:
        self._names[str(kind)], self._rewrite = name, True
        self._advance()

    def find_kinds(self) -> None:
        """The engine adds them to a run of COMIC 0.1 whenever it writes it."""
        self._rewrite = True
        self._advance()

    def carry_over(self, corrections: Corrections, file: Path, size: Estimate) -> None:
        """Take up corrections whose map exists already. The run is only written when it must be."""
        self.history.add(corrections)
        self.previews.show(file, size, corrections)
        self.try_out(corrections)

    def when_written(self, then: Callable[[], Any]) -> None:
        """Call `then` once the run's files hold the map that the canvas shows."""
        self._waiting.append(then)
        self.history.add(self.wanted)
        self._want(self.wanted, due=True)

    def view_changed(self) -> None:
        if self.previews.estimate is not None:
            self._advance()

    def move_to(self, copy: Path) -> None:
        """Carry on in a copy of the run as it is stored."""
        self._take_up(Result.open(copy), self.stored)

    def reload(self) -> None:
        """Read the run again, in case something else has written it."""
        result = Result.open(self.result.folder)
        if result != self.result and self._writing is None:
            self._take_up(result, Corrections.of(result))
            self.history.add(self.stored)
            self._want(self.stored, due=True)

    def keep_for_project(self) -> None:
        """The project's file names the layers' present files, which corrections must now spare."""
        self._in_saved_project = _files_in_project()

    def watch_marks(self) -> None:
        """The examples are an ordinary layer, so the map follows what QGIS's own tools do to it."""
        for layer in filter(None, map(self.layer, MARKS)):
            if layer.id() not in self._watched:
                self._watched.add(layer.id())
                layer.afterCommitChanges.connect(self._marks_edited)

    def close(self, finish: bool = True) -> None:
        """Leave the project alone from now on. With `finish`, a correction is still written."""
        self.open, self._waiting = False, []
        self.previews.end()
        if finish:
            self._advance()
        elif self._writing is not None:
            self._writing.abandon()
            self._writing.join()

    def _marks_edited(self) -> None:
        # Not at once, since QGIS is still at work on the layer that the new map replaces.
        QTimer.singleShot(0, self._follow_marks)

    def _follow_marks(self) -> None:
        try:
            edited = Corrections.of(self.result)
        except ComicError as error:
            self.failed.emit(error)
        else:
            self.correct(replace(self.wanted, examples=edited.examples, verdicts=edited.verdicts))

    def _step(self, move: Callable[[], None]) -> None:
        edited = [layer for layer in map(self.layer, MARKS) if layer and layer.isModified()]
        if edited:
            text = tr("The layer '{0}' has unsaved edits. Save or discard them first.")
            self._give_up(InputError(text.format(edited[0].name())))
        else:
            move()
            self._want(self.history.present, due=True)

    def _want(self, corrections: Corrections, due: bool) -> None:
        if corrections != self.wanted and self._writing is not None and self.large:
            self._superseded = True
            self._writing.cancel()
        self.wanted, self._due = corrections, due
        self._advance()

    def _advance(self) -> None:
        differs = self.wanted != self.stored
        if not differs:
            self.previews.end()
        elif self.open and (self.large or not self._due):
            self.previews.request(self.wanted, self._advance, self._give_up)
        if not self.busy and (self._rewrite or (differs and self._due)):
            self._write(self.wanted if self._due else self.stored)
        self.changed.emit()
        while self._waiting and not self.busy and self.wanted == self.stored:
            self._waiting.pop(0)()

    def _write(self, corrections: Corrections) -> None:
        names, self._names = self._names, {}
        self._superseded = self._rewrite = False
        state = {} if corrections == self.stored else corrections.arguments()

        def ended(answer: dict[str, Any] | None, error: ComicError | None = None) -> None:
            self._writing, superseded = None, self._superseded
            try:
                result = Result.open(self.result.folder)
                if answer is not None or result != self.result:
                    self._take_up(result, corrections if answer else Corrections.of(result))
            except ComicError as unreadable:
                error = error or unreadable
            for warning in [] if answer is None else answer["warnings"]:
                if warning not in self._warnings:
                    self._warnings.add(warning)
                    self.warned.emit(warning)
            if isinstance(error, Cancelled) and superseded:
                self._names = {**names, **self._names}
                self._rewrite = bool(self._names)
            elif error is not None:
                self._give_up(error)
            self._advance()

        # The user may have kept an earlier map as a layer of its own.
        spare = [*_files_in_project(), *self._in_saved_project]
        folder = str(self.result.folder)
        work = warm_work("refine", folder=folder, names=names, spare=spare, **state)
        # With its progress in sight, QGIS asks before quitting in the middle of it.
        progress = (lambda _: None) if self.large else None
        self._writing = self._tasks.start(
            tr("COMIC: correcting the map"), work, ended, lambda error: ended(None, error), progress
        )

    def _take_up(self, result: Result, stored: Corrections) -> None:
        self.stored = stored
        if not self.open:
            self.layers.result = result
            return
        self.layers.update(result)
        if self.wanted != stored:
            self.previews.resume()
        self.watch_marks()
        QgsProject.instance().setDirty(True)
        self.written.emit()

    def _give_up(self, error: ComicError) -> None:
        self._waiting = []
        self.history.fall_back(self.stored)
        self._want(self.stored, due=True)
        self.failed.emit(error)


def _files_in_project() -> list[str]:
    return [file_of(layer).name for layer in QgsProject.instance().mapLayers().values()]
