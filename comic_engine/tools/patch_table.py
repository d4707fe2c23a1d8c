"""What is told of each patch: its size, evidence, kind and position."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..basics.colours import CHANGED_COLOUR, KIND_VALUES
from ..formats.record import Kind, Record
from ..grids.areas import has_ground_units
from ..grids.grid import Window
from ..progress import Report, part
from ..rasters.maps import ChangeMap, Map
from .patches import Patches, find_patches
from .positions import degrees

FIELDS: dict[str, type] = {
    "patch": int,
    "pixels": int,
    "area_m2": float,
    "area_ha": float,
    "mean_evidence": float,
    "kind": int,
    "kind_name": str,
    "kind_share": float,
    "x": float,
    "y": float,
    "longitude": float,
    "latitude": float,
}


@dataclass(frozen=True)
class Maps:
    """A change map, with those on its grid that say more of it."""

    change: ChangeMap
    evidence: Map | None = None
    kind_map: Map | None = None
    kinds: Sequence[Kind] = ()
    #: Of change that is of no kind.
    colour: str = CHANGED_COLOUR

    @classmethod
    def of(cls, record: Record, change: ChangeMap, evidence: Map | None, kinds: Map | None) -> Maps:
        listed = {kind.id: kind for kind in (*record.kinds, *record.classes)}
        return cls(change, evidence, kinds, list(listed.values()), record.target.colour)

    @property
    def files(self) -> list[str]:
        maps = (self.change, self.evidence, self.kind_map)
        return [name for source in maps if source for name in source.files]


class PatchTable:
    def __init__(self, maps: Maps, report: Report) -> None:
        def read(strip: Window) -> tuple[np.ndarray, np.ndarray | None]:
            evidence = maps.evidence.read(strip)[0] if maps.evidence else None
            return maps.change.changed(strip)[0], evidence

        self.grid = maps.change.grid
        self.patches = find_patches(self.grid, maps.change.strips(), read, part(report, 0, 0.6))
        self.kinds = {kind.id: kind for kind in maps.kinds}
        self._measured = has_ground_units(self.grid)
        sizes = self.patches.square_metres if self._measured else self.patches.pixels
        #: Patches are numbered from the largest, which is 1. These are their labels in `patches`.
        self.labels = np.concatenate([[0], np.argsort(-sizes[1:], kind="stable") + 1])
        self._by_kind = _pixels_by_kind(maps, self.patches, part(report, 0.6, 1))
        #: (column, row) of a point inside each, by number.
        self.centres = self.patches.inside[self.labels] + 0.5
        angles = degrees(self.grid, self.centres).round(7)
        self._places = np.hstack([self.grid.to_map(self.centres), angles])

    def __len__(self) -> int:
        return len(self.patches)

    @property
    def numbers(self) -> range:
        return range(1, len(self) + 1)

    @property
    def hectares(self) -> float | None:
        return float(self.patches.square_metres.sum()) / 1e4 if self._measured else None

    def row(self, number: int) -> dict[str, Any]:
        """The values of `FIELDS`. A patch's kind is the one that covers most of it."""
        patches, label = self.patches, self.labels[number]
        pixels, by_kind = int(patches.pixels[label]), self._by_kind[label]
        area = float(patches.square_metres[label]) if self._measured else math.nan
        kind = self.kinds.get(int(by_kind.argmax()))
        values = (
            *(number, pixels, area, area / 1e4, float(patches.mean_evidence[label])),
            *((kind.id, kind.name, int(by_kind.max()) / pixels) if kind else (None,) * 3),
            *self._places[number].tolist(),
        )
        return {
            name: None if isinstance(value, float) and not math.isfinite(value) else value
            for name, value in zip(FIELDS, values)
        }


def _pixels_by_kind(maps: Maps, patches: Patches, report: Report) -> np.ndarray:
    """(patches, kinds), where nothing counts for kind 0."""
    width = KIND_VALUES
    counts = np.zeros((len(patches) + 1, width), np.int64)
    if maps.kind_map is None:
        return counts
    for index, strip in enumerate(patches.strips):
        report(index / len(patches.strips))
        changed, kinds = maps.change.changed(strip)[0], maps.kind_map.read(strip)[0]
        counted = changed & (kinds > 0) & (kinds < width)
        cells = patches.number(strip, changed)[counted].astype(np.int64) * width + kinds[counted]
        if len(cells):
            first = cells.min()
            found = np.bincount(cells - first)
            counts.reshape(-1)[first : first + len(found)] += found
    return counts
