"""Driving widgets as a user would."""

import time

from qgis.PyQt.QtCore import QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QLineEdit, QMessageBox

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def wait_until(condition, seconds=120):
    """The limit only stops a hang; nothing here measures speed."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        QTest.qWait(10)
        time.sleep(0.01)  # Lets Python's other threads run.


def click(widget, point=None):
    assert widget.isVisible()
    assert widget.isEnabled()
    place = widget.rect().center() if point is None else point
    QTest.mouseClick(widget, LEFT, PLAIN, place)


def drag(widget, *points, before_release=None):
    """Press, move and release. It enters by the window, so it reaches only what is in sight."""
    for _ in range(5):  # Each round lays out one more level of widgets.
        QApplication.processEvents()
    window = widget.window()
    handle = window.windowHandle()
    places = [widget.mapTo(window, point) for point in points or [widget.rect().center()]]
    hit = window.childAt(places[0])
    assert hit is widget or widget.isAncestorOf(hit), f"{hit} covers {widget}"
    QTest.mouseMove(handle, places[0])
    QTest.mousePress(handle, LEFT, PLAIN, places[0])
    for place in places[1:]:
        QTest.mouseMove(handle, place)
    if before_release is not None:
        before_release()
    QTest.mouseRelease(handle, LEFT, PLAIN, places[-1])


def tick(box):
    drag(box, QPoint(6, box.height() // 2))


def choose(box, text):
    """Pick an entry of a combo box from its list."""
    box.showPopup()
    index = box.model().index(box.findText(text, Qt.MatchFlag.MatchStartsWith), 0)
    assert index.isValid()
    box.view().setCurrentIndex(index)
    QTest.keyClick(box.view(), Qt.Key.Key_Return)


def press(widget, key, modifier=PLAIN):
    """A key, which goes to the window's shortcuts first."""
    QApplication.setActiveWindow(widget.window())
    widget.setFocus()
    QTest.keyClick(widget, key, modifier)


def on_dialog(kind, act):
    """Call `act` on the next modal dialog of a class, which holds up the code that opens it."""

    def look():
        dialog = QApplication.activeModalWidget()
        if not isinstance(dialog, kind):
            QTimer.singleShot(20, look)
            return
        try:
            act(dialog)
        except BaseException:
            QTimer.singleShot(0, dialog.close)  # Or the test would hang, and not fail.
            raise

    QTimer.singleShot(0, look)


def answer(text, *later):
    """Press a button of the next message box, and of each that follows."""

    def act(box):
        (button,) = [b for b in box.buttons() if b.text().replace("&", "") == text]
        if later:
            answer(*later)
        click(button)

    on_dialog(QMessageBox, act)


def type_name(path):
    """Answer the next file dialog."""

    def accept(dialog):
        name = dialog.findChild(QLineEdit, "fileNameEdit")
        name.setText(str(path))
        QTest.keyClick(name, Qt.Key.Key_Return)

    on_dialog(QFileDialog, accept)
