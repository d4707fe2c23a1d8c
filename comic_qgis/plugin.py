"""What QGIS loads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProject

from .processing.provider import ComicProvider


class ComicPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: ComicProvider | None = None
        self.desktop: Any = None
        # If Python collects its wrapper of the project, PyQt drops the functions connected to it.
        self._project = QgsProject.instance()

    def initProcessing(self) -> None:
        """`qgis_process` calls this alone."""
        if self.provider is None:
            self.provider = ComicProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .gui.desktop import Desktop

        self.initProcessing()
        self.desktop = Desktop(self.iface)

    def unload(self) -> None:
        if self.desktop is not None:
            self.desktop.close()
        if self.provider is not None:
            self.provider.stop_runs()
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.desktop = None
