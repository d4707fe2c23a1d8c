"""The files that nothing made from a run may replace."""

from __future__ import annotations

from ..basics.image_names import split_files
from ..formats.moving import PATH_OPTIONS
from ..formats.result import Result
from ..formats.spot_check import SPOT_CHECK_FILES


def protected_files(result: Result) -> list[str]:
    """Its own, but for its report, and those that it was made from."""
    record = result.run
    names = [record.inputs.pre.path, record.inputs.post.path]
    names += [str(record.options[name]) for name in PATH_OPTIONS if record.options.get(name)]
    own = [path for role, path in result.paths().items() if role != "report"]
    own += [result.folder / name for name in SPOT_CHECK_FILES]
    return [*map(str, own), *(file for name in names for file in split_files(name))]
