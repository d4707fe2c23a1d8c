"""A detection with the tools that can follow it in the same run."""

from __future__ import annotations

from functools import partial
from typing import Any

from ..basics.paths import PathLike
from ..detection.pipeline import run_detection
from ..options import Options
from ..rasters.scene import lay_out
from .correcting.choices import SHAPE_ROLES
from .correcting.finishing import finish_run
from .correcting.shapes import NO_SHAPES, read_shapes
from .report import render_page


def detect_and_report(
    pre: PathLike, post: PathLike, options: Options, **arguments: Any
) -> dict[str, Any]:
    examples = NO_SHAPES
    if options.examples:
        # Read first, so that a wrong file is refused before the long work and not after it.
        grid = lay_out(pre, post, options).grid
        examples = read_shapes(options.examples, SHAPE_ROLES["examples"], grid)
    finish = partial(finish_run, examples=examples)
    return run_detection(
        pre, post, options=options, finish=finish, render_report=render_page, **arguments
    )
