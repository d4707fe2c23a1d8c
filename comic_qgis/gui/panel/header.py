"""What the current map shows, how far to trust it, and how it is drawn."""

from __future__ import annotations

from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QMenu, QSizePolicy, QToolButton, QWidgetAction

from comic_engine import ComicError
from comic_engine.interfaces.plugin import doubts_of

from ...resources import tr
from ...results import styles
from ...results.corrections import FIRST
from ...results.previews import Estimate
from ...results.run import Run
from ...results.styles import grade_text
from ..canvas.comparison import FLICKER, OFF, SIDE_BY_SIDE, SWIPE
from ..widgets import amount, plain_tip, row, swatch, text_label
from .part import Context, Part

GRADE_COLOURS = {"high": "#2e9e4f", "medium": "#f0a800", "low": "#d81e1e"}


class Header(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.summary, self.corrected, self.reasons = text_label(), text_label(), text_label()
        self.main_reason = text_label()
        self.summary.setStyleSheet("font-weight: bold")
        self.grade = QToolButton()
        self.grade.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.grade.setAutoRaise(True)
        self.grade.setIconSize(QSize(16, 16))
        self.grade.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.reasons.setMargin(8)
        self.reasons.setFixedWidth(56 * self.fontMetrics().averageCharWidth())
        self.reasons_menu = QMenu(self)
        self._reasons_entry = QWidgetAction(self.reasons_menu)
        self._reasons_entry.setDefaultWidget(self.reasons)
        self._compact = False
        self.style_box, self.compare_box = QComboBox(), QComboBox()
        for text, style in (
            (tr("Fill"), styles.FILL),
            (tr("Outline"), styles.OUTLINE),
            (tr("Kinds"), styles.KINDS),
        ):
            self.style_box.addItem(text, style)
        self.style_box.setToolTip(tr("How the change map is drawn."))
        self.style_box.activated.connect(self._restyle)
        for text, mode in ((tr("Off"), OFF), (tr("Swipe"), SWIPE), (tr("Flicker"), FLICKER)):
            self.compare_box.addItem(text, mode)
        self.compare_box.setToolTip(tr("Show the before and after images under the change map."))
        self.compare_box.activated.connect(self._compare)
        context.comparison.mode_changed.connect(self._comparing)

        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(3)
        self.corrected.setWordWrap(False)
        self.column.addWidget(self.summary)
        self.corrected.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.corrected.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        states = row(self.grade, self.corrected)
        states.setStretch(1, 1)
        self.column.addLayout(states)
        self.column.addWidget(self.main_reason)
        labels = QLabel(tr("Show")), QLabel(tr("Compare"))
        self.column.addLayout(row(labels[0], self.style_box, None, labels[1], self.compare_box))

    def refresh(self, run: Run) -> None:
        record, size = run.result.run, run.previews.estimate
        outcome, text = record.result, record.finding
        if size is None and record.correction is not None:
            size = Estimate(outcome.changed_pixels, outcome.changed_hectares)
        if size is not None:
            text = (
                tr("{0} {1}, {2:.1%} of the area.")
                if size.exact
                else tr("About {0} {1} ({2:.1%}).")
            ).format(
                amount(size.pixels, size.hectares),
                record.target.state,
                size.pixels / outcome.valid_pixels,
            )
            if outcome.unobserved_pixels:
                hidden = amount(outcome.unobserved_pixels, outcome.unobserved_hectares)
                text += " " + tr("{0} not observed (cloud or shadow).").format(hidden)
        self.summary.setText(text)
        first = outcome if record.correction is None else record.correction.first
        how = "" if run.wanted == FIRST else tr("was {0}")
        self.corrected.setText(how.format(amount(first.changed_pixels, first.changed_hectares)))
        self.corrected.setToolTip(plain_tip(record.correction.summary) if record.correction else "")
        self.style_box.setCurrentIndex(self.style_box.findData(run.layers.style))

    def map_written(self, run: Run) -> None:
        outcome = run.result.run.result
        reasons = list(dict.fromkeys([*doubts_of(run.result), *run.result.warnings]))
        self.reasons.setText("\n\n".join(reasons))
        self.reasons.setMinimumHeight(0)
        self.reasons.setFixedHeight(max(self.reasons.heightForWidth(self.reasons.width()), 0))
        # A menu measures its entries when they are added.
        self.reasons_menu.removeAction(self._reasons_entry)
        self.reasons_menu.addAction(self._reasons_entry)
        self.main_reason.setText("".join(reasons[:1]))
        self.set_compact(self._compact)
        grade = grade_text(outcome.reliability) if outcome.reliability else tr("Warnings")
        notes = tr("1 note") if len(reasons) == 1 else tr("{0} notes").format(len(reasons))
        self.grade.setText(f"{grade} ({notes})" if reasons else grade)
        self.grade.setMenu(self.reasons_menu if reasons else None)
        self.grade.setIcon(swatch(GRADE_COLOURS[outcome.reliability or "medium"], rounded=True))
        self.grade.setStyleSheet("font-weight: bold" if outcome.reliability == "low" else "")
        self.grade.setVisible(bool(outcome.reliability or reasons))
        self.style_box.model().item(2).setEnabled(bool(run.result.run.kinds))

    def set_compact(self, compact: bool) -> None:
        self._compact = compact
        self.main_reason.setVisible(bool(self.main_reason.text()) and not compact)

    def _restyle(self) -> None:
        if self.run is not None:
            try:
                self.run.layers.set_style(self.style_box.currentData())
            except ComicError as error:
                self.context.messages.failure(error)

    def _compare(self) -> None:
        if self.run is not None:
            self.context.comparison.start(self.run, self.compare_box.currentData())

    def _comparing(self, mode: int) -> None:
        self.compare_box.setCurrentIndex(max(self.compare_box.findData(mode), 0))
        self.compare_box.setEnabled(mode != SIDE_BY_SIDE)
