"""A run's hidden folder, which holds its working copies and the files that wait for their names."""

from __future__ import annotations

import contextlib
import os
import shutil
import sys
from collections.abc import Iterable
from pathlib import Path

from ..basics.paths import PathLike
from ..errors import InputError
from .layout import PIN, REVISION, STORE
from .ownership import lies_in
from .record import Record

HIDDEN_ATTRIBUTE = 2


def create(folder: Path, inner: str = STORE) -> None:
    if not lies_in(folder / inner, folder):
        raise InputError(f"'{folder / STORE}' is a link to another folder. Remove the link.")
    (folder / inner).mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetFileAttributesW(str(folder / STORE), HIDDEN_ATTRIBUTE)


def remove(folder: Path, revision: str) -> None:
    shutil.rmtree(folder / revision, ignore_errors=True)
    remove_if_empty(folder / STORE)


def prune(folder: Path, record: Record, spare: Iterable[PathLike] = ()) -> None:
    """Delete the files that neither the record nor a saved project names, and that are not spared.

    Windows refuses while one is open, and then a later revision deletes it.
    """
    named = [*record.outputs.values(), *record.working.values(), *record.pending.values()]
    named += record.hidden_files
    kept = {_stem(folder / name) for name in (*named, *spare)}
    for revision in list((folder / STORE).glob("*")):
        if not REVISION.fullmatch(revision.name):
            continue
        for part in (revision / "new", revision):
            if lies_in(part, folder / STORE) and not (part / PIN).exists():
                for file in list(part.glob("*")):
                    if _stem(file) not in kept:
                        with contextlib.suppress(OSError):
                            file.unlink()
                remove_if_empty(part)
    remove_if_empty(folder / STORE)


def remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _stem(file: Path) -> tuple[str, str]:
    """The same for a file, its style and its other sidecars."""
    return os.path.realpath(file.parent), file.name.split(".")[0]
