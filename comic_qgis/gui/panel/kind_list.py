"""The kinds of change, to tick in or out and to name."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgis.core import QgsRectangle
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QIcon, QImage, QPainter, QPixmap, qGray
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QGridLayout,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from comic_engine.interfaces.plugin import THUMBNAIL_SIDE, UNOBSERVED, Kind

from ...resources import tr
from ...results import styles
from ...results.run import Run
from ..widgets import amount, button, scrolling, text_label
from .name_edit import NameEdit
from .part import Context, Part

#: Of each thumbnail, and of the bar with the kind's colour and number, in screen pixels.
SIDE, BAR = 44, 13


class KindRow(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.tick, self.picture = QCheckBox(), QToolButton()
        self.picture.setAutoRaise(True)
        self.picture.setIconSize(QSize(BAR + 2 * SIDE + 2, SIDE))
        self.picture.setToolTip(tr("A typical place, before and after. Click to go there."))
        self._marked_in = False
        self.name, self.area = NameEdit(), text_label()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(1)
        grid.addWidget(self.tick, 0, 0, 2, 1)
        grid.addWidget(self.picture, 0, 1, 2, 1)
        grid.addWidget(self.name, 0, 2)
        grid.addWidget(self.area, 1, 2)
        grid.setColumnStretch(2, 1)

    def show_kind(self, kind: Kind, thumbnails: QImage) -> None:
        self.name.label.setText(kind.name)
        self.tick.setAccessibleName(kind.name)
        self.picture.setIcon(QIcon(_picture(kind, thumbnails)))
        self.area.setText(_area_text(kind))
        self.tick.setToolTip(
            tr("Tick this if it is not cloud or shadow.")
            if kind.role == UNOBSERVED
            else tr("Count this kind as change.")
        )
        self._marked_in = kind.changed_pixels > 0 and not kind.kept

    def show_tick(self, kept: bool) -> None:
        """Half ticked where the user's marks put some of a kind that is left out in the map."""
        states = Qt.CheckState
        otherwise = states.PartiallyChecked if self._marked_in else states.Unchecked
        # A box that keeps three states would turn half ticked at the next click.
        self.tick.setTristate(False)
        self.tick.setCheckState(states.Checked if kept else otherwise)


class KindList(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.rows: dict[int, KindRow] = {}
        #: The kinds of the first map, once that has been seen.
        self._first: set[int] | None = None
        self.note = text_label()
        self.find_button = button(
            tr("Sort into kinds"), tr("This needs the two images."), self.on_run(Run.find_kinds)
        )
        body = QWidget()
        self._list = QVBoxLayout(body)
        self._list.setContentsMargins(0, 0, 0, 0)
        self._list.setSpacing(2)
        self._list.addWidget(self.note)
        self._list.addWidget(self.find_button)
        self._list.addStretch()
        scroller = scrolling(body)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setMinimumHeight(2 * SIDE + 30)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.addWidget(scroller)

    def set_run(self, run: Run | None) -> None:
        super().set_run(run)
        self._first = None
        self._make_rows([])

    def map_written(self, run: Run) -> None:
        kinds = run.result.run.kinds
        if list(self.rows) != [kind.id for kind in kinds]:
            self._make_rows(kinds)
        # Not a QPixmap: Qt converts one on its pool of threads while Python's lock is held, which
        # never ends if our tasks fill that pool.
        thumbnails = QImage(str(run.result.path("thumbnails") or ""))
        for kind in kinds:
            self.rows[kind.id].show_kind(kind, thumbnails)
        self.note.setVisible(not kinds)
        self.note.setText(
            tr("No change was found, so there are no kinds of change.")
            if run.result.path("kinds")
            else tr("This run is from COMIC 0.1. It has no kinds yet.")
        )
        self.find_button.setVisible(run.result.path("kinds") is None)
        if run.stored.keep is None:
            self._first = {kind.id for kind in kinds if kind.kept}

    def refresh(self, run: Run) -> None:
        for number, kind_row in self.rows.items():
            kind_row.show_tick(number in self._kept(run))

    def _make_rows(self, kinds: list[Kind]) -> None:
        for kind_row in self.rows.values():
            kind_row.hide()
            kind_row.deleteLater()
        self.rows = {}
        for place, kind in enumerate(kinds, 2):
            if self.run is not None:
                self.rows[kind.id] = kind_row = KindRow()
                kind_row.name.edited.connect(partial(self.run.rename, kind.id))
                kind_row.tick.clicked.connect(partial(self._ticked, self.run, kind.id))
                kind_row.picture.clicked.connect(partial(self._visit, self.run, kind.id))
                self._list.insertWidget(place, kind_row)

    def _ticked(self, run: Run, number: int, *_: bool) -> None:
        kept = self._kept(run) ^ {number}
        run.correct(replace(run.wanted, keep=None if kept == self._first else tuple(sorted(kept))))

    def _kept(self, run: Run) -> set[int]:
        if run.wanted.keep is not None:
            return set(run.wanted.keep)
        return self._first or {kind.id for kind in run.result.run.kinds if kind.kept}

    def _visit(self, run: Run, number: int, *_: bool) -> None:
        x, y = next(kind.place for kind in run.result.run.kinds if kind.id == number)
        run.layers.set_style(styles.KINDS)
        run.placing.zoom_to(QgsRectangle(x, y, x, y), THUMBNAIL_SIDE)


def _area_text(kind: Kind) -> str:
    whole = amount(kind.pixels, kind.hectares)
    if kind.changed_pixels == kind.pixels:
        return whole
    if kind.changed_pixels:
        return tr("{0} of {1}").format(amount(kind.changed_pixels, kind.changed_hectares), whole)
    if kind.role != UNOBSERVED:
        return tr("{0}, not counted").format(whole)
    return (tr("{0}, unchanged") if kind.kept else tr("{0}, cloud or shadow")).format(whole)


def _picture(kind: Kind, thumbnails: QImage) -> QPixmap:
    scale = THUMBNAIL_SIDE / SIDE
    bar, gap = round(BAR * scale), round(scale)
    picture = QPixmap(bar + 2 * (THUMBNAIL_SIDE + gap), THUMBNAIL_SIDE)
    picture.fill(Qt.GlobalColor.transparent)
    painter = QPainter(picture)
    painter.fillRect(0, 0, bar, THUMBNAIL_SIDE, QColor(kind.colour))
    font = painter.font()
    font.setPixelSize(bar - 2)
    painter.setFont(font)
    painter.setPen(QColor("black" if qGray(QColor(kind.colour).rgb()) > 95 else "white"))
    painter.drawText(0, 0, bar, THUMBNAIL_SIDE, Qt.AlignmentFlag.AlignCenter, str(kind.id))
    for side in (0, 1):
        source = (side * THUMBNAIL_SIDE, (kind.id - 1) * THUMBNAIL_SIDE) + (THUMBNAIL_SIDE,) * 2
        painter.drawImage(bar + gap + side * (THUMBNAIL_SIDE + gap), 0, thumbnails.copy(*source))
    painter.end()
    return picture
