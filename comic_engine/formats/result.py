"""The files of a run, and reading and writing its `run.json`."""

from __future__ import annotations

import functools
import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..basics.paths import PathLike
from ..errors import InputError
from .moving import relocated
from .record import FORMAT_VERSION, Record
from .styles import style_path
from .typed_json import Mismatch, from_json

FILE_NAMES = {
    "difference": "difference.tif",
    "change": "change.tif",
    "kinds": "kinds.tif",
    "cells": "cells.tif",
    "thumbnails": "kinds.png",
    "translated": "translated.tif",
    "model": "model.npz",
    "report": "report.html",
    "record": "run.json",
}
#: What a corrected run may hold besides.
CORRECTION_FILES = {
    "first_change": "change-first.tif",
    "examples": "examples.gpkg",
    "verdicts": "verdicts.gpkg",
    "unchanged": "known-unchanged.tif",
}
#: A map corrected in place. The "r" keeps it apart from the change-2.tif of COMIC 0.1.0.
REVISED_FILE = re.compile(r"(change|kinds|examples|verdicts)-r\d+\.(tif|tif\.aux\.xml|qml|gpkg)")


@dataclass(frozen=True)
class Result:
    """A finished run: its folder, and the content of its `run.json`."""

    folder: Path
    record: dict[str, Any]

    @classmethod
    def open(cls, folder: PathLike) -> Result:
        """Read a run from its folder, or from the path of its `run.json`."""
        path = Path(folder).absolute()
        path = path if path.is_file() else path / FILE_NAMES["record"]
        try:
            record = json.loads(path.read_bytes())
            if record["format_version"] > FORMAT_VERSION:
                raise InputError(f"'{path}' was written by a newer COMIC. Update COMIC to open it.")
            result = cls(path.parent, record)
            _ = result.run
        except OSError:
            raise InputError(
                f"'{path.parent}' holds no run.json. Choose the output folder of a COMIC run."
            ) from None
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            cause = f" ({error})" if isinstance(error, Mismatch) else ""
            raise InputError(
                f"'{path}' is damaged or not a COMIC run{cause}. Run the detection again."
            ) from None
        return result

    @functools.cached_property
    def run(self) -> Record:
        """The record as types, for the engine and the plugin. Not part of the public interface."""
        return relocated(from_json(Record, self.record), self.folder)

    def path(self, output: str) -> Path | None:
        """Where an output such as "model" or "report" is; None if the run did not write it."""
        name = self.run.outputs.get(output)
        return self.folder / name if name else None

    def paths(self) -> dict[str, Path]:
        """All outputs by role. Not part of the public interface."""
        return {role: self.folder / name for role, name in self.run.outputs.items()}

    def own_files(self) -> list[Path]:
        """What COMIC wrote in the folder, and may delete. Not part of the public interface."""
        plain = {*FILE_NAMES.values(), *CORRECTION_FILES.values()}
        paths = [self.folder / name for name in self.run.outputs.values() if name in plain]
        styles = [style_path(path) for path in paths if path.suffix == ".tif"]
        return [
            *paths,
            *styles,
            *(p for p in self.folder.iterdir() if REVISED_FILE.fullmatch(p.name)),
        ]

    @property
    def difference(self) -> Path:
        return self.folder / self.run.outputs["difference"]

    @property
    def change(self) -> Path:
        return self.folder / self.run.outputs["change"]

    @property
    def summary(self) -> str:
        return self.run.result.summary

    @property
    def warnings(self) -> list[str]:
        return list(self.run.warnings)


def write_record(record: Record, path: Path) -> None:
    path.write_text(json.dumps(asdict(record), indent=1, allow_nan=False) + "\n")
