"""A run that is open in the project, whose files and layers follow the analyst's corrections.

The engine always works towards the latest wish, and skips those in between: first a preview, if
the wish is only being tried out or the map is large, and then the map itself.
"""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from comic_engine import Cancelled, ComicError, Result
from comic_engine.interfaces.plugin import FILE_NAMES, Outdated, held_warning

from ..resources import tr
from ..runtime.tasks import Task, Tasks, engine_work, warm_work
from .aiming import Aiming
from .corrections import Corrections, Mark
from .finding import file_of
from .history import History
from .layers import RunLayers
from .placing import Placing
from .previews import Estimate, Previews
from .roles import MARKS

#: A map with more pixels than this takes long enough to write that a preview goes first.
LARGE_PIXELS = 1_000_000
WARM_SECONDS = 60
#: QGIS itself lets go of a map a moment after its layer has moved on, which deserves no warning.
HELD_LOOKS = 3


class Run(QObject):
    #: Something that the panel shows has changed.
    changed = pyqtSignal()
    #: The run has new files.
    written = pyqtSignal()
    failed = pyqtSignal(object)
    warned = pyqtSignal(str)
    #: The files that another program held open are up to date again.
    caught_up = pyqtSignal()
    #: Why the map cannot be corrected for now; blank once it can.
    blocked = pyqtSignal(str)
    #: Another detection has taken the run's folder.
    replaced = pyqtSignal()

    def __init__(self, result: Result, canvas: QgsMapCanvas, tasks: Tasks) -> None:
        super().__init__()
        #: What the panel and the canvas show, and what the run's files hold.
        self.wanted = self.stored = Corrections.of(result)
        self.history = History(self.stored, Corrections.discarded_in(result))
        self.layers = RunLayers(result)
        self.placing = Placing(self.layers, canvas)
        self.previews = Previews(self.layers, self.placing, tasks)
        self.aiming = Aiming(tasks, self._aimed)
        self.open = True
        #: Whether the job that is writing the run is one of `amend`.
        self.amending = False
        self._tasks, self._warm_until = tasks, 0.0
        self._writing: Task | None = None
        self._question: Task | None = None
        self._due = self._superseded = self._rewrite = False
        self._names: dict[str, str] = {}
        self._waiting: list[Callable[[], Any]] = []
        self._warnings: set[str] = set()
        self._watched: set[str] = set()
        #: For how many looks in a row another program has held a file of the run open.
        self._held = 0
        self._seen: tuple[int, ...] | None = None

    @property
    def result(self) -> Result:
        return self.layers.result

    @property
    def busy(self) -> bool:
        jobs = self._writing, self._question, self.previews.task, *self.aiming.under_way
        return any(job is not None for job in jobs)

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
        """Show what corrections would do, as while a control is dragged."""
        # A control that comes back to the last step must not leave that step unwritten.
        self._want(corrections, due=corrections == self.history.present)

    def correct(self, corrections: Corrections) -> None:
        self._step(lambda: self.history.add(corrections))

    def add_example(self, mark: Mark, reach: float = 0) -> None:
        """A click may move to a likelier place within `reach` of the run's pixels."""
        if reach >= 1:
            self.aiming.start(self.result.folder, self.wanted, mark, reach)
        self.correct(replace(self.wanted, examples=(*self.wanted.examples, mark)))

    def ask(self, task: str, answered: Callable[[dict[str, Any]], None], **asked: Any) -> None:
        """About the map on the canvas. Writing waits for it, so that two processes are enough."""

        def ended(tell: Callable[[Any], None], outcome: Any) -> None:
            self._question = None
            tell(outcome)
            self._advance()

        self._drop_question()
        work = warm_work(task, folder=str(self.result.folder), **asked, **self.wanted.arguments())
        self._question = self._tasks.start(
            "COMIC", work, partial(ended, answered), partial(ended, self.failed.emit)
        )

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

    def amend(self, title: str, task: str, arguments: dict[str, Any]) -> None:
        """Run a task that changes the run but not its map. Corrections wait for it."""

        def ended(answer: dict[str, Any] | None, error: ComicError | None = None) -> None:
            self._writing, self.amending = None, False
            try:
                result = Result.open(self.result.folder)
                if answer is not None and answer["stamp"] == result.stamp:
                    self._take_up(result, self.stored)
                elif result.stamp != self.result.stamp:
                    self._follow_outside_change(result, self.stored)
            except ComicError as unreadable:
                error = unreadable
            for warning in [] if answer is None else answer["warnings"]:
                self.warned.emit(warning)
            if error is not None:
                self.failed.emit(error)
            self._advance()

        def start() -> None:
            work = engine_work(task, **self._starting_point(), **arguments)
            self._writing = self._tasks.start(
                title, work, ended, lambda error: ended(None, error), lambda _: None
            )
            self.amending = True
            self.changed.emit()

        self.when_written(start)

    def carry_over(self, corrections: Corrections, file: Path, size: Estimate) -> None:
        """Take up corrections whose map exists already. The run is only written when it must be."""
        self.history.add(corrections)
        self.previews.show(file, size, corrections)
        self._want(corrections, due=False)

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
        if result.stamp != self.result.stamp and self._writing is None:
            self._follow_outside_change(result, self.stored)
            self._advance()

    def look_at_folder(self) -> None:
        """Follow what other programs write, and bring the files up to date that they held open."""
        editing = any(layer and layer.isModified() for layer in map(self.layer, MARKS))
        if self.busy or editing:
            return
        # A folder that is away for now, as on a network, is reported when it is needed.
        with contextlib.suppress(OSError, ComicError):
            status = (self.result.folder / FILE_NAMES["record"]).stat()
            seen, self._seen = self._seen, (status.st_ino, status.st_mtime_ns, status.st_size)
            if seen != self._seen or self.result.outdated_files():
                self.reload()
        warning = held_warning(self.result.outdated_files())
        if warning is None and self._held >= HELD_LOOKS:
            self.caught_up.emit()
        self._held = self._held + 1 if warning else 0
        if self._held == HELD_LOOKS:
            self.warned.emit(warning)

    def watch_marks(self) -> None:
        """The examples are an ordinary layer, so the map follows what QGIS's own tools do to it."""
        for layer in filter(None, map(self.layer, MARKS)):
            if layer.id() not in self._watched:
                self._watched.add(layer.id())
                layer.afterCommitChanges.connect(self._marks_edited)
                for ended in (layer.afterCommitChanges, layer.afterRollBack):
                    ended.connect(self._unblock)

    def close(self, finish: bool = True) -> None:
        """Leave the project alone from now on. With `finish`, a correction is still written."""
        self.open, self._waiting = False, []
        self.previews.end()
        self._drop_question()
        if finish:
            self._advance()
            return
        self.aiming.abandon()
        if self._writing is not None:
            self._writing.abandon()
            self._writing.join()

    def _drop_question(self) -> None:
        if self._question is not None:
            self._question.abandon()
        self._question = None

    def _aimed(self, click: Mark, example: Mark) -> None:
        self.history.move(click, example)
        self._want(self.wanted.moved(click, example), self._due)

    def _unblock(self) -> None:
        self.blocked.emit("")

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
            self._fall_back()
            self.blocked.emit(
                tr("First save or discard your edits to '{0}'.").format(edited[0].name())
            )
        else:
            self._unblock()
            move()
            self._want(self.history.present, due=True)

    def _want(self, corrections: Corrections, due: bool) -> None:
        if corrections != self.wanted:
            self._drop_question()
        outdone = corrections != self.wanted and self.large and not self.amending
        if outdone and self._writing is not None:
            self._superseded = True
            self._writing.cancel()
        self.wanted, self._due = corrections, due
        self._advance()

    def _advance(self) -> None:
        differs = self.wanted != self.stored
        if not differs:
            self.previews.end()
        elif self.open and (self.large or not self._due) and not self.aiming.under_way:
            self.previews.request(self.wanted, self._advance, self._give_up)
        if self.large and self.previews.shown == self.wanted:
            # The panel may have a question about the preview, which goes before the long write.
            self.changed.emit()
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
                if answer is not None and answer["stamp"] == result.stamp:
                    self._take_up(result, corrections)
                elif result.stamp != self.result.stamp and self._holds(result, corrections):
                    # The job was stopped just after it had written.
                    self._take_up(result, corrections)
                elif result.stamp != self.result.stamp:
                    self._follow_outside_change(result, corrections if answer else self.stored)
            except ComicError as unreadable:
                error = unreadable if isinstance(error, Outdated) else error or unreadable
            for warning in [] if answer is None else answer["warnings"]:
                if warning not in self._warnings and answer and warning != answer["held"]:
                    self._warnings.add(warning)
                    self.warned.emit(warning)
            if isinstance(error, Outdated) or (isinstance(error, Cancelled) and superseded):
                self._names = {**names, **self._names}
                self._rewrite = bool(self._names)
            elif error is not None:
                self._give_up(error)
            self._advance()

        work = warm_work("refine", **self._starting_point(), names=names, **state)
        # With its progress in sight, QGIS asks before quitting in the middle of it.
        progress = (lambda _: None) if self.large else None
        self._writing = self._tasks.start(
            tr("COMIC: correcting the map"), work, ended, lambda error: ended(None, error), progress
        )

    def _starting_point(self) -> dict[str, Any]:
        # The user may have kept an earlier map as a layer of its own.
        spare = [str(file_of(layer)) for layer in QgsProject.instance().mapLayers().values()]
        return {"folder": str(self.result.folder), "based_on": self.result.stamp, "spare": spare}

    def _follow_outside_change(self, result: Result, base: Corrections) -> None:
        """Take up what another job wrote, and keep on top of it what is wanted beyond `base`."""
        stored, anew = Corrections.of(result), result.run.created != self.result.run.created
        self.previews.end()
        self.wanted = stored if anew else self.wanted.rebased(base, stored)
        if anew:
            self.history, self._names = History(stored, Corrections.discarded_in(result)), {}
        self.history.add(stored)
        if self._due:
            self.history.add(self.wanted)
        self._take_up(result, stored, reopen=anew or not result.run.working.get("change"))
        if anew:
            self.replaced.emit()
        self.warned.emit(tr("The run was changed outside the panel, and has been reloaded."))

    def _take_up(self, result: Result, stored: Corrections, reopen: bool = False) -> None:
        self.stored = stored
        if not self.open:
            self.layers.result = result
            return
        self.layers.update(result, reopen)
        if self.wanted != stored:
            self.previews.resume()
        self.watch_marks()
        QgsProject.instance().setDirty(True)
        self.written.emit()

    def _give_up(self, error: ComicError) -> None:
        self._fall_back()
        self.failed.emit(error)

    def _fall_back(self) -> None:
        self._waiting = []
        self.history.fall_back(self.stored)
        self._want(self.stored, due=True)

    def _holds(self, result: Result, corrections: Corrections) -> bool:
        same_run = result.run.created == self.result.run.created
        return same_run and Corrections.of(result).rounded() == corrections.rounded()
