"""Reading a user's file of examples, so that the plugin can add them to those that a run has."""

from __future__ import annotations

from typing import Any

from ..basics.paths import PathLike
from ..errors import InputError
from ..formats.result import Result
from ..progress import Monitor
from ..rasters.maps import Map
from ..vectors.labelled_features import read_labels


def read_examples(folder: PathLike, path: str, monitor: Monitor) -> dict[str, Any]:
    """The examples in the form that `refine` takes, in the run's CRS."""
    grid = Map(Result.open(folder).difference, "difference map").grid
    labels = read_labels(path, "examples layer", grid).features
    if not labels:
        raise InputError(f"'{path}' holds no examples. Give points or polygons with a class.")
    return {"examples": [{"wkt": x.geometry.ExportToWkt(), "change": x.changed} for x in labels]}
