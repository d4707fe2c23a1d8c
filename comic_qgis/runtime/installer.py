"""Installing the engine's packages into a private environment in the user's profile."""

from __future__ import annotations

import os
import shlex
import subprocess  # nosec B404: only to quote a command for display
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from comic_engine import ComicError, Options, Progress
from comic_engine.interfaces.plugin import BASE, TORCH, Package, needed_for, version_of

from ..resources import tr
from .child import run_child
from .interpreter import MISLEADING_VARIABLES, READY_FILE, Host, Interpreter

#: On Linux the usual torch is a CUDA build of several gigabytes. The first of these is found
#: where pip has been pointed at a mirror; the second is torch's own index of CPU builds.
CPU_TORCH = (
    ["torch==2.13.0+cpu"],
    ["torch", "--index-url", "https://download.pytorch.org/whl/cpu"],
)
#: With --require-virtualenv, pip refuses if anything has led it into QGIS's own Python.
PIP_FLAGS = (
    "--require-virtualenv", "--only-binary", ":all:", "--no-user", "--no-input", "--no-cache-dir",
)  # fmt: skip


@dataclass(frozen=True)
class Step:
    title: str
    #: Tried in order, until one succeeds.
    commands: list[list[str]]
    remedy: str


def lacking(environment: Mapping[str, Any], options: Options, private: bool) -> list[Package]:
    """What a detection needs that the probed interpreter lacks."""
    return [
        package
        for package in needed_for(options)
        if package.name in environment["missing"]
        # An install that was cut short leaves files, but no record of a version.
        or (private and not environment["versions"][package.name])
    ]


def plan(packages: Sequence[Package], host: Host) -> list[Step]:
    python, network = str(host.private_python()), tr("Check the network connection and the disk.")
    linux = host.platform == "linux"
    pip = [python, "-m", "pip", "install", *PIP_FLAGS]
    # QGIS's GDAL was built for its NumPy, and another SciPy would be a second copy.
    held = [f"{p.name}=={version_of(p)}" for p in BASE if p not in packages and version_of(p)]
    make = [str(host.python()), "-m", "venv", "--clear", "--system-site-packages", "--without-pip"]
    remedy = tr("Name another interpreter, such as a conda environment's, in COMIC's options.")
    steps = []
    if not host.has_private():
        folder = str(host.private_folder())
        steps.append(Step(tr("Making the environment"), [[*make, folder]], remedy))
    steps.append(
        Step(
            tr("Finding pip"),
            [[python, "-m", "pip", "--version"], [python, "-m", "ensurepip"]],
            tr("Install your system's package python3-pip.") if linux else remedy,
        )
    )
    names = [f"{package.name}>={package.oldest}" for package in packages if package != TORCH]
    if names:
        steps.append(Step(tr("Installing packages"), [[*pip, *names, *held]], network))
    if TORCH in packages:
        sources = CPU_TORCH if linux else (["torch"],)
        commands = [[*pip, *source, *held] for source in sources]
        steps.append(Step(tr("Installing torch"), commands, network))
    modules = ["osgeo.gdal"]
    if not _private(host).loads_inside:
        modules += [package.module for package in packages]
    return [*steps, Step(tr("Checking"), [[python, "-c", f"import {', '.join(modules)}"]], remedy)]


def _private(host: Host) -> Interpreter:
    return Interpreter(host.private_python(), "private", host)


def install(
    packages: Sequence[Package],
    host: Host,
    progress: Callable[[Progress], None],
    cancelled: Callable[[], bool],
) -> None:
    """Every line of output goes to `progress`."""
    steps = plan(packages, host)
    variables = _private(host).variables()
    for index, step in enumerate(steps):

        def show(line: str, stage: str = step.title, done: float = index / len(steps)) -> None:
            progress(Progress(stage, done, message=line))

        for command in step.commands:
            show("> " + command_line(command, host))
            if run_child(command, variables, show, cancelled) == 0:
                break
        else:
            raise ComicError(tr("{0} failed. {1} Then retry.").format(step.title, step.remedy))
    (host.private_folder() / READY_FILE).write_text(str(host.python()), encoding="utf-8")


def manual_commands(packages: Sequence[Package], interpreter: Interpreter) -> str:
    """What to paste into a terminal instead: on Windows, the OSGeo4W Shell."""
    host = interpreter.host
    if interpreter.origin == "chosen":
        names = [package.name for package in packages]
        return command_line([str(interpreter.path), "-m", "pip", "install", "-U", *names], host)
    commands = [step.commands[-1] for step in plan(packages, host)]
    commands = [command for command in commands if "ensurepip" not in command]
    mark = "import sys; open(sys.argv[1], 'wb').write(sys.argv[2].encode())"
    ready = str(host.private_folder() / READY_FILE)
    commands.append([str(host.private_python()), "-c", mark, ready, str(host.python())])
    lines = [command_line(command, host) for command in commands]
    if host.platform == "win32":
        lines[:0] = [f'set "{name}="' for name in MISLEADING_VARIABLES if name in os.environ]
    elif "PYTHONHOME" in host.own_variables():
        lines = [f"PYTHONHOME={shlex.quote(host.prefix)} {line}" for line in lines]
    return " && ".join(lines)


def command_line(command: Sequence[str], host: Host) -> str:
    if host.platform != "win32":
        return shlex.join(command)
    # cmd.exe takes a bare > for a redirection.
    quoted = (subprocess.list2cmdline([word]) for word in command)
    return " ".join(f'"{word}"' if ">" in word and word[0] != '"' else word for word in quoted)
