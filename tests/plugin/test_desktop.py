"""The packaged plugin in the real QGIS desktop, under Xvfb, from an empty profile."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from scripts.package import build
from scripts.real_qgis import desktop_command, make_profile, system_variables
from tests.support.scenes import ROOT, read


def run_session(folder, seconds, **variables):
    make_profile(folder, with_plugin=False)
    build(folder / "comic_qgis.zip", {})
    variables = system_variables(
        SESSION_OUT=str(folder),
        SESSION_ZIP=str(folder / "comic_qgis.zip"),
        SESSION_HELPERS=str(ROOT / "tests" / "support" / "qt.py"),
        **variables,
    )
    command = desktop_command(folder, Path(__file__).with_name("desktop_session.py"))
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"]
    subprocess.run(
        [*screen, "timeout", str(seconds), *command], env=variables, cwd=folder, check=True
    )
    found = json.loads((folder / "outcome.json").read_text())
    assert not found["errors"], found["errors"][0]
    assert found["renderers"] == ["paletted", "singlebandpseudocolor"]
    assert found["record"]["result"]["changed_share"] == pytest.approx(0.1, abs=0.02)
    return found


def test_from_the_zip_to_a_map(tmp_path):
    found = run_session(tmp_path, 300, COMIC_PYTHON=sys.executable)
    assert found["engine"].startswith(str(tmp_path))
    assert found["heavy_modules"] == []
    assert "&COMIC" in found["menu"]
    assert found["options_page"]
    assert found["unloaded"]
    assert all(read(tmp_path / f"batch-{row}.tif").any() for row in (0, 1))


@pytest.mark.skipif(
    not os.environ.get("COMIC_TEST_INSTALL"), reason="downloads packages: make test-install"
)
def test_the_installer_from_an_empty_profile_to_a_map(tmp_path):
    system = ["/usr/bin/python3", "-m", "pip", "list", "--format=freeze"]
    before = subprocess.run(system, capture_output=True).stdout
    found = run_session(tmp_path, 1200)
    assert "scikit-image" in found["offer"]
    assert found["record"]["versions"]["torch"] is None
    assert subprocess.run(system, capture_output=True).stdout == before
