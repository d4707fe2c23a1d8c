"""All that the analyst has done to a run's first map, as one value that undo can go back to."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import ogr

from comic_engine import InputError, Result

from ..resources import tr


class Mark(NamedTuple):
    """A point or an outline in the run's CRS."""

    wkt: str
    change: bool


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
        if made is None:
            return cls()
        return cls(
            None if made.keep is None else tuple(made.keep),
            made.threshold,
            made.min_patch,
            made.min_hectares,
            _marks(result.path("examples")),
            _marks(result.path("verdicts")),
            made.unchanged,
        )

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


def _marks(path: Path | None) -> tuple[Mark, ...]:
    """Not through QGIS, whose shared connections can read nothing while the file is edited."""
    if path is None:
        return ()
    with contextlib.suppress(RuntimeError, KeyError):
        package = ogr.Open(str(path))
        if package is not None and package.GetLayerCount():
            return tuple(
                Mark(feature.GetGeometryRef().ExportToWkt(), feature["change"] == 1)
                for feature in package.GetLayer(0)
                if feature.GetGeometryRef() is not None and feature["change"] in (0, 1)
            )
    raise InputError(tr("'{0}' is missing or damaged. Restore it, or run again.").format(path))
