"""COMIC's page in QGIS's options."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.gui import QgsFileWidget, QgsOptionsPageWidget, QgsOptionsWidgetFactory, QgsSpinBox
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from comic_engine import ComicError
from comic_engine.interfaces.plugin import DECLARATIONS, GDAL_REMEDY

from ..resources import icon, tr
from ..runtime.engine import check_engine
from ..runtime.tasks import Tasks
from ..settings import Settings
from .widgets import button, row, text_label


class OptionsPage(QgsOptionsPageWidget):
    def __init__(self, parent: QWidget | None, tasks: Tasks, applied: Callable[[], None]) -> None:
        super().__init__(parent)
        self._tasks, self._applied = tasks, applied
        self.setObjectName("comic")
        settings, declared = Settings.load(), {option.name: option for option in DECLARATIONS}
        self.interpreter = QgsFileWidget()
        self.interpreter.setFilePath(settings.interpreter)
        self.interpreter.lineEdit().setPlaceholderText(
            tr("[COMIC's private environment, or QGIS's Python]")
        )
        self.interpreter.setToolTip(tr("A Python that has GDAL, such as a conda environment's."))
        self.device = QComboBox()
        self.device.addItems(declared["device"].choices)
        self.device.setCurrentText(settings.device)
        self.device.setToolTip(tr(declared["device"].help))
        self.threads = QgsSpinBox()
        self.threads.setRange(0, 1024)
        self.threads.setClearValue(0, tr("every core"))
        self.threads.setValue(settings.threads)
        self.threads.setToolTip(tr(declared["threads"].help))
        self.in_thread = QCheckBox(tr("Run inside QGIS, where its Python has the packages"))
        self.in_thread.setChecked(settings.in_thread)
        self.in_thread.setToolTip(
            tr("A separate process is safer: if it crashes, QGIS stays open.")
        )
        self.check_button = button(
            tr("Check"), tr("List the packages of this interpreter."), self._check
        )
        self.findings = text_label()
        form = QFormLayout(self)
        form.addRow(tr("Interpreter"), self.interpreter)
        if os.environ.get("COMIC_PYTHON"):
            form.addRow("", text_label(tr("The variable COMIC_PYTHON is set, and overrides this.")))
        form.addRow(tr("Device"), self.device)
        form.addRow(tr("Threads"), self.threads)
        form.addRow("", self.in_thread)
        form.addRow("", row(self.check_button, None))
        form.addRow("", self.findings)

    def apply(self) -> None:
        self._settings().save()
        self._applied()

    def _settings(self) -> Settings:
        return Settings(
            self.interpreter.filePath().strip(),
            self.device.currentText(),
            self.threads.value(),
            self.in_thread.isChecked(),
        )

    def _check(self) -> None:
        self.findings.setText(tr("Checking…"))
        work = partial(check_engine, settings=self._settings())
        task = self._tasks.start(tr("Checking COMIC's engine"), work, self._found, self._failed)
        self.destroyed.connect(lambda: task.abandon())

    def _found(self, environment: dict[str, Any]) -> None:
        lines = [f"Python {environment['python']}: {environment['executable']}"]
        lines.append(tr("GDAL: present") if environment["gdal"] else GDAL_REMEDY)
        for name, version in environment["versions"].items():
            usable = name not in environment["missing"]
            lines.append(f"{name}: {(version or tr('present')) if usable else tr('missing')}")
        lines.append(tr("The default method needs only GDAL, numpy and scipy."))
        self.findings.setText("\n".join(lines))

    def _failed(self, error: ComicError) -> None:
        self.findings.setText(str(error))


class OptionsFactory(QgsOptionsWidgetFactory):
    def __init__(self, tasks: Tasks, applied: Callable[[], None]) -> None:
        super().__init__()
        self._tasks, self._applied = tasks, applied
        self.setTitle("COMIC")

    def icon(self) -> QIcon:
        return icon()

    def createWidget(self, parent: QWidget | None = None) -> OptionsPage:
        return OptionsPage(parent, self._tasks, self._applied)
