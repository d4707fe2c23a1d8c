"""The part of the dialog that offers to install missing packages."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QFrame, QPlainTextEdit, QVBoxLayout

from comic_engine import Cancelled, ComicError, Options, Progress
from comic_engine.interfaces.plugin import GDAL_REMEDY, Package

from ..resources import tr
from ..runtime import installer
from ..runtime.engine import check_engine
from ..runtime.interpreter import find_interpreter
from ..runtime.tasks import Task, Tasks
from ..settings import Settings
from .widgets import button, row, text_label


class SetupPanel(QFrame):
    """Hidden while the engine has all that the chosen method needs."""

    changed = pyqtSignal()

    def __init__(self, tasks: Tasks) -> None:
        super().__init__()
        self._tasks, self._options = tasks, Options()
        self._interpreter = find_interpreter(Settings.load())
        self._environment: dict[str, Any] | None = None
        self._problem = ""
        self._probe: Task | None = None
        self._installation: Task | None = None

        self.message = text_label()
        self.log = QPlainTextEdit()
        self.log.setReadOnly(True)
        self.log.setFixedHeight(90)
        self.log.hide()
        self.install_button = button(
            tr("Install"),
            tr("Download the packages. QGIS's own Python is not changed."),
            self._install,
        )
        self.cancel_button = button(tr("Cancel"), tr("Stop the installation."), self._cancel)
        self.copy_button = button(
            tr("Copy command"),
            tr("Copy a command that does the same in a terminal or the OSGeo4W Shell."),
            self._copy,
        )
        self.setFrameShape(QFrame.Shape.StyledPanel)
        layout = QVBoxLayout(self)
        layout.addWidget(self.message)
        layout.addWidget(self.log)
        layout.addLayout(row(None, self.copy_button, self.cancel_button, self.install_button))
        self.hide()

    @property
    def ready(self) -> bool:
        return self._environment is not None and not (self._problem or self.lacking())

    def lacking(self) -> list[Package]:
        if self._environment is None:
            return []
        private = self._interpreter.origin == "private"
        return installer.lacking(self._environment, self._options, private)

    def check(self) -> None:
        """Ask the engine's interpreter what it has."""
        if self._probe is not None:
            self._probe.abandon()
        work = partial(check_engine, settings=Settings.load())
        self._probe = self._tasks.start(
            tr("Checking COMIC's engine"), work, self._probed, self._unusable
        )

    def need(self, options: Options) -> None:
        self._options = options
        self._show()

    def _probed(self, environment: dict[str, Any]) -> None:
        # Only now, since the probe discards a private environment that does not start.
        self._interpreter = find_interpreter(Settings.load())
        self._environment, self._problem = environment, "" if environment["gdal"] else GDAL_REMEDY
        self._show()
        self.changed.emit()

    def _unusable(self, error: ComicError) -> None:
        self._environment, self._problem = None, str(error)
        self._show()
        self.changed.emit()

    def _show(self) -> None:
        lacking, busy = self.lacking(), self._installation is not None
        own = self._interpreter.origin == "chosen"
        self.setVisible(bool(lacking or self._problem or busy))
        self.install_button.setVisible(bool(lacking) and not (busy or own or self._problem))
        self.copy_button.setVisible(bool(lacking) and not busy)
        self.cancel_button.setVisible(busy)
        if busy:
            return
        sizes = {p.name: p.megabytes for p in lacking}
        names = ", ".join(tr("{0} (about {1} MB)").format(*entry) for entry in sizes.items())
        where = tr("They take about {0} MB of disk, in a private folder of your QGIS profile.")
        where = where.format(sum(sizes.values()))
        if own:
            where = tr("Add them to '{0}', or clear the interpreter in COMIC's options.")
            where = where.format(self._interpreter.path)
        self.message.setText(
            self._problem
            or tr("This method needs packages that are missing: {0}. {1}").format(names, where)
        )

    def _install(self) -> None:
        work = partial(installer.install, self.lacking(), self._interpreter.host)
        self.log.clear()
        self.log.show()
        self._installation = self._tasks.start(
            tr("Installing COMIC's packages"), work, self._installed, self._failed, self._progressed
        )
        self._show()

    def _progressed(self, progress: Progress) -> None:
        self.message.setText(f"{progress.stage}…")
        self.log.appendPlainText(progress.message or "")

    def _installed(self, _: None) -> None:
        self._installation = None
        self.install_button.setText(tr("Install"))
        self.log.hide()
        self.check()

    def _failed(self, error: ComicError) -> None:
        self._installation = None
        self._show()
        self.install_button.setText(tr("Retry"))
        stopped = (
            tr("The installation was cancelled.") if isinstance(error, Cancelled) else str(error)
        )
        self.message.setText(f"{stopped}\n{self.message.text()}")
        self.log.appendPlainText("\n" + tr("To install from a terminal:") + "\n" + self._command())

    def _cancel(self) -> None:
        if self._installation is not None:
            self._installation.cancel()

    def _copy(self) -> None:
        QApplication.clipboard().setText(self._command())

    def _command(self) -> str:
        return installer.manual_commands(self.lacking(), self._interpreter)
