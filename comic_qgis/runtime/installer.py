"""Installing the engine's packages into a private environment in the user's profile."""

from __future__ import annotations

import shlex
import subprocess  # nosec B404: only to quote a command for display
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from comic_engine import ComicError, Options, Progress
from comic_engine.interfaces.plugin import NUMPY, TORCH, Package, needed_for, version_of

from ..resources import tr
from .child import run_child
from .interpreter import READY_FILE, Host, Interpreter

#: On Linux the usual torch is a CUDA build of several gigabytes. The first of these is found
#: where pip has been pointed at a mirror; the second is torch's own index of CPU builds.
CPU_TORCH = (
    ["torch==2.13.0+cpu"],
    ["torch", "--index-url", "https://download.pytorch.org/whl/cpu"],
)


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
    pip = [python, "-m", "pip", "install", "--only-binary", ":all:", "--no-user", "--no-input"]
    # Another NumPy would not match the one that QGIS's GDAL was built for.
    numpy = [f"numpy=={version_of(NUMPY)}"] if version_of(NUMPY) else []
    make = [str(host.python()), "-m", "venv", "--system-site-packages", "--without-pip"]
    remedy = tr("Name another interpreter, such as a conda environment's, in COMIC's options.")
    steps = [
        Step(
            tr("Making the environment"),
            [[*make, str(host.private_folder())]],
            remedy,
        ),
        Step(
            tr("Finding pip"),
            [[python, "-m", "pip", "--version"], [python, "-m", "ensurepip"]],
            tr("On Debian or Ubuntu, install the package python3-pip."),
        ),
    ]
    names = [f"{package.name}>={package.oldest}" for package in packages if package != TORCH]
    if names:
        steps.append(Step(tr("Installing packages"), [[*pip, *names, *numpy]], network))
    if TORCH in packages:
        sources = CPU_TORCH if host.platform == "linux" else (["torch"],)
        commands = [[*pip, *source, *numpy] for source in sources]
        steps.append(Step(tr("Installing torch"), commands, network))
    modules = ", ".join(["osgeo.gdal", *(package.module for package in packages)])
    return [*steps, Step(tr("Checking"), [[python, "-c", f"import {modules}"]], remedy)]


def install(
    packages: Sequence[Package],
    host: Host,
    progress: Callable[[Progress], None],
    cancelled: Callable[[], bool],
) -> None:
    """Every line of output goes to `progress`. Running it again picks up where it stopped."""
    steps = plan(packages, host)
    variables = Interpreter(host.private_python(), "private", host).variables()
    for index, step in enumerate(steps):

        def show(line: str, stage: str = step.title, done: float = index / len(steps)) -> None:
            progress(Progress(stage, done, message=line))

        for command in step.commands:
            show("> " + command_line(command, host))
            if run_child(command, variables, show, show, cancelled) == 0:
                break
        else:
            raise ComicError(tr("{0} failed. {1} Then retry.").format(step.title, step.remedy))
    (host.private_folder() / READY_FILE).touch()


def manual_commands(packages: Sequence[Package], interpreter: Interpreter) -> str:
    """What to paste into a terminal instead."""
    host = interpreter.host
    if interpreter.origin == "chosen":
        names = [package.name for package in packages]
        return command_line([str(interpreter.path), "-m", "pip", "install", "-U", *names], host)
    make, _, *installs, _ = plan(packages, host)
    ready = [str(host.private_python()), "-c", "import sys; open(sys.argv[1], 'w')"]
    commands = [step.commands[-1] for step in (make, *installs)]
    commands.append([*ready, str(host.private_folder() / READY_FILE)])
    return " && ".join(command_line(command, host) for command in commands)


def command_line(command: Sequence[str], host: Host) -> str:
    if host.platform != "win32":
        return shlex.join(command)
    # cmd.exe takes a bare > for a redirection.
    quoted = (subprocess.list2cmdline([word]) for word in command)
    return " ".join(f'"{word}"' if ">" in word and word[0] != '"' else word for word in quoted)
