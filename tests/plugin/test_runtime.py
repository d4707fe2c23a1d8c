"""Where the engine runs, with stand-ins for the official builds for Windows and macOS."""

import os
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest
from qgis.core import QgsApplication

from comic_engine import Cancelled, InputError, Progress
from comic_engine.basics import packages
from comic_qgis.runtime import engine, engine_process, installer
from comic_qgis.runtime.engine import call_engine, check_engine
from comic_qgis.runtime.interpreter import READY_FILE, Host, Interpreter, find_interpreter
from comic_qgis.runtime.status_entry import StatusEntry
from comic_qgis.runtime.tasks import Tasks, warm_work
from comic_qgis.settings import Settings
from tests.support.qt import wait_until

QUIET = (lambda _: None, lambda: False)


@pytest.fixture(autouse=True)
def clean(window):
    yield
    Tasks().stop_all()
    shutil.rmtree(Host().private_folder(), ignore_errors=True)


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def pretend(host, monkeypatch):
    monkeypatch.setattr(engine, "find_interpreter", partial(find_interpreter, host=host))


def make_private(host):
    installer.install([], host, *QUIET)


def test_osgeo4ws_variable_does_not_lead_pip_into_qgis_own_python(monkeypatch):
    monkeypatch.setenv("PYTHONEXECUTABLE", "/usr/bin/python3")
    make_private(Host())
    private = find_interpreter(Settings())
    ask = [private.path, "-c", "import sys; print(sys.prefix)"]
    assert Path(subprocess.check_output(ask, text=True).strip()) == Path("/usr")
    answer = subprocess.check_output(ask, text=True, env=private.variables())
    assert Path(answer.strip()) == Host().private_folder()
    command = installer.manual_commands([], Interpreter(Path("python"), "qgis", Host("win32")))
    assert command.startswith('set "PYTHONEXECUTABLE=" && ')


def test_the_command_to_copy_makes_an_environment_that_is_used():
    subprocess.run(
        ["sh", "-c", installer.manual_commands([], find_interpreter(Settings()))], check=True
    )
    assert find_interpreter(Settings()).origin == "private"


def test_children_on_macos_are_told_what_qgis_knows_only_in_code(tmp_path):
    host = Host("darwin", str(tmp_path / "Contents" / "Frameworks"))
    variables = Interpreter(host.private_python(), "private", host).variables({})
    assert variables["PYTHONHOME"] == host.prefix
    assert any(Path(p, "proj.db").exists() for p in variables["PROJ_LIB"].split(os.pathsep))
    assert "PYTHONHOME" not in Interpreter(Path("conda/python"), "chosen", host).variables({})
    assert "python3-pip" not in str(installer.plan([packages.SKLEARN], host))


def test_an_environment_is_made_and_used_under_the_pythonhome_of_macos(tmp_path):
    bundle = tmp_path / "QGIS.app" / "Contents" / "MacOS"
    script(bundle / "python", 'PYTHONHOME=/usr exec /usr/bin/python3 "$@"')
    host = Host("darwin", "/usr", str(bundle / "QGIS"))
    make_private(host)
    private = find_interpreter(Settings(), host)
    ask = [private.path, "-c", "import os, sys; print(os.environ['PYTHONHOME'], sys.prefix)"]
    answer = subprocess.check_output(ask, text=True, env=private.variables())
    assert answer.strip() == f"/usr {host.private_folder()}"


def test_on_macos_private_packages_load_inside_qgis_and_only_for_the_job(
    pair, tmp_path, monkeypatch
):
    host = Host("darwin")
    make_private(host)
    script(host.private_folder() / "refusing", "exit 1").replace(host.private_python())
    seen, path = [], list(sys.path)

    def run_task(task, *_):
        seen.append(sys.path[-1])
        return {}

    pretend(host, monkeypatch)
    monkeypatch.setattr(engine, "run_task", run_task)
    assert call_engine("inspect", {"pre": pair[0], "post": pair[1], "options": {}}, *QUIET)
    assert seen == []

    def lacking(*_):
        raise packages.MissingPackages("torch")

    monkeypatch.setattr(engine_process.EngineProcess, "call", lacking)
    call_engine("detect", {}, *QUIET)
    check_engine(*QUIET, Settings())
    assert (seen, sys.path) == ([str(host.private_packages())] * 2, path)
    assert "sklearn" not in installer.plan([packages.SKLEARN], host)[-1].commands[0][-1]


