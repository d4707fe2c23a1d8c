"""Finding the Python that runs the engine, and the variables to start it with."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsApplication

from ..settings import Settings

#: They point at QGIS's own libraries, which would break any other interpreter.
QGIS_VARIABLES = ("PYTHONHOME", "PYTHONPATH", "GDAL_", "PROJ_", "GEOTIFF_", "LD_", "DYLD_")
READY_FILE = "comic-ready"


@dataclass(frozen=True)
class Host:
    """The facts about QGIS's Python that differ between platforms."""

    platform: str = sys.platform
    prefix: str = sys.prefix
    executable: str = sys.executable
    version: str = f"{sys.version_info[0]}.{sys.version_info[1]}"

    def python(self) -> Path:
        """On Windows and macOS `sys.executable` is QGIS itself, which must not be launched."""
        prefix, beside = Path(self.prefix), Path(self.executable or ".").parent
        if self.platform == "win32":
            candidates = [prefix / "python.exe", prefix / "Scripts" / "python.exe"]
        else:
            candidates = [prefix / "bin" / f"python{self.version}", prefix / "bin" / "python3"]
        if self.platform == "darwin":
            candidates = [beside / "bin" / "python3", beside / "python", *candidates]
        return next((path for path in candidates if path.is_file()), candidates[0])

    def private_folder(self) -> Path:
        """One for each Python version, so that upgrading QGIS cannot leave a broken one."""
        return Path(QgsApplication.qgisSettingsDirPath()) / "comic" / f"python{self.version}"

    def private_python(self) -> Path:
        inner = "Scripts/python.exe" if self.platform == "win32" else "bin/python"
        return self.private_folder() / inner


@dataclass(frozen=True)
class Interpreter:
    path: Path
    #: "chosen" by the user, the plugin's "private" environment, or "qgis" itself.
    origin: str
    host: Host

    def variables(self, inherited: Mapping[str, str] = os.environ) -> dict[str, str]:
        variables = dict(inherited)
        if self.origin == "chosen" and self.path != self.host.python():
            variables = {k: v for k, v in inherited.items() if not k.startswith(QGIS_VARIABLES)}
            if self.host.platform == "win32":
                # A conda environment that is not activated finds its DLLs only this way.
                folders = [self.path.parent, self.path.parent / "Library" / "bin"]
                variables["PATH"] = ";".join([*map(str, folders), variables.get("PATH", "")])
        return {**variables, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"}


def find_interpreter(settings: Settings, host: Host | None = None) -> Interpreter:
    host = host or Host()
    chosen = os.environ.get("COMIC_PYTHON") or settings.interpreter
    if chosen:
        return Interpreter(Path(chosen), "chosen", host)
    if (host.private_folder() / READY_FILE).exists() and host.private_python().exists():
        return Interpreter(host.private_python(), "private", host)
    return Interpreter(host.python(), "qgis", host)
