"""The files of a run, and reading and writing its `run.json`."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ..basics.credentials import redact, redact_values
from ..basics.paths import PathLike, full_path
from ..errors import InputError
from .layout import OUTPUT_NAMES, RECORD, RELEASED_COPY
from .moving import relocated
from .ownership import with_own_files
from .pending import catch_up, waiting_files, was_edited
from .record import FORMAT_VERSION, Inputs, Record
from .typed_json import Mismatch, from_json
from .workspace import try_lock, work_folder


@dataclass(frozen=True)
class Result:
    """A finished run: its folder, and the content of its `run.json`."""

    folder: Path
    record: dict[str, Any]

    @classmethod
    def open(cls, folder: PathLike) -> Result:
        """Read a run from its folder, or from the path of its `run.json`.

        Files that could not take their plain names when they were written take them now.
        """
        path = full_path(folder)
        path = path if path.is_file() else path / RECORD
        try:
            content = path.read_bytes()
            record = json.loads(content)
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
        if result.outdated_files():
            with contextlib.suppress(OSError), try_lock(work_folder(path)) as locked:
                if locked and path.name == RECORD and path.read_bytes() == content:
                    catch_up(result.run, result.folder)
        return result

    def path(self, output: str) -> Path | None:
        """Where an output such as "model" or "report" is; None if the run did not write it."""
        name = self.run.outputs.get(output)
        if not name:
            return None
        waiting = self._stored(self.run.pending, output)
        return (
            (self._stored(self.run.working, output) or waiting) if waiting else self.folder / name
        )

    @property
    def difference(self) -> Path:
        return self.path("difference") or self.folder

    @property
    def change(self) -> Path:
        return self.path("change") or self.folder

    @property
    def summary(self) -> str:
        outcome = self.run.result
        return self.run.finding + outcome.summary.removeprefix(outcome.finding)

    @property
    def warnings(self) -> list[str]:
        warnings, current = list(self.run.warnings), self.run.outputs["change"]
        if self.run.correction and RELEASED_COPY.fullmatch(current):
            warnings.append(
                f"In this run of COMIC 0.2.0, '{OUTPUT_NAMES['change']}' is the first map until "
                f"the next correction. Share '{current}', or export the map."
            )
        return warnings

    # What follows is for the engine and the plugin, and is not part of the public interface.

    @functools.cached_property
    def run(self) -> Record:
        """The record as types."""
        record = relocated(from_json(Record, self.record), self.folder)
        # COMIC 0.2.0 recorded signed links whole, and named images after them.
        images = (replace(i, name=redact(i.name)).dated() for i in vars(record.inputs).values())
        return with_own_files(replace(record, inputs=Inputs(*images)), self.folder)

    @functools.cached_property
    def stamp(self) -> str:
        """Differs after any change to the run. A writer names the one that it started from."""
        return hashlib.sha256(json.dumps(self.record, sort_keys=True).encode()).hexdigest()[:16]

    def source(self, output: str) -> Path | None:
        """The file to read or show an output from: its working copy, where it has one."""
        path, copy = self.path(output), self._stored(self.run.working, output)
        if path is None or copy is None or path == copy:
            return path
        edited = was_edited(self.run, self.folder, output)
        return path if edited and path.stat().st_mtime >= copy.stat().st_mtime else copy

    def sources(self) -> dict[str, Path]:
        """The `source` of every output, by role."""
        roles = self.run.outputs.keys() & OUTPUT_NAMES.keys()
        return {role: path for role in sorted(roles) if (path := self.source(role))}

    def outdated_files(self) -> list[str]:
        """The plain names that still hold an earlier revision."""
        return [path.name for path in waiting_files(self.run, self.folder).values()]

    def _stored(self, names: dict[str, str], role: str) -> Path | None:
        path = self.folder / names[role] if role in names else None
        return path if path and path.is_file() else None


def write_record(record: Record, path: Path) -> None:
    path.write_text(json.dumps(redact_values(asdict(record)), indent=1, allow_nan=False) + "\n")
