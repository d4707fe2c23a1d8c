"""For scripts that `desktop.run_session` runs inside QGIS. They import `qt` by that name too."""

import json
import os
import sys
import traceback
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface
from qt import wait_until

OUT = Path(os.environ["SESSION_OUT"])
#: Goes back to the test, as JSON.
found = {"errors": []}
# As on a user's machine, the engine's first start compiles it for the others.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


def screenshot(name, widget, rounds=15):
    """After some rounds of events. The default lets a picture for the guide settle."""
    ticks = iter(range(rounds))
    wait_until(lambda: next(ticks, None) is None and not iface.mapCanvas().isDrawing())
    widget.grab().save(str(OUT / f"{name}.png"))


def main(steps):
    """Call `steps` once QGIS is up, and quit. Any exception, in a slot too, fails the test."""

    def note(*error):
        found["errors"].append("".join(traceback.format_exception(*error)))

    def session():
        sys.excepthook = note
        try:
            if os.environ.get("SESSION_THEME"):
                QgsApplication.setUITheme(os.environ["SESSION_THEME"])
            iface.mainWindow().setGeometry(0, 0, 1366, 740)
            iface.mainWindow().findChild(QDockWidget, "Browser").hide()
            steps()
        except BaseException:
            note(*sys.exc_info())
        (OUT / "outcome.json").write_text(json.dumps(found))
        os._exit(0)

    QTimer.singleShot(0, session)
