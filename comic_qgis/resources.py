"""Translated strings, the icon and the log."""

from pathlib import Path

from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon


def tr(text: str) -> str:
    return QCoreApplication.translate("@default", text)


def icon() -> QIcon:
    return QIcon(str(Path(__file__).with_name("icon.svg")))


def log(message: str) -> None:
    QgsMessageLog.logMessage(message, "COMIC", Qgis.MessageLevel.Info, False)
