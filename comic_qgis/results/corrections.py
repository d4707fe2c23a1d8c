"""All that the analyst has done to a run's first map, as one value that undo can go back to."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import ogr

from comic_engine import InputError, Result
from comic_engine.interfaces.plugin import Correction, attributes_of

from ..resources import tr


class Mark(NamedTuple):
    """A point or an outline in the run's CRS."""

    wkt: str
    change: bool
    #: The user's own fields, as (name, value).
    fields: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, wkt: str, change: bool, fields: Mapping[str, Any] | None = None) -> Mark:
        return cls(wkt, change, tuple((fields or {}).items()))


@dataclass(frozen=True)
class Corrections:
    """The defaults give the first map."""

    keep: tuple[int, ...] | None = None
    threshold: float | None = None
    min_patch: int = 0
    min_hectares: float = 0.0
    examples: tuple[Mark, ...] = ()
    verdicts: tuple[Mark, ...] = ()
    #: Whether the run's known unchanged ground applies.
    unchanged: bool = False

    @classmethod
    def of(cls, result: Result) -> Corrections:
        made = result.run.correction
        return cls() if made is None else cls._read(made, result.sources())

    @classmethod
    def discarded_in(cls, result: Result) -> list[Corrections]:
        """Those that a return to the first map took back, the latest last."""
        found = []
        for earlier in result.run.discarded:
            with contextlib.suppress(InputError):
                files = {role: result.folder / name for role, name in earlier.files.items()}
                found.append(cls._read(earlier.correction, files))
        return found

    @classmethod
    def _read(cls, made: Correction, files: Mapping[str, Path]) -> Corrections:
        return cls(
            None if made.keep is None else tuple(made.keep),
            made.threshold,
            made.min_patch,
            made.min_hectares,
            _marks(files.get("examples")),
            _marks(files.get("verdicts")),
            made.unchanged,
        )

    def rounded(self) -> Corrections:
        """As they read back from the run's files."""
        examples, verdicts = (
            tuple(mark._replace(wkt=_place(mark)) for mark in marks)
            for marks in (self.examples, self.verdicts)
        )
        return replace(self, examples=examples, verdicts=verdicts)

    def moved(self, old: Mark, new: Mark) -> Corrections:
        """By identity, since an earlier click on the very same spot must stay."""
        return replace(self, examples=tuple(new if one is old else one for one in self.examples))

    def rebased(self, old: Corrections, new: Corrections) -> Corrections:
        """The step that led from `old` to these, taken from `new` instead."""
        changes = {name: value for name, value in vars(self).items() if value != getattr(old, name)}
        if changes.keys() & {"min_patch", "min_hectares"}:
            changes.update(min_patch=self.min_patch, min_hectares=self.min_hectares)
        for name in changes.keys() & {"examples", "verdicts"}:
            before, after = ({_place(m): m for m in getattr(one, name)} for one in (old, self))
            marks = {_place(mark): mark for mark in getattr(new, name)}
            marks = {key: mark for key, mark in marks.items() if key in after or key not in before}
            marks.update({key: mark for key, mark in after.items() if before.get(key) != mark})
            changes[name] = tuple(marks.values())
        return replace(new, **changes)

    def arguments(self) -> dict[str, Any]:
        """For the engine's tasks `refine` and `preview`."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        given = {name: value for name, value in given.items() if value != getattr(FIRST, name)}
        for name in given.keys() & {"examples", "verdicts"}:
            given[name] = [mark._asdict() for mark in given[name]]
        if self.keep is not None:
            given["keep"] = list(self.keep)
        return {"reset": True, **given}


FIRST = Corrections()


def _place(mark: Mark) -> str:
    """QGIS and GDAL write the same shape with different digits."""
    return str(ogr.CreateGeometryFromWkt(mark.wkt).ExportToWkt())


def _marks(path: Path | None) -> tuple[Mark, ...]:
    """Not through QGIS, whose shared connections can read nothing while the file is edited."""
    if path is None:
        return ()
    with contextlib.suppress(RuntimeError, KeyError):
        package = ogr.Open(str(path))
        if package is not None and package.GetLayerCount():
            return tuple(
                Mark.of(
                    feature.GetGeometryRef().ExportToWkt(),
                    feature["change"] == 1,
                    attributes_of(feature),
                )
                for feature in package.GetLayer(0)
                if feature.GetGeometryRef() is not None and feature["change"] in (0, 1)
            )
    raise InputError(tr("'{0}' is missing or damaged. Restore it, or run again.").format(path))
