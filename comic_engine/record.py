"""The files of a run, and reading its `run.json`."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .errors import InputError
from .paths import PathLike

FORMAT_VERSION = 1
FILE_NAMES = {
    "difference": "difference.tif",
    "change": "change.tif",
    "translated": "translated.tif",
    "model": "model.npz",
    "report": "report.html",
    "record": "run.json",
}
#: What a record must hold to be reopened.
SECTIONS = {
    "inputs": {"pre", "post"},
    "options": {"method"},
    "grid": {"rows", "columns", "transform", "crs", "summary"},
    "shift": {"removed"},
    "fit": {"copulas"},
    "decision": {"threshold", "unit"},
    "result": {"summary", "changed_pixels", "changed_hectares"},
    "histogram": {"low", "high", "pixels", "hectares"},
    "outputs": {"difference", "change", "model"},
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
            newer = record["format_version"] > FORMAT_VERSION
            whole = newer or all(keys <= set(record[name]) for name, keys in SECTIONS.items())
        except OSError:
            raise InputError(
                f"'{path.parent}' holds no run.json. Choose the output folder of a COMIC run."
            ) from None
        except (ValueError, KeyError, TypeError):
            newer = whole = False
        if newer:
            raise InputError(f"'{path}' was written by a newer COMIC. Update COMIC to open it.")
        if not whole:
            raise InputError(f"'{path}' is damaged or not a COMIC run. Run the detection again.")
        return cls(path.parent, record)

    def path(self, output: str) -> Path | None:
        """Where an output such as "model" or "report" is; None if the run did not write it."""
        name = self.record["outputs"].get(output)
        return self.folder / name if name else None

    @property
    def difference(self) -> Path:
        return self.folder / self.record["outputs"]["difference"]

    @property
    def change(self) -> Path:
        return self.folder / self.record["outputs"]["change"]

    @property
    def summary(self) -> str:
        return str(self.record["result"]["summary"])

    @property
    def warnings(self) -> list[str]:
        return list(self.record.get("warnings", []))
