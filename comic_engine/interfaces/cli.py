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
from ..basics.credentials import redact
from ..basics.figures import amount_text
from ..basics.targets import EXAMPLE_EVENTS
from ..errors import ComicError, InputError, unexpected
from ..formats.exports import EXPORT_FORMATS
from ..formats.impact import RASTER_VALUES
from ..formats.result import Result
from ..formats.spot_check import doubts_of
from ..options import DECLARATIONS, IMPLIED
from .startup import prepare_process
from .tasks import RUN_WRITERS, run_task
from .terminal import TerminalProgress

#: Their values can start with a minus, which argparse would take for another flag.
SIGNED_FLAGS = ("--extent", "--pre-nodata", "--post-nodata", "--threshold", "--sensitivity")
IMAGE_FORMS = "a raster, a product (folder, zip, tar, XML, MTL, .dim), or bands joined with |"


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**settings, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def build_parser() -> Parser:
    parser = Parser(
        prog="comic",
        description="Map floods, fires, lost vegetation or other change between two images.",
    )
    parser.add_argument("--version", action="version", version=f"comic {__version__}")
    commands = parser.add_subparsers(dest="task", metavar="COMMAND", required=True)

    def command(name: str, summary: str, out: str, required: bool = True) -> Parser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.add_argument("--out", required=required, metavar="PATH", help=out)
        sub.add_argument("--overwrite", action="store_true", help="replace earlier results")
        return sub

    detect = command("detect", "Map what changed between two images.", "folder for the results")
    detect.add_argument("pre", metavar="PRE", help=f"the before image: {IMAGE_FORMS}")
    detect.add_argument("post", metavar="POST", help="the after image, in any of those forms")
    _add_options(detect)

    _add_corrections(
        command("refine", "Correct a run's map, and write it as a new run.", "folder for the run")
    )

    threshold = command("threshold", "Make a change map from a difference map.", "a .tif to write")
    threshold.add_argument(
        "difference", metavar="DIFFERENCE", help="a difference map, or a run's folder"
    )
    threshold.add_argument("--threshold", type=float, help="by default, that of the run")
    threshold.add_argument(
        "--min-patch", type=int, default=0, metavar="PIXELS", help="remove smaller patches"
    )

    files = f"a file to write: {', '.join(EXPORT_FORMATS)}"
    polygons = command("polygons", "Trace the patches of a change map.", files)
    polygons.add_argument("change", metavar="CHANGE", help="a change map, or a run's folder")
    polygons.add_argument(
        "--difference", metavar="PATH", help="for mean evidence; by default, the one beside CHANGE"
    )

    export = command(
        "export",
        "Write a run's map as a GeoTIFF, or its patches as polygons or a table.",
        f"a folder for several, a .tif for the map, or {files}",
    )
    export.add_argument("folder", metavar="RUN", help="the output folder of a detection")
    for tracing in (polygons, export):
        tracing.add_argument("--smooth", action="store_true", help="smooth the outlines")

    summary = "Count the affected buildings, roads or people, also by district."
    _add_impact(command("impact", summary, f"for the features, {files}", required=False))

    check = command(
        "spot-check",
        "Estimate a run's accuracy and the true area from random points.",
        f"for the points, {files}",
        required=False,
    )
    check.add_argument("folder", metavar="RUN", help="the output folder of a detection")
    check.add_argument("--points", type=int, help="add random points, up to this number")
    check.add_argument("--restart", action="store_true", help="discard earlier points and answers")
    check.add_argument("--seed", type=int, default=0, help="another seed draws other points")
    check.add_argument(
        "--answers", metavar="PATH", help="the points, with yes or no in their field 'change'"
    )

    accuracy = command(
        "accuracy",
        "Assess accuracy against a reference.",
        "a .tif of hits, misses and false alarms",
        required=False,
    )
    accuracy.add_argument("change", metavar="CHANGE", help="a change map, or a run's folder")
    accuracy.add_argument(
        "reference", metavar="REFERENCE", help="a raster, polygons, points or a CSV"
    )
    accuracy.add_argument(
        "--field",
        help="the class field of REFERENCE; add the values that mean changed as in "
        "class=water,flood; by default it is found automatically",
    )

    report = command("report", "Write a run's HTML report.", "by default, in RUN", required=False)
    report.add_argument("folder", metavar="RUN", help="the output folder of a detection")
    report.add_argument("--title", metavar="TEXT", help="such as the event and the place")
    report.add_argument("--author", metavar="TEXT", help="a person or an organisation")
    for flag, image in (("--pre-date", "before"), ("--post-date", "after")):
        report.add_argument(flag, metavar="YYYY-MM-DD", help=f"when the {image} image was taken")

    example = command(
        "example", "Write two synthetic images and their reference.", "folder for the files"
    )
    example.add_argument(
        "--event", choices=EXAMPLE_EVENTS, default="flood", help="by default, a flood"
    )
    example.add_argument("--cloud", action="store_true", help="put a cloud in the before image")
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
        task = given.pop("task").replace("-", "_")
        if task == "detect":
            given["options"] = {option.name: given.pop(option.name) for option in DECLARATIONS}
        try:
            answer = run_task(task, given, progress)
        finally:
            progress.clear()
    except ComicError as error:
        print("comic: " + " ".join(redact(str(error)).splitlines()), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("comic: Interrupted. Run the same command to resume.", file=sys.stderr)
        return 1
    except Exception as error:
        print(redact(f"{traceback.format_exc()}comic: {unexpected(error)}"), file=sys.stderr)
        return 1
    if task in RUN_WRITERS:
        result = Result.open(answer["folder"])
        _print_run(result, answer["warnings"])
    else:
        print(json.dumps(answer, indent=1))
    return 0


def _print_run(result: Result, warnings: Sequence[str]) -> None:
    """One line on standard output, for scripts; the rest goes with the log."""
    for kind in result.run.kinds:
        size, state = amount_text(kind.pixels, kind.hectares), "kept" if kind.kept else "left out"
        print(f"Kind {kind.id}, {state}, {size}: {kind.name}", file=sys.stderr)
    if result.run.correction:
        print(result.run.correction.summary, file=sys.stderr)
    doubts = doubts_of(result)
    for warning in (text for text in warnings if text not in doubts):
        print(f"Warning: {warning}", file=sys.stderr)
    print(f"{result.summary} Results are in {result.folder}")
    for doubt in doubts:
        print(f"- {doubt}")


def _add_corrections(parser: Parser) -> None:
    parser.epilog = "Settings that you leave out stay as in RUN. With none, RUN is copied."
    parser.add_argument("folder", metavar="RUN", help="the output folder of a detection")
    parser.add_argument("--keep", metavar="KINDS", help="the kinds to keep, such as 1,3, or none")
    parser.add_argument(
        "--examples", metavar="FILE", help="points or polygons with a field 'change', to learn from"
    )
    parser.add_argument(
        "--verdicts",
        metavar="FILE",
        help="like --examples, but they correct only the place that they cover",
    )
    parser.add_argument("--threshold", type=float, help="on the difference map")
    parser.add_argument("--min-patch", type=int, metavar="PIXELS", help="remove smaller patches")
    parser.add_argument("--min-hectares", type=float, metavar="HA", help="the same, by area")
    parser.add_argument("--reset", action="store_true", help="start from the run's first map")


def _add_impact(parser: Parser) -> None:
    parser.epilog = "With no layer and no zones, it prints the impacts saved in RUN."
    parser.add_argument("folder", metavar="RUN", help="the output folder of a detection")
    for flag, metavar, text in (
        (
            "--features",
            "FILE",
            "points, lines or polygons; or a raster of population or land cover",
        ),
        ("--group-by", "FIELD", "a field of the features to group by, such as the type of road"),
        ("--zones", "FILE", "polygons to group by, such as districts"),
        ("--zone-name", "FIELD", "the field that names the zones; by default it is found"),
        ("--table", "FILE", "for the totals: a .csv, .xlsx or .gpkg"),
        ("--name", "TEXT", "what the report calls the layer; by default, its file name"),
        ("--remove", "NAME", "remove an impact from RUN"),
    ):
        parser.add_argument(flag, metavar=metavar, help=text)
    parser.add_argument(
        "--min-share",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="from 0 to 1: how much of a feature must have changed; by default, any part",
    )
    parser.add_argument(
        "--values",
        choices=RASTER_VALUES,
        help="whether to add up a raster or split it by class; by default, bytes are classes",
    )
    parser.add_argument(
        "--no-keep", dest="keep", action="store_false", help="do not keep the result with RUN"
    )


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
