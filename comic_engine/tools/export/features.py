"""What every writer takes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from osgeo import ogr

from ...basics.colours import CHANGED_COLOUR
from ...grids.grid import Grid
from ...progress import Report

Row = dict[str, Any]
#: What XML or UTF-8 cannot hold.
UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Features:
    """Numbered features, fetched one at a time so that few are in memory."""

    name: str
    fields: Mapping[str, type]
    grid: Grid
    geometry_type: int
    numbers: Sequence[int]
    row: Callable[[int], Row]
    #: In the grid's CRS. Tables need none.
    geometry: Callable[[int], ogr.Geometry] = lambda _: None
    colour: Callable[[Row], str] = lambda _: CHANGED_COLOUR
    #: What one is called, before its number. By default, as the first field is.
    title: str = ""

    def rows(self, report: Report) -> Iterator[tuple[int, Row]]:
        for index, number in enumerate(self.numbers):
            if index % 256 == 0:
                report(index / len(self.numbers))
            yield number, {name: writable(value) for name, value in self.row(number).items()}


def writable(value: Any) -> Any:
    return UNWRITABLE.sub(" ", value) if isinstance(value, str) else value
