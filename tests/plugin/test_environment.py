"""Finding interpreters and installing packages, with Windows and macOS as far as Linux allows."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy
from qgis.PyQt.QtWidgets import QApplication

from comic_engine import Options
from comic_engine.basics.packages import SKLEARN, TORCH
from comic_qgis.runtime import installer
from comic_qgis.runtime.interpreter import READY_FILE, Host, Interpreter, find_interpreter
from comic_qgis.settings import Settings
from tests.support.qt import click, wait_until

INHERITED = {
    "PYTHONHOME": "q",
    "GDAL_DATA": "q",
    "PROJ_LIB": "q",
    "LD_LIBRARY_PATH": "q",
    "PATH": "p",
}


def touch(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    return path


@pytest.fixture
def private_folder(window):
    yield Host().private_folder()
    shutil.rmtree(Host().private_folder(), ignore_errors=True)


@pytest.mark.parametrize(
    ("platform", "qgis", "python"),
    [
        ("win32", "bin/qgis-bin.exe", "prefix/python.exe"),
        ("darwin", "Contents/MacOS/QGIS", "Contents/MacOS/bin/python3"),
        ("linux", "bin/qgis", "prefix/bin/python3.12"),
    ],
)
def test_qgis_itself_is_never_taken_for_python(platform, qgis, python, tmp_path):
    host = Host(platform, str(tmp_path / "prefix"), str(touch(tmp_path / qgis)), "3.12")
    assert touch(tmp_path / python) == host.python()


def test_the_variable_beats_the_setting_which_beats_the_private_environment(
    private_folder, monkeypatch
):
    touch(Host().private_python())
    assert find_interpreter(Settings()).origin == "qgis"
    touch(private_folder / READY_FILE)
    assert find_interpreter(Settings()).path == Host().private_python()
    assert find_interpreter(Settings("/set/python")).path == Path("/set/python")
    monkeypatch.setenv("COMIC_PYTHON", "/variable/python")
    assert find_interpreter(Settings("/set/python")).path == Path("/variable/python")


def test_only_another_interpreter_loses_qgis_variables():
    windows, python = Host("win32"), Path("conda/python.exe")
    assert INHERITED.items() <= Interpreter(python, "private", windows).variables(INHERITED).items()
    variables = Interpreter(python, "chosen", windows).variables(INHERITED)
    assert set(variables) == {"PATH", "PYTHONUTF8", "PYTHONIOENCODING"}
    assert variables["PATH"] == "conda;conda/Library/bin;p"


def test_only_what_the_method_needs_is_installed():
    bare = {"missing": ["scikit-learn", "torch", "distributed"]}
    assert installer.lacking(bare, Options(), private=False) == []
    assert installer.lacking(bare, Options(method="its"), private=False) == [SKLEARN, TORCH]


@pytest.mark.parametrize("platform", ["linux", "win32", "darwin"])
def test_the_plan_holds_numpy_takes_cpu_torch_and_stays_private(platform, application):
    host = Host(platform)
    commands = [
        c
        for step in installer.plan([SKLEARN, TORCH], host)
        for c in step.commands
        if "install" in c
    ]
    held = {"--require-virtualenv", f"numpy=={np.__version__}", f"scipy=={scipy.__version__}"}
    assert all(c[0] == str(host.private_python()) and held <= set(c) for c in commands)
    # Elsewhere than on Linux, the usual build is the CPU one.
    assert all(("cpu" in " ".join(c)) == (platform == "linux") for c in commands[1:])
    assert (host.private_python().suffix == ".exe") == (platform == "win32")


def test_commands_to_copy_are_quoted():
    command = ["C:/Program Files/it's.exe", "scipy>=1.7"]
    assert shlex.split(installer.command_line(command, Host("linux"))) == command
    assert (
        installer.command_line(command, Host("win32"))
        == '"C:/Program Files/it\'s.exe" "scipy>=1.7"'
    )


def test_a_failed_or_cancelled_install_shows_its_log_and_can_be_retried(
    plugin, private_folder, monkeypatch, tmp_path
):
    # An environment with only the system's packages, and a pip that may look nowhere.
    subprocess.run(
        [sys.executable, "-m", "venv", "--without-pip", "--system-site-packages", private_folder],
        check=True,
    )
    touch(private_folder / READY_FILE)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    dialog = plugin.desktop.open_dialog()
    setup = dialog.setup
    dialog.advanced.restore({"method": "published"})
    wait_until(setup.install_button.isVisible)
    assert f"torch (about {TORCH.megabytes} MB)" in setup.message.text()
    assert not dialog.run_button.isEnabled()

    click(setup.install_button)
    click(setup.cancel_button)
    wait_until(setup.install_button.isVisible)
    assert "cancelled" in setup.message.text()
    click(setup.install_button)
    wait_until(setup.install_button.isVisible)
    assert (setup.install_button.text(), setup.log.isVisible()) == ("Retry", True)
    assert "failed" in setup.message.text()
    assert "No matching distribution" in setup.log.toPlainText()
    click(setup.copy_button)
    assert "-m pip install" in QApplication.clipboard().text()
