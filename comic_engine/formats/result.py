"""The files of a run, and reading and writing its `run.json`."""

from __future__ import annotations

import functools
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..basics.paths import PathLike
from ..errors import InputError
from .record import FORMAT_VERSION, Record
from .typed_json import Mismatch, from_json

FILE_NAMES = {
    "difference": "difference.tif",
    "change": "change.tif",
    "translated": "translated.tif",
    "model": "model.npz",
    "report": "report.html",
    "record": "run.json",
}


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
        return from_json(Record, self.record)

    def path(self, output: str) -> Path | None:
        """Where an output such as "model" or "report" is; None if the run did not write it."""
        name = self.run.outputs.get(output)
        return self.folder / name if name else None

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
