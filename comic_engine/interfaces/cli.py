"""The `comic` command."""

from __future__ import annotations

import argparse
import json
import signal
import sys
import traceback
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..errors import ComicError, InputError, unexpected
from ..formats.result import Result
from ..options import DECLARATIONS, IMPLIED
from .startup import prepare_process
from .tasks import run_task
from .terminal import TerminalProgress

#: Their values can start with a minus, which argparse would take for another flag.
SIGNED_FLAGS = ("--extent", "--pre-nodata", "--post-nodata", "--threshold", "--sensitivity")


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**settings, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def build_parser() -> Parser:
    parser = Parser(prog="comic", description="Map change between images from different sensors.")
    parser.add_argument("--version", action="version", version=f"comic {__version__}")
    commands = parser.add_subparsers(dest="task", metavar="COMMAND", required=True)

    def command(name: str, summary: str, out: str, required: bool = True) -> Parser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.add_argument("--out", required=required, metavar="PATH", help=out)
        sub.add_argument("--overwrite", action="store_true", help="replace earlier results")
        return sub

    detect = command("detect", "Map what changed between two images.", "folder for the results")
    detect.add_argument("pre", metavar="PRE", help="the before image")
    detect.add_argument("post", metavar="POST", help="the after image")
    _add_options(detect)

    threshold = command("threshold", "Make a change map from a difference map.", "a .tif to write")
    threshold.add_argument("difference", metavar="DIFFERENCE", help="a difference map")
    threshold.add_argument("--threshold", type=float, help="by default, that of the run")
    threshold.add_argument(
        "--min-patch", type=int, default=0, metavar="PIXELS", help="drop smaller patches"
    )

    polygons = command("polygons", "Trace the patches of a change map.", "a .gpkg to write")
    polygons.add_argument("change", metavar="CHANGE", help="a change map")
    polygons.add_argument(
        "--difference", metavar="PATH", help="for mean evidence; by default, the one beside CHANGE"
    )

    accuracy = command(
        "accuracy", "Score a change map.", "a .tif of hits, misses and false alarms", required=False
    )
    accuracy.add_argument("change", metavar="CHANGE", help="a change map")
    accuracy.add_argument("reference", metavar="REFERENCE", help="a raster or polygon layer")

    report = command("report", "Write a run's HTML report.", "by default, in RUN", required=False)
    report.add_argument("folder", metavar="RUN", help="the output folder of a detection")

    command("example", "Write a generated pair with its known change.", "folder for the files")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    prepare_process()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    progress = TerminalProgress(sys.stderr)
    try:
        given = vars(
            build_parser().parse_args(_joined(sys.argv[1:] if arguments is None else arguments))
        )
        task = given.pop("task")
        if task == "detect":
            given["options"] = {option.name: given.pop(option.name) for option in DECLARATIONS}
        try:
            answer = run_task(task, given, progress)
        finally:
            progress.clear()
    except ComicError as error:
        print("comic: " + " ".join(str(error).splitlines()), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("comic: Interrupted. Run the same command to resume.", file=sys.stderr)
        return 1
    except Exception as error:
        traceback.print_exc()
        print(f"comic: {unexpected(error)}", file=sys.stderr)
        return 1
    if task == "detect":
        result = Result.open(answer["folder"])
        for warning in result.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
        print(f"{result.summary} Results are in {result.folder}")
    else:
        print(json.dumps(answer, indent=1))
    return 0


def _add_options(parser: Parser) -> None:
    groups: dict[str, Any] = {}
    for option in DECLARATIONS:
        title = "other" if option.group == IMPLIED else option.group.lower()
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        flag, text = "--" + option.name.replace("_", "-"), option.help.replace("%", "%%")
        if option.kind == "switch":
            groups[title].add_argument(flag, action="store_true", help=text)
            continue
        if option.default is not None:
            text += f" Default: {option.default}."
        metavar = "|".join(option.choices) or option.kind.upper()
        groups[title].add_argument(flag, metavar=metavar, help=text)


def _joined(arguments: Sequence[str]) -> list[str]:
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] in SIGNED_FLAGS and not argument.startswith("--"):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
