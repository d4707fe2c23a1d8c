"""Starting the real QGIS desktop on a profile of its own, for the demo and the tests."""

from __future__ import annotations

import os
import shutil
import zipfile
from pathlib import Path

from .package import build

FAMILIES = ("QGIS3", "QGIS4")


def make_profile(root: Path, *, with_plugin: bool) -> Path:
    """An empty profile under `root`, with the packaged plugin unzipped and enabled if asked."""
    profile = root / "profiles" / "default"
    (profile / "QGIS").mkdir(parents=True, exist_ok=True)
    settings = "[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n[qgis]\ncheckVersion=false\n"
    settings += "[app]\nplugin_installer\\checkOnStart=false\n"
    if with_plugin:
        build(root / "comic_qgis.zip", {})
        plugins = profile / "python" / "plugins"
        shutil.rmtree(plugins / "comic_qgis", ignore_errors=True)
        with zipfile.ZipFile(root / "comic_qgis.zip") as archive:
            archive.extractall(plugins)
        settings += "[PythonPlugins]\ncomic_qgis=true\n"
    for family in FAMILIES:
        (profile / "QGIS" / f"{family}.ini").write_text(settings)
    return profile


def desktop_command(root: Path, script: Path) -> list[str]:
    flags = ["--nologo", "--noversioncheck", "--profiles-path", str(root), "--code", str(script)]
    return ["qgis", *flags]


def system_variables(**extra: str) -> dict[str, str]:
    """QGIS embeds the system's Python, and must not find another first on the path."""
    dropped = ("PYTHONPATH", "VIRTUAL_ENV", "QT_QPA_PLATFORM", "QGIS_CUSTOM_CONFIG_PATH")
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    return {**kept, "PATH": "/usr/bin:/bin:" + kept.get("PATH", ""), **extra}
