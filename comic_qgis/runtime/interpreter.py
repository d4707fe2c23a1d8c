"""Finding the Python that runs the engine, and the variables to start it with."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal
from qgis.core import QgsApplication, QgsProjUtils

from ..settings import Settings

#: They point at QGIS's own libraries, which would break any other interpreter.
QGIS_VARIABLES = ("PYTHONHOME", "PYTHONPATH", "GDAL_", "PROJ_", "GEOTIFF_", "LD_", "DYLD_")
#: With the first two, a Python takes itself for another. With the rest, pip installs elsewhere.
MISLEADING_VARIABLES = (
    "PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__", "PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON",
)  # fmt: skip
#: Written last into the private environment. It names the Python that this was made from.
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
            bundled = ("bin/python3", "python", f"python{self.version}")
            candidates = [*(beside / name for name in bundled), *candidates]
        return next((path for path in candidates if path.is_file()), candidates[0])

    def own_variables(self) -> dict[str, str]:
        """What QGIS on macOS sets for itself in code, where a child cannot inherit it."""
        if self.platform != "darwin":
            return {}
        proj = os.pathsep.join(QgsProjUtils.searchPaths())
        found = {
            "PYTHONHOME": None if Path(self.prefix, "pyvenv.cfg").exists() else self.prefix,
            "PROJ_LIB": proj,
            "PROJ_DATA": proj,
            "GDAL_DATA": gdal.GetConfigOption("GDAL_DATA"),
        }
        return {name: value for name, value in found.items() if value}

    def private_folder(self) -> Path:
        """One for each Python version, since compiled packages suit only one."""
        return Path(QgsApplication.qgisSettingsDirPath()) / "comic" / f"python{self.version}"

    def private_python(self) -> Path:
        inner = "Scripts/python.exe" if self.platform == "win32" else "bin/python"
        return self.private_folder() / inner

    def private_packages(self) -> Path:
        inner = "Lib" if self.platform == "win32" else f"lib/python{self.version}"
        return self.private_folder() / inner / "site-packages"

    def has_private(self) -> bool:
        """Versions of QGIS share a profile, and an environment suits only the one that made it."""
        made_from = _text(self.private_folder() / READY_FILE)
        if made_from is None or not self.private_python().exists():
            return False
        if made_from:
            return made_from == str(self.python())
        # Release 0.1.0 left the file empty.
        home = re.search(r"(?m)^home *= *(.+)", _text(self.private_folder() / "pyvenv.cfg") or "")
        own = {self.python().parent.resolve(), self.python().resolve().parent}
        return home is None or Path(home[1].strip()).resolve() in own

    def forget_private(self) -> None:
        """The installer is then offered again, and makes it anew."""
        with contextlib.suppress(OSError):
            (self.private_folder() / READY_FILE).unlink()


@dataclass(frozen=True)
class Interpreter:
    path: Path
    #: "chosen" by the user, the plugin's "private" environment, or "qgis" itself.
    origin: str
    host: Host

    @property
    def loads_inside(self) -> bool:
        """On macOS the application may load PyPI's compiled modules, but its Python may not."""
        return self.origin == "private" and self.host.platform == "darwin"

    def variables(self, inherited: Mapping[str, str] = os.environ) -> dict[str, str]:
        variables = {k: v for k, v in inherited.items() if k not in MISLEADING_VARIABLES}
        if self.origin != "chosen" or self.path == self.host.python():
            variables = {**self.host.own_variables(), **variables}
        else:
            variables = {k: v for k, v in variables.items() if not k.startswith(QGIS_VARIABLES)}
            if self.host.platform == "win32":
                # A conda environment that is not activated finds its DLLs only this way.
                folders = [self.path.parent, self.path.parent / "Library" / "bin"]
                variables["PATH"] = ";".join([*map(str, folders), variables.get("PATH", "")])
        return {**variables, "PYTHONUTF8": "1", "PYTHONIOENCODING": "utf-8"}


def find_interpreter(settings: Settings, host: Host | None = None) -> Interpreter:
    host = host or Host()
    # Windows copies a path with quotes around it.
    chosen = (os.environ.get("COMIC_PYTHON") or settings.interpreter).strip('"')
    if chosen:
        return Interpreter(Path(os.path.expanduser(chosen)), "chosen", host)
    if host.has_private():
        return Interpreter(host.private_python(), "private", host)
    return Interpreter(host.python(), "qgis", host)


def _text(path: Path) -> str | None:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None
