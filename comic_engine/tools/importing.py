"""Reading a user's file of examples, so that the plugin can add them to those that a run has."""

from __future__ import annotations

from typing import Any

from ..basics.paths import PathLike
from ..errors import InputError
from ..formats.result import Result
from ..progress import Monitor
from ..rasters.maps import Map
from .correcting.shapes import as_data, read_shapes


def read_examples(folder: PathLike, path: str, monitor: Monitor) -> dict[str, Any]:
    """The examples in the form that `refine` takes, in the run's CRS."""
    grid = Map(Result.open(folder).difference, "difference map").grid
    shapes = read_shapes(path, "examples layer", grid)
    if not shapes.features:
        raise InputError(f"'{path}' holds no examples. Give points or polygons with a class.")
    return {"examples": as_data(shapes)}
