"""Finding the products or the image files in a folder or an archive, however deep they lie."""

from __future__ import annotations

import contextlib
import os
import re
import tarfile
from collections.abc import Sequence

from ....basics.dates import date_in_name
from ....errors import InputError
from .files import ARCHIVES, as_folder, is_file, names_in_folder, on_disk

TAR_NAME = 100
#: A product's name begins with its kind: S2A_MSIL2A, S1A_IW_GRD, LC08_L2SP_.
KIND_LENGTH = 10
RASTER = r".*\.(tiff?|jp2|img|bsq|bil|ntf)"
CONTAINER = r".*\.(nc4?|zarr|h5|hdf5?|he5)"
UNREAD_ARCHIVES = (".7z", ".rar", ".tar.bz2", ".tar.xz", ".tbz", ".txz")
#: So that a whole disk is not searched.
MOST_DEPTH, MOST_NESTING, MOST_ENTRIES = 10, 3, 20_000


def search(folder: str, name: str, label: str, headers: Sequence[str]) -> list[str]:
    """The shallowest products' headers, or else image files. The first patterns come first."""
    if not (os.path.isdir(folder) or names_in_folder(folder)):
        raise InputError(
            f"The {label} '{name}' is an archive that cannot be listed: it is empty, incomplete or "
            "damaged. Download it again."
        )
    # An archive often lies beside what was unpacked from it, so archives come last.
    folders: list[str] = [folder]
    seen: list[str] = []
    for _ in range(MOST_NESTING):
        found, entries = _shallowest(folders, headers)
        _refuse_long_names(
            [*entries, *(p for f in found for p in _entries([os.path.dirname(f)]))], label
        )
        if found:
            return found
        seen += entries
        folders = [path for path in entries if _is_archive(path)]
    seen = [path for path in seen if is_file(path)] or seen
    for path in seen:
        refuse_unread_archive(path, label)
    held = ", ".join(os.path.basename(path) for path in seen[:4]) + ", …" * (len(seen) > 4)
    raise InputError(
        f"The {label} '{name}' holds neither a product nor image files that COMIC knows. "
        f"It holds {held or 'nothing'}. Choose the image file itself."
    )


def others_of_the_day(folder: str, headers: Sequence[str]) -> list[str]:
    """Products of the same kind and day that the search passed over: still packed, or deeper."""

    def kind_and_day(name: str) -> tuple[str, object]:
        return name[:KIND_LENGTH], date_in_name(name)

    known = {kind_and_day(part) for path in headers for part in re.split(r"[\\/]", path)}
    return [
        f"{folder}/{name}"
        for name in names_in_folder(folder)
        if date_in_name(name) and kind_and_day(name) in known
        if not any(name.partition(".")[0] in path for path in headers)
        if _is_archive(name) or as_folder(f"{folder}/{name}")
    ]


def refuse_unread_archive(path: str, label: str) -> None:
    if path.lower().endswith(UNREAD_ARCHIVES):
        raise InputError(
            f"The {label} is in '{path}', and only {', '.join(ARCHIVES)} archives are read as "
            "they are. Unpack it, and choose the folder."
        )


def _refuse_long_names(paths: Sequence[str], label: str) -> None:
    """GDAL cuts the long names in a PAX tar short, and so would miss files without a word."""
    inside = {path: on_disk(path) for path in paths if path.startswith("/vsitar/")}
    for archive in {a for path, a in inside.items() if len(path.partition(a)[2]) > TAR_NAME - 3}:
        with contextlib.suppress(OSError, EOFError, tarfile.TarError), tarfile.open(archive) as tar:
            long = [m.name for m in tar if m.isfile() and len(m.name) > TAR_NAME]
            if not all(is_file(f"/vsitar/{archive}/{name.removeprefix('./')}") for name in long):
                raise InputError(
                    f"The {label} '{archive}' holds paths of more than {TAR_NAME} characters, "
                    "which GDAL cannot read in this kind of tar. Unpack it, and choose the folder."
                )


def _shallowest(folders: Sequence[str], headers: Sequence[str]) -> tuple[list[str], list[str]]:
    """What was found, and all that was seen."""
    level, seen = _entries(folders), []
    for _ in range(MOST_DEPTH):
        seen += level
        # A product's folder may lie beside a preview of it.
        closed = RASTER, CONTAINER
        deeper = _entries([p for p in level if not (_is_archive(p) or _is_named(p, *closed))])
        for found in (
            _headers(level, headers),
            _headers(deeper, headers),
            *([path for path in level if _is_named(path, kind)] for kind in closed),
        ):
            if found:
                return found, seen
        level = deeper if len(seen) < MOST_ENTRIES else []
    return [], seen


def _entries(paths: Sequence[str]) -> list[str]:
    folders = filter(None, map(as_folder, paths))
    return [f"{folder}/{name}" for folder in folders for name in names_in_folder(folder)]


def _is_archive(path: str) -> bool:
    return path.lower().endswith(tuple(ARCHIVES))


def _is_named(path: str, *patterns: str) -> bool:
    return any(re.fullmatch(pattern, os.path.basename(path), re.I) for pattern in patterns)


def _headers(paths: Sequence[str], patterns: Sequence[str]) -> list[str]:
    """One for each product: a folder has headers of one layout, and MTL comes in three forms."""
    layouts: dict[str, str] = {}
    found = {
        os.path.splitext(path)[0]: path
        for pattern in patterns
        for path in paths
        if _is_named(path, pattern)
        and layouts.setdefault(os.path.dirname(path), pattern) == pattern
    }
    return list(found.values())
