"""Translated strings and the icon."""

from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon


def tr(text: str) -> str:
    return QCoreApplication.translate("@default", text)


def icon() -> QIcon:
    return QIcon(str(Path(__file__).with_name("icon.svg")))
