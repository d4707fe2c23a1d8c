"""The run that a map belongs to, and the files that nothing made from a run may replace."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

import numpy as np

from ..basics.image_names import split_files
from ..basics.paths import PathLike, full_path
from ..errors import InputError
from ..formats.layout import SPOT_CHECK_FILES, run_folder_of
from ..formats.moving import PATH_OPTIONS
from ..formats.result import Result
from ..grids.grid import Window
from ..methods.kinds.classes import is_hidden
from ..rasters.maps import Map


def run_beside(*maps: PathLike) -> Result | None:
    """The run in whose folder the first of these maps lies that does lie in one."""
    for path in maps:
        with contextlib.suppress(InputError):
            return Result.open(run_folder_of(full_path(path)))
    return None


def protected_files(result: Result) -> list[str]:
    """Its own, but for its report, and those that it was made from."""
    record = result.run
    names = [record.inputs.pre.path, record.inputs.post.path]
    names += [str(record.options[name]) for name in PATH_OPTIONS if record.options.get(name)]
    own = [result.folder / name for role, name in record.outputs.items() if role != "report"]
    own += [result.folder / name for name in SPOT_CHECK_FILES.values()]
    return [*map(str, own), *(file for name in names for file in split_files(name))]


def hidden_ground(run: Result | None, source: Map) -> Callable[[Window], np.ndarray]:
    """Reads where the run found cloud or shadow, if `source` lies on its grid."""
    path = run.source("codes") if run else None
    codes = Map(path, "map of class codes") if path else None
    if (
        codes
        and codes.grid.whole == source.grid.whole
        and source.grid.offset_in(codes.grid) == (0, 0)
    ):
        return lambda window: is_hidden(codes.values(window))
    return lambda window: np.zeros(window.shape, bool)
