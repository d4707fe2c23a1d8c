"""The QGIS plugin: a thin layer over `comic_engine`."""

from __future__ import annotations

import importlib.util
import sys
from pathlib import Path
from typing import Any


def _register_engine() -> None:
    """Make the engine that travels inside the zip importable, without touching `sys.path`."""
    bundled = Path(__file__).with_name("comic_engine") / "__init__.py"
    spec = importlib.util.spec_from_file_location("comic_engine", bundled)
    if not bundled.exists() or spec is None or spec.loader is None:
        return
    # QGIS unloads only the plugin's own package, so an upgrade would meet the old engine.
    for name in [name for name in sys.modules if name.partition(".")[0] == "comic_engine"]:
        del sys.modules[name]
    sys.modules["comic_engine"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["comic_engine"])


_register_engine()


def classFactory(iface: Any) -> Any:
    from .plugin import ComicPlugin

    return ComicPlugin(iface)
