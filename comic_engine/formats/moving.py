"""Finding a run's images again, after they were moved together with it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..basics.image_names import SEPARATOR
from ..options import DECLARATIONS
from .record import Inputs, Record

#: A path on any system, alone or within a name such as NETCDF:"path":band or /vsizip/path/member.
NAME = re.compile(r'((?:/vsi(?:zip|tar|gzip)/)+\{?|\w{2,}:")?([^"}]+)(.*)', re.DOTALL)
ARCHIVE = re.compile(r"(.+?\.(?:zip|tar|tgz|gz))([\\/].*)", re.IGNORECASE)
#: One date of a cube, as in cube.nc#2023-07-01.
DATED = re.compile(r"(.+)(#[\d-]+)", re.DOTALL)
ABSOLUTE = re.compile(r"[\\/]|[A-Za-z]:[\\/]")
PATH_OPTIONS = [
    o.name for o in DECLARATIONS if o.kind in ("file", "polygons", "region", "examples")
]
#: Format 1 does not say where a run was written, so this many folders around it are searched.
SEARCHED_LEVELS = 4


def relocated(record: Record, folder: Path) -> Record:
    """With each path that leads nowhere mended, if the file lies as it did from the run."""
    if record.folder == str(folder):
        return record

    def found(name: str) -> str:
        return SEPARATOR.join(_found(part, record.folder, folder) for part in name.split(SEPARATOR))

    pre, post = (replace(one, path=found(one.path)) for one in vars(record.inputs).values())
    paths = {key: record.options.get(key) for key in PATH_OPTIONS}
    options = {key: found(name) for key, name in paths.items() if isinstance(name, str)}
    return replace(
        record,
        inputs=Inputs(pre, post),
        options={**record.options, **options},
        outputs={role: found(name) for role, name in record.outputs.items()},
    )


def _found(name: str, written_in: str | None, folder: Path) -> str:
    parts = NAME.fullmatch(name)
    if parts is None:
        return name
    prefix, path, suffix = parts.groups("")
    member = ARCHIVE.fullmatch(path) if prefix else None
    if member:
        path, suffix = member[1], member[2] + suffix
    elif dated := DATED.fullmatch(path):
        whole = [Path(path), *_candidates(_steps(path), written_in, folder)]
        if not any(map(os.path.exists, whole)):
            path, suffix = dated[1], dated[2] + suffix
    if not ABSOLUTE.match(path) or path.startswith("/vsi") or os.path.exists(path):
        return name
    places = filter(os.path.exists, _candidates(_steps(path), written_in, folder))
    return prefix + str(next(places, path)) + suffix


def _candidates(steps: list[str], written_in: str | None, folder: Path) -> Iterator[Path]:
    around = [folder, *folder.parents]
    if written_in is None:
        for start in range(1, len(steps)):
            yield from (parent.joinpath(*steps[start:]) for parent in around[:SEARCHED_LEVELS])
        return
    old = _steps(written_in)
    shared = len(os.path.commonprefix([old, steps]))
    if shared and len(old) - shared < len(around):
        yield around[len(old) - shared].joinpath(*steps[shared:])


def _steps(path: str) -> list[str]:
    """Without "..", which COMIC 0.2.0 left in the name of a run's folder."""
    steps: list[str] = []
    for step in re.split(r"[\\/]+", path):
        steps = steps[:-1] if step == ".." and len(steps) > 1 else [*steps, step]
    return steps
