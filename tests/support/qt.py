"""Driving widgets as a user would."""

import time

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest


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
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier, place)
