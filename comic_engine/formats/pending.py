"""Giving a revision's files their plain names, once its record is in place.

Each move is one rename, and until then the file is read where it waits. So the run is whole
at every moment, and whoever opens it next can carry on.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
from pathlib import Path

from .layout import EDITABLE, PLAIN_NAMES, STORE, free_name, style_path
from .record import Record
from .workspace import remove_sidecars, rename


def waiting_files(record: Record, folder: Path) -> dict[str, Path]:
    """By role, the files that are still to get their plain names."""
    return {
        role: folder / name
        for role, name in record.pending.items()
        if role in PLAIN_NAMES
        and record.outputs.get(role, PLAIN_NAMES[role]) == PLAIN_NAMES[role]
        and (folder / name).is_file()
    }


def catch_up(record: Record, folder: Path, patient: bool = False) -> None:
    """Move those whose names no other program holds. The caller holds the run's lock."""
    move = rename if patient else os.replace
    for role, source in waiting_files(record, folder).items():
        target = folder / PLAIN_NAMES[role]
        # SQLite keeps this file beside a GeoPackage for as long as it is open.
        if os.path.exists(f"{target}-wal"):
            continue
        with contextlib.suppress(OSError):
            if was_edited(record, folder, role):
                move(target, name_for_edited(target))
            if style_path(source).is_file() and source.suffix == ".tif":
                move(style_path(source), style_path(target))
            remove_sidecars(target)
            move(source, target)
            for emptied in (source.parent, source.parent.parent, folder / STORE):
                emptied.rmdir()


def was_edited(record: Record, folder: Path, role: str) -> bool:
    """Whether the layer under a plain name is not as COMIC wrote it, and so is the user's."""
    path = folder / PLAIN_NAMES[role]
    return role in EDITABLE and path.is_file() and checksum(path) not in record.checksums


def name_for_edited(path: Path) -> Path:
    return free_name(path.with_name(f"{path.stem}-edited{path.suffix}"))


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
