"""Undo, the way back to the first map, and handing the current map on."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.PyQt.QtWidgets import QFileDialog, QProgressBar

from comic_engine.interfaces.plugin import EXPORT_FORMATS

from ...resources import tr
from ...results.corrections import FIRST
from ...results.run import Run
from ...runtime.tasks import engine_work
from ..widgets import button, icon_button, open_path, row
from .part import Context, Part
from .saving import home_folder, unused_name


class Footer(Part):
    def __init__(self, context: Context, title: Callable[[Run], str]) -> None:
        super().__init__(context)
        self._title = title
        self.undo_button = icon_button(
            "mActionUndo.svg", tr("Undo the last correction"), self.on_run(Run.undo)
        )
        self.redo_button = icon_button("mActionRedo.svg", tr("Redo"), self.on_run(Run.redo))
        self.first_button = button(
            tr("First map"),
            tr("Take back all corrections. Undo brings them back."),
            self.on_run(lambda run: run.correct(FIRST)),
        )
        self.export_button = button(
            tr("Export…"), tr("Save the patches as polygons and as a table."), self._choose_export
        )
        self.report_button = button(
            tr("Report…"), tr("Save and open a report on the map as it is now."), self._report
        )
        self.working = QProgressBar()
        self.working.setRange(0, 0)
        self.working.setTextVisible(False)
        self.working.setFixedHeight(4)
        policy = self.working.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.working.setSizePolicy(policy)
        buttons = row(
            self.undo_button,
            self.redo_button,
            self.first_button,
            None,
            self.export_button,
            self.report_button,
        )
        buttons.setSpacing(3)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(2)
        self.column.addWidget(self.working)
        self.column.addLayout(buttons)

    def refresh(self, run: Run) -> None:
        self.undo_button.setEnabled(run.history.can_undo or run.wanted != run.history.present)
        self.redo_button.setEnabled(run.history.can_redo)
        self.first_button.setEnabled(run.wanted != FIRST)
        self.working.setVisible(run.busy)

    def export(self, out: Path, overwrite: bool = False) -> None:
        """A name without the ending of a format is a folder, which gets all the formats."""

        def exported(answer: dict[str, Any]) -> None:
            files = [Path(name) for name in answer["files"]]
            text = tr("Patches exported: {0:,}, as {1} in {2}").format(
                answer["patches"], ", ".join(file.name for file in files), files[0].parent
            )
            self.context.messages.saved(text, files[0].parent)

        self._hand_on(tr("COMIC: exporting"), "export", out, overwrite, exported)

    def _choose_export(self) -> None:
        if self.run is None:
            return
        endings = {tr("A folder with polygons for GIS and the field, and a table (*)"): ""}
        endings |= {f"{name} (*{ending})": ending for ending, name in EXPORT_FORMATS.items()}
        suggested = unused_name(home_folder(), self._title(self.run), "-patches")
        name, kind = QFileDialog.getSaveFileName(
            self, tr("Export the patches"), str(suggested), ";;".join(endings)
        )
        if name:
            # The file dialog has asked about replacing only the very name that it returns.
            complete = Path(name).suffix.lower() in EXPORT_FORMATS
            self.export(Path(name if complete else name + endings.get(kind, "")), complete)

    def _report(self) -> None:
        if self.run is None:
            return
        suggested = unused_name(home_folder(), self._title(self.run), "-report", ".html")
        name, _ = QFileDialog.getSaveFileName(
            self, tr("Save the report"), str(suggested), tr("Web page (*.html)")
        )
        if name:
            complete = Path(name).suffix.lower() in (".html", ".htm", ".pdf")
            out = Path(name if complete else f"{name}.html")
            self._hand_on(tr("COMIC: writing the report"), "report", out, complete, self._reported)

    def _reported(self, answer: dict[str, Any]) -> None:
        for warning in answer.get("warnings", []):
            self.context.messages.warning(warning)
        open_path(Path(answer["output"]))

    def _hand_on(
        self, title: str, task: str, out: Path, overwrite: bool, done: Callable[[Any], None]
    ) -> None:
        run = self.run
        if run is not None:
            work = engine_work(
                task, folder=str(run.result.folder), out=str(out), overwrite=overwrite
            )
            start, failed = self.context.tasks.start, self.context.messages.failure
            run.when_written(lambda: start(title, work, done, failed, lambda _: None))
