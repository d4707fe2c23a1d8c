"""Save run as, and seeing to it that a saved project holds no run that is about to be lost."""

from __future__ import annotations

import itertools
import os
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QEventLoop, Qt
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QProgressDialog, QWidget

from comic_engine import Cancelled, ComicError

from ...resources import tr
from ...results.finding import is_temporary
from ...results.run import Run
from ...results.runs import Runs
from ...runtime.tasks import engine_work
from .part import Context


def home_folder(run: Run | None = None) -> Path:
    """The project's, or else the one that a run was saved in."""
    saved = None if run is None or is_temporary(run.result) else run.result.folder.parent
    return Path(QgsProject.instance().homePath() or saved or Path.home())


def unused_name(parent: Path, title: str, ending: str = "", suffix: str = "") -> Path:
    """A path that is named after a run's title, such as `comic-2`, and is free."""
    stem = re.sub(r"\W+", "-", title.partition(":")[0].lower())[:40].strip("-") or "comic"
    names = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
    paths = (parent / f"{stem}{ending}{name}{suffix}" for name in names)
    return next(path for path in paths if not os.path.lexists(path))


class Saving:
    """Both hold the window until they are done, since QGIS may quit straight after saving."""

    def __init__(self, window: QWidget, runs: Runs, context: Context) -> None:
        self._window, self._runs, self._context = window, runs, context
        self._declined: list[Run] = []

    def choose_folder(self, run: Run) -> bool:
        title = tr("Save the run in a folder")
        chosen = QFileDialog.getExistingDirectory(self._window, title, str(home_folder()))
        if not chosen:
            return False
        folder = Path(chosen)
        if any(folder.glob("*")):
            folder = unused_name(folder, self._runs.title(run))
        return self.save_as(run, folder)

    def save_as(self, run: Run, folder: Path) -> bool:
        """Copy a run, and work on the copy from now on."""
        if not self._finish_writing(run):
            return False
        outcome: list[Any] = []
        waiting = _Waiting(self._window, tr("Saving the run…"))

        def ended(answer: Any) -> None:
            outcome.append(answer)
            waiting.end()

        work = engine_work("refine", folder=str(run.result.folder), out=str(folder))
        task = self._context.tasks.start(waiting.labelText(), work, ended, ended, lambda _: None)
        if not waiting.hold():
            task.abandon()
        try:
            if not outcome or isinstance(outcome[0], ComicError):
                raise outcome[0] if outcome else Cancelled(tr("Cancelled."))
            run.move_to(folder)
        except ComicError as error:
            self._context.messages.failure(error)
            return False
        self._context.messages.saved(tr("The run is saved in {0}").format(folder), folder)
        return True

    def before_project_is_written(self, *_: Any) -> None:
        """QGIS writes the layers' sources after this, so they are those of the saved runs."""
        self._runs.scan()
        for run in list(self._runs.all):
            if not self._finish_writing(run):
                run.previews.end()
        self._declined = [run for run in self._declined if run.open]
        temporary = [run for run in self._runs.all if is_temporary(run.result)]
        if any(run not in self._declined for run in temporary):
            self._offer(temporary)

    def _offer(self, runs: list[Run]) -> None:
        box = QMessageBox(self._window)
        box.setIcon(QMessageBox.Icon.Warning)
        box.setWindowTitle(tr("Save the COMIC runs too?"))
        box.setTextFormat(Qt.TextFormat.PlainText)
        text = tr("These results are temporary, and will be lost when QGIS closes:")
        box.setText("\n\n".join([text, "\n".join(map(self._runs.title, runs))]))
        project, roles = QgsProject.instance(), QMessageBox.ButtonRole
        beside = box.addButton(tr("Save Beside the Project"), roles.AcceptRole)
        beside.setEnabled(bool(project.absolutePath()))  # A project in a database has no folder.
        elsewhere = box.addButton(tr("Save Run As…"), roles.ActionRole)
        box.addButton(tr("Leave Temporary"), roles.RejectRole)
        box.exec()
        chosen = box.clickedButton()
        for run in runs:
            if chosen is beside:
                parent = Path(project.absolutePath(), f"{project.baseName()}_runs")
                self.save_as(run, unused_name(parent, self._runs.title(run)))
            elif chosen is elsewhere:
                self.choose_folder(run)
            else:
                self._declined.append(run)
        box.deleteLater()

    def _finish_writing(self, run: Run) -> bool:
        if not run.busy and run.wanted == run.stored:
            return True
        waiting = _Waiting(self._window, tr("Writing the corrected map…"))
        run.failed.connect(waiting.end)
        run.when_written(waiting.end)
        ended = waiting.hold()
        run.failed.disconnect(waiting.end)
        return ended


class _Waiting(QProgressDialog):
    def __init__(self, window: QWidget, text: str) -> None:
        super().__init__(text, tr("Cancel"), 0, 0, window)
        self.setWindowTitle(tr("COMIC"))
        self.setWindowModality(Qt.WindowModality.ApplicationModal)
        self._loop, self._ended = QEventLoop(), False
        self.canceled.connect(self._loop.quit)

    def end(self, *_: Any) -> None:
        self._ended = True
        self._loop.quit()

    def hold(self) -> bool:
        """False if the user cancelled."""
        if not self._ended:
            self.show()
            self._loop.exec()
        self.reset()
        self.deleteLater()
        return self._ended
