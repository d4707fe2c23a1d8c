"""The title, the author and the dates that the report and the print layout show."""

from __future__ import annotations

from qgis.gui import QgsDateEdit
from qgis.PyQt.QtCore import QDate, Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from ...resources import tr
from ...results.run import Run


class DetailsDialog(QDialog):
    def __init__(self, run: Run, parent: QWidget) -> None:
        super().__init__(parent)
        record, form = run.result.run, QFormLayout(self)
        self.setWindowTitle(tr("Title, author and dates"))
        self.title, self.author = QLineEdit(record.title or ""), QLineEdit(record.author or "")
        self.title.setPlaceholderText(tr("Such as the event and the place"))
        self.title.setMinimumWidth(40 * self.fontMetrics().averageCharWidth())
        form.addRow(tr("Title"), self.title)
        form.addRow(tr("Author or organisation"), self.author)
        self.dates = {"pre": QgsDateEdit(), "post": QgsDateEdit()}
        for (side, edit), label in zip(self.dates.items(), (tr("Before image"), tr("After image"))):
            known = getattr(record.inputs, side).date
            edit.setDisplayFormat("yyyy-MM-dd")
            edit.setAllowNull(True)
            edit.setNullRepresentation(tr("Date not known"))
            edit.setDate(QDate.fromString(known or "", Qt.DateFormat.ISODate))
            form.addRow(label, edit)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form.addRow(buttons)

    def details(self) -> dict[str, str]:
        dates = {
            f"{side}_date": "" if edit.isNull() else edit.date().toString(Qt.DateFormat.ISODate)
            for side, edit in self.dates.items()
        }
        return {"title": self.title.text(), "author": self.author.text(), **dates}
