"""What the current map shows, how far to trust it, and how it is drawn."""

from __future__ import annotations

from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QSizePolicy, QToolButton

from comic_engine import ComicError, Result
from comic_engine.interfaces.plugin import doubts_of

from ...resources import tr
from ...results import styles
from ...results.corrections import FIRST
from ...results.previews import Estimate
from ...results.run import Run
from ...results.styles import grade_text
from ..canvas.comparison import FLICKER, OFF, SIDE_BY_SIDE, SWIPE
from ..widgets import Messages, amount, plain_tip, row, scrolling, swatch, text_label
from .part import Context, Part

#: The height that the rest of the panel needs, in lines of text.
OTHER_LINES = 27
GRADE_COLOURS = {"high": "#2e9e4f", "medium": "#f0a800", "low": "#d81e1e"}


def announce(result: Result, messages: Messages) -> None:
    """One message, so that no warning hides the result. Green only where nothing is in doubt."""
    outcome = result.run.result
    grade = [grade_text(outcome.reliability) + "."] if outcome.reliability else []
    reasons = list(dict.fromkeys([*outcome.doubts, *result.warnings]))
    text = " ".join([result.run.finding, *grade, *reasons])
    if outcome.reliability == "low":
        messages.doubt(text)
    elif outcome.reliability == "medium" or result.warnings:
        messages.warning(text)
    else:
        messages.success(text)


class Header(Part):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.summary, self.corrected, self.reasons = text_label(), text_label(), text_label()
        self._reasons_box = scrolling(self.reasons)
        self.summary.setStyleSheet("font-weight: bold")
        self.grade = QToolButton()
        self.grade.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.grade.setAutoRaise(True)
        self.grade.setIconSize(QSize(16, 16))
        self.grade.setToolTip(tr("Show or hide the reasons."))
        self.grade.clicked.connect(lambda: self._unfold(self._reasons_box.isHidden()))
        self._grade, self._panel = "", QSize()
        self.style_box, self.compare_box = QComboBox(), QComboBox()
        for text, style in (
            (tr("Fill"), styles.FILL),
            (tr("Outline"), styles.OUTLINE),
            (tr("Kinds"), styles.KINDS),
        ):
            self.style_box.addItem(text, style)
        self.style_box.setToolTip(tr("Kinds outlines the change over the colours of its kinds."))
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
        self.reasons.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.column.addWidget(self._reasons_box)
        labels = QLabel(tr("Show")), QLabel(tr("Compare"))
        self.column.addLayout(row(labels[0], self.style_box, None, labels[1], self.compare_box))

    def set_run(self, run: Run | None) -> None:
        super().set_run(run)
        self._grade = ""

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
        self.summary.setText(text)
        first = outcome if record.correction is None else record.correction.first
        how = tr("Not corrected") if run.wanted == FIRST else tr("Corrected from {0}")
        self.corrected.setText(how.format(amount(first.changed_pixels, first.changed_hectares)))
        self.corrected.setToolTip(plain_tip(record.correction.summary) if record.correction else "")
        self.style_box.setCurrentIndex(self.style_box.findData(run.layers.style))

    def map_written(self, run: Run) -> None:
        outcome = run.result.run.result
        reasons = list(dict.fromkeys([*doubts_of(run.result), *run.result.warnings]))
        self.reasons.setText("\n".join("• " + reason for reason in reasons))
        grade = grade_text(outcome.reliability) if outcome.reliability else tr("Warnings")
        self.grade.setIcon(swatch(GRADE_COLOURS[outcome.reliability or "medium"], rounded=True))
        self.grade.setStyleSheet("font-weight: bold" if outcome.reliability == "low" else "")
        self.grade.setVisible(bool(outcome.reliability or reasons))
        unfolded = not self._reasons_box.isHidden() if grade == self._grade else True
        self._grade = grade
        self._unfold(unfolded)
        self.style_box.model().item(2).setEnabled(bool(run.result.run.kinds))

    def fit_reasons(self, panel: QSize) -> None:
        """They scroll rather than push the tools out of a small panel."""
        self._panel, line = panel, self.fontMetrics().lineSpacing()
        needed = self.reasons.heightForWidth(panel.width() - 2 * line)
        room = max(panel.height() - OTHER_LINES * line, 2 * line)
        self._reasons_box.setFixedHeight(max(min(needed, room), 0))

    def _unfold(self, unfolded: bool) -> None:
        any_reason = bool(self.reasons.text())
        self._reasons_box.setVisible(unfolded and any_reason)
        self.fit_reasons(self._panel)
        self.grade.setText(self._grade + ("" if not any_reason else " ▾" if unfolded else " ▸"))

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
