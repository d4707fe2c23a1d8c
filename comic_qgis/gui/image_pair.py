"""The dialog's before and after images: choosing them, their dates and their order."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsProject, QgsRasterLayer, QgsSettings
from qgis.PyQt.QtCore import QObject, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QGridLayout,
    QInputDialog,
    QLabel,
    QMenu,
    QToolButton,
    QWidget,
)

from comic_engine.interfaces.plugin import join_files

from ..layers import image_filter
from ..ordering import Clues, guess_pair, order
from ..resources import tr
from ..results.finding import is_result
from .option_fields import layer_field
from .widgets import button, text_label

SIDES = ("pre", "post")
#: QGIS's own memory of where the user's rasters are.
FOLDER_KEY = "UI/lastRasterFileFilterDir"
MOST_NAMES = 8


class ImagePair(QObject):
    """It guesses the pair as layers come and go, until the user has chosen one."""

    changed = pyqtSignal()
    swapped = pyqtSignal()
    #: The side, and the engine's name for the image that was picked on disk.
    browsed = pyqtSignal(str, str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._chosen = self._adjusting = False
        project = QgsProject.instance()
        # The lists move by themselves on these signals. Connecting first tells that from a choice.
        project.layersAdded.connect(self._before_adding)
        project.layersWillBeRemoved.connect(self._before_removing)
        rasters = QgsMapLayerProxyModel.Filter.RasterLayer
        self.fields = {side: layer_field(rasters, optional=False) for side in SIDES}
        # Processing marks its outputs as ours only after it has added them.
        self._marked = QTimer(self)
        self._marked.setSingleShot(True)
        self._marked.timeout.connect(self._leave_out_late_results)
        self._results: list[str] = []
        project.layersAdded.connect(self._adjust)
        project.layersRemoved.connect(self._adjust)
        self.captions = {side: text_label() for side in SIDES}
        self.swap_button = button(tr("Swap"), tr("Exchange before and after."), self.swap)
        self.browse_buttons = {side: self._browse_button(side) for side in SIDES}
        for field in self.fields.values():
            field.changed.connect(self._on_choice)

    def add_rows(self, form: QGridLayout) -> None:
        """The first four, in three columns."""
        for line, side, label, tip in (
            (0, "pre", tr("Before"), tr("The image from before the event.")),
            (2, "post", tr("After"), tr("The image from after the event, from any sensor.")),
        ):
            self.fields[side].widget.setToolTip(tip)
            form.addWidget(QLabel(label), line, 0)
            form.addWidget(self.fields[side].widget, line, 1)
            form.addWidget(self.browse_buttons[side], line, 2)
            form.addWidget(self.captions[side], line + 1, 1)
        form.addWidget(self.swap_button, 1, 2, Qt.AlignmentFlag.AlignTop)

    @property
    def complete(self) -> bool:
        """One layer on both sides counts only if it was chosen, since its bands may differ."""
        pre, post = self.ids().values()
        on_purpose = self._chosen and self.fields["pre"].widget.count() > 1
        return bool(pre and post) and (pre != post or on_purpose)

    def layers(self) -> list[QgsRasterLayer | None]:
        return [field.widget.currentLayer() for field in self.fields.values()]

    def ids(self) -> dict[str, str | None]:
        return {side: field.get() for side, field in self.fields.items()}

    def restore(self, ids: Mapping[str, Any]) -> None:
        """Choose these layers if the project has both, and else guess."""
        self._chosen = all(QgsProject.instance().mapLayer(str(ids.get(side))) for side in SIDES)
        self._adjusting = True
        if self._chosen:
            for side in SIDES:
                self.fields[side].set(ids[side])
        self._adjust()

    def choose(self, side: str, layer: QgsRasterLayer, other: str | None) -> None:
        """Put a layer on one side, and keep the layer with the id `other` on the other."""
        self.restore({**dict.fromkeys(SIDES, other or layer.id()), side: layer.id()})

    def swap(self) -> None:
        before, after = self.ids().values()
        self.swapped.emit()
        self.restore({"pre": after, "post": before})

    def describe(self, answer: Mapping[str, Any] | None = None) -> tuple[int, str]:
        """Show dates and sensors, with those in the engine's `answer`. Return order and remark."""
        clues = []
        for side, layer in zip(SIDES, self.layers()):
            known = (answer or {}).get(side, {})
            clue = Clues(None, 0, None) if layer is None else Clues.of(layer)
            if known.get("date") and not clue.date:
                clue = replace(clue, date=datetime.date.fromisoformat(known["date"]))
            parts = [str(clue.date or tr("No date")), known.get("sensor") or known.get("kind")]
            text = f"{', '.join(filter(None, parts))}. {_bands_in_words(known)}"
            self.captions[side].setText("" if layer is None else text.strip())
            clues.append(clue)
        before, after = clues
        direction = order(before, after)
        if direction == 0:
            return 0, tr("COMIC cannot tell which image is older: check the order.")
        if direction > 0:
            return 1, ""
        if before.date and after.date and before.date != after.date:
            text = tr("The before image ({0}) is newer than the after image ({1}). Press Swap.")
            return -1, text.format(before.date, after.date)
        return -1, tr("The names suggest that the images are in the wrong order. Press Swap.")

    def ask_for_date(self, side: str, dates: list[str]) -> str | None:
        """Which of a cube's or a catalogue's dates is meant."""
        first, question = side == "pre", tr("This source has several dates. Choose one:")
        date, chosen = QInputDialog.getItem(
            self.parent(), _title(side), question, dates, 0 if first else len(dates) - 1, False
        )
        return date if chosen else None

    def _browse_button(self, side: str) -> QToolButton:
        widget = QToolButton()
        widget.setText(tr("Browse"))
        widget.setSizePolicy(self.swap_button.sizePolicy())
        widget.setToolTip(tr("Pick an image, a downloaded product, a cube, band files or tiles."))
        menu = QMenu(widget)
        menu.addAction(tr("Image, Archive or Band Files…"), partial(self._browse, side, False))
        menu.addAction(tr("Product Folder…"), partial(self._browse, side, True))
        menu.addAction(tr("Link to a STAC Item…"), partial(self._ask_for_link, side))
        widget.setMenu(menu)
        widget.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return widget

    def _browse(self, side: str, folder: bool) -> None:
        asked = self.parent(), _title(side), str(QgsSettings().value(FOLDER_KEY, ""))
        if folder:
            paths = [QFileDialog.getExistingDirectory(*asked)]
        else:
            paths = QFileDialog.getOpenFileNames(*asked, image_filter())[0]
        if any(paths):
            QgsSettings().setValue(FOLDER_KEY, str(Path(paths[0]).parent))
            self.browsed.emit(side, join_files(sorted(paths)))

    def _ask_for_link(self, side: str) -> None:
        link, chosen = QInputDialog.getText(self.parent(), _title(side), tr("The item's address:"))
        if chosen and link.strip():
            self.browsed.emit(side, link.strip())

    def _before_adding(self, *_: Any) -> None:
        self._adjusting = True
        self._marked.start(0)
        self._chosen &= len(set(self.ids().values())) == 2

    def _before_removing(self, ids: list[str]) -> None:
        self._adjusting = True
        self._chosen &= not set(ids) & set(self.ids().values())

    def _leave_out_results(self) -> bool:
        """Take COMIC's own maps off the lists. Return whether there are others than before."""
        results = list(filter(is_result, QgsProject.instance().mapLayers().values()))
        earlier, self._results = self._results, [layer.id() for layer in results]
        if earlier != self._results:
            self._chosen &= not set(self._results) & set(self.ids().values())
            for field in self.fields.values():
                field.widget.setExceptedLayerList(results)
        return earlier != self._results

    def _leave_out_late_results(self) -> None:
        self._adjusting = True
        if self._leave_out_results():
            self._adjust()
        self._adjusting = False

    def _adjust(self, *_: Any) -> None:
        self._leave_out_results()
        if not self._chosen:
            for side, layer in zip(SIDES, 2 * guess_pair(QgsProject.instance())):
                self.fields[side].set(layer.id())
        self._adjusting = False
        self._announce()

    def _on_choice(self, *_: Any) -> None:
        if not self._adjusting:
            self._chosen = True
            self._announce()

    def _announce(self) -> None:
        self.describe()
        self.swap_button.setEnabled(len(set(self.ids().values())) == 2)
        self.changed.emit()


def _title(side: str) -> str:
    return tr("Choose the before image") if side == "pre" else tr("Choose the after image")


def _bands_in_words(image: Mapping[str, Any]) -> str:
    """What a run would take from an image, by the engine's inspection of it."""

    def listed(names: list[str]) -> str:
        shown, more = ", ".join(names[:MOST_NAMES]), len(names) - MOST_NAMES
        return tr("{0} and {1} more").format(shown, more) if more > 0 else shown

    facts = (
        (tr("Joins {0} tiles."), image.get("tiles")),
        (tr("Uses {0}."), listed(image.get("used", []))),
        (tr("Masked by {0}."), image.get("mask")),
        (tr("Leaves out {0}."), listed(image.get("left_out", []))),
        (
            tr("About {0:,} tiles will be downloaded, and saved with the run."),
            image.get("fetched_tiles"),
        ),
        (tr("It will be saved with the run."), image.get("fetched_tiles") == 0),
    )
    return " ".join(text.format(value) for text, value in facts if value)
