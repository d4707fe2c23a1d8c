"""Handing the current map on: as files, a layer of patches, a report or a printed page."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QWidget

from comic_engine import ComicError
from comic_engine.interfaces.plugin import EXPORT_FORMATS, MAP_FORMATS, free_name

from ...layers import FOLDER_PROPERTY
from ...resources import tr
from ...results import styles
from ...results.finding import layer_of
from ...results.printing import add_layout, export_pdf
from ...results.run import Run
from ...runtime.tasks import engine_work
from ..widgets import open_path
from .details import DetailsDialog
from .part import Context
from .saving import home_folder, unused_name

Answer = dict[str, Any]


class HandingOn:
    def __init__(self, parent: QWidget, context: Context, title: Callable[[Run], str]) -> None:
        self._parent, self._context, self._title = parent, context, title
        self.smooth = False

    def export(self, run: Run) -> None:
        """A name without the ending of a format is a folder, which gets several."""
        endings = {tr("A folder with the map, its patches and the impact (*)"): ""}
        endings[tr("The map as a GeoTIFF (*.tif)")] = ".tif"
        patches = tr("The patches: {0} (*{1})")
        endings |= {patches.format(name, end): end for end, name in EXPORT_FORMATS.items()}
        suggested = unused_name(home_folder(run), self._title(run), "-export")
        name, kind = QFileDialog.getSaveFileName(
            self._parent, tr("Export"), str(suggested), ";;".join(endings)
        )

        def exported(answer: Answer) -> None:
            text = tr("The map was exported to {0}").format(out)
            self._context.messages.saved(text, Path(answer["files"][0]).parent)

        if name:
            # The file dialog has asked about replacing only the very name that it returns.
            complete = Path(name).suffix.lower() in (*EXPORT_FORMATS, *MAP_FORMATS)
            out = name if complete else name + endings.get(kind, "")
            settings = {"out": out, "overwrite": complete, "smooth": self.smooth}
            self._start(run, tr("COMIC: exporting"), "export", settings, exported)

    def add_patches(self, run: Run) -> None:
        """As a temporary layer, which QGIS marks as such."""

        def traced(answer: Answer) -> None:
            if not run.open:
                return
            options = QgsVectorLayer.LayerOptions(False)
            options.skipCrsValidation = True
            layer = QgsVectorLayer(answer["output"], tr("Patches"), "ogr", options)
            layer.setCrs(run.layers.crs)
            layer.setCustomProperty(FOLDER_PROPERTY, str(run.result.folder))
            styles.draw_patches(layer, run.layers.colour)
            QgsProject.instance().addMapLayer(layer, False)
            QgsProject.instance().layerTreeRoot().insertLayer(0, layer)

        out = QgsProcessingUtils.generateTempFilename("patches.gpkg")
        settings = {"out": out, "smooth": self.smooth}
        self._start(run, tr("COMIC: tracing the patches"), "export", settings, traced)

    def report(self, run: Run) -> None:
        suggested = unused_name(home_folder(run), self._title(run), "-report", ".html")
        name, _ = QFileDialog.getSaveFileName(
            self._parent, tr("Save the report"), str(suggested), tr("Web page (*.html)")
        )

        def written(answer: Answer) -> None:
            open_path(Path(answer["output"]))

        if name:
            complete = Path(name).suffix.lower() in (".html", ".htm", ".pdf")
            settings = {"out": name if complete else f"{name}.html", "overwrite": complete}
            self._start(run, tr("COMIC: writing the report"), "report", settings, written)

    def print_map(self, run: Run, paper: str) -> None:
        suggested = unused_name(home_folder(run), self._title(run), "-map", ".pdf")
        name, _ = QFileDialog.getSaveFileName(
            self._parent, tr("Save the map as a PDF"), str(suggested), tr("PDF (*.pdf)")
        )
        if name:
            pdf = Path(name) if name.lower().endswith(".pdf") else free_name(Path(f"{name}.pdf"))
            settings = {
                "out": str(free_name(pdf.with_name(f"{pdf.stem}-layers"))),
                "view": layer_of(run.result.run.inputs.post.path) is None,
            }
            done = partial(self._lay_out, run, paper, pdf)
            self._start(run, tr("COMIC: making the print layout"), "print_data", settings, done)

    def edit_details(self, run: Run) -> None:
        dialog = DetailsDialog(run, self._parent)
        if dialog.exec() and run.open:
            run.amend(tr("COMIC: saving the title"), "details", dialog.details())
        dialog.deleteLater()

    def _lay_out(self, run: Run, paper: str, pdf: Path, data: Answer) -> None:
        if not run.open:
            return
        if data["stamp"] != run.result.stamp:
            text = tr("The map changed while the layout was being made. Print it again.")
            self._context.messages.warning(text)
            return
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            layout = add_layout(run, data, paper)
            export_pdf(layout, pdf)
        except ComicError as error:
            self._context.messages.failure(error)
        else:
            text = tr("Saved as {0}. To edit it, open '{1}' under Project > Layouts.")
            self._context.messages.saved(text.format(pdf.name, layout.name()), pdf.parent)
            open_path(pdf)
        finally:
            QApplication.restoreOverrideCursor()

    def _start(
        self, run: Run, title: str, task: str, settings: Answer, done: Callable[[Answer], None]
    ) -> None:
        def answered(answer: Answer) -> None:
            for warning in answer.get("warnings", []):
                self._context.messages.warning(warning)
            done(answer)

        work = engine_work(task, folder=str(run.result.folder), **settings)
        start, failed = self._context.tasks.start, self._context.messages.failure
        run.when_written(lambda: start(title, work, answered, failed, lambda _: None))