def test_an_environment_of_another_qgis_version_is_made_anew(tmp_path):
    old, new = (Host(prefix=str(tmp_path / name)) for name in ("QGIS 3.40", "QGIS 3.44"))
    for host in (old, new):
        script(host.python(), f'exec {sys.executable} "$@"')
    make_private(old)
    assert [find_interpreter(Settings(), host).origin for host in (old, new)] == ["private", "qgis"]
    make_private(new)
    assert find_interpreter(Settings(), new).origin == "private"


def test_an_environment_of_release_0_1_0_serves_while_its_python_does():
    make_private(Host())
    (Host().private_folder() / READY_FILE).write_text("")
    assert find_interpreter(Settings()).origin == "private"
    (Host().private_folder() / "pyvenv.cfg").write_text("home = /gone/QGIS 3.34/apps/Python312\n")
    assert find_interpreter(Settings()).origin == "qgis"


def test_a_launcher_that_finds_no_python_does_not_stop_the_default_method():
    script(Host().private_python(), "echo \"No Python at 'C:\\\\QGIS 3.34'\" >&2; exit 103")
    (Host().private_folder() / READY_FILE).touch()
    assert check_engine(*QUIET, Settings())["executable"] == str(Host().python())
    assert not Host().has_private()


@pytest.mark.parametrize("python", ["exit 1", f'exec {sys.executable} -S "$@"'])
def test_the_engine_runs_inside_qgis_if_its_python_cannot(python, pair, tmp_path, monkeypatch):
    host = Host(prefix=str(tmp_path))
    script(host.python(), python)
    pretend(host, monkeypatch)
    assert check_engine(*QUIET, Settings())["gdal"]
    answer = call_engine("inspect", {"pre": pair[0], "post": pair[1], "options": {}}, *QUIET)
    assert answer["overlap"] == [1, 1]


def test_a_named_interpreter_is_never_passed_over(tmp_path):
    python = script(tmp_path / "python", "echo SyntaxError >&2; exit 1")
    with pytest.raises(engine.NotStarted, match="SyntaxError"):
        check_engine(*QUIET, Settings(f'"{python}"'))


def test_brief_tasks_share_a_process_that_holds_no_file(pair, engine_processes):
    good = warm_work("inspect", pre=pair[0], post=pair[1], options={})
    good(*QUIET)
    (process,) = engine_processes()
    with pytest.raises(InputError):
        warm_work("inspect", pre=pair[0], post=pair[0], options={})(*QUIET)
    assert good(*QUIET)["overlap"] == [1, 1]
    assert engine_processes() == [process]
    assert not {file.path for file in process.open_files()} & set(pair)

    process.suspend()
    with pytest.raises(Cancelled):
        good(QUIET[0], lambda: True)
    good(*QUIET)
    assert len(engine_processes()) == 1
    Tasks().stop_all()
    assert engine_processes() == []


def test_every_task_calls_back_although_others_are_cancelled_as_they_start():
    outcomes = []

    def start():
        def ended(outcome):
            outcomes.append(outcome)
            if len(outcomes) <= 2000:
                start()

        task = Tasks().start("Brief", lambda *_: "answer", ended, ended)
        if len(outcomes) % 2:
            task.cancel()

    for _ in range(20):
        start()
    wait_until(lambda: len(outcomes) == 2020)
    assert all(outcome == "answer" or isinstance(outcome, Cancelled) for outcome in outcomes)


def test_a_long_task_can_be_cancelled_in_the_status_bar():
    def work(progress, cancelled):
        while not cancelled():
            progress(Progress("Working", 0.4))
            time.sleep(0.01)
        raise Cancelled("Cancelled.")

    outcomes, manager = [], QgsApplication.taskManager()
    Tasks().start("Long", work, outcomes.append, outcomes.append, lambda _: None)
    (entry,) = manager.tasks()
    wait_until(lambda: entry.progress() == 40)
    assert entry.description() == "Long"
    entry.cancel()
    wait_until(lambda: outcomes and not manager.count())
    assert isinstance(outcomes[0], Cancelled)


def test_each_status_entry_hears_of_its_end_although_its_task_is_gone(monkeypatch):
    ended, finished = [], StatusEntry.finished
    monkeypatch.setattr(StatusEntry, "finished", lambda *given: ended.append(finished(*given)))
    for _ in range(30):
        Tasks().start("Long", lambda *_: None, id, id, id)
        wait_until(lambda: not Tasks.running and not QgsApplication.taskManager().count())
    assert len(ended) == 30


def test_an_idle_process_ends(engine_processes, monkeypatch):
    monkeypatch.setattr(engine_process, "IDLE_SECONDS", 0.1)
    assert warm_work("environment")(*QUIET)["gdal"]
    wait_until(lambda: not engine_processes())
