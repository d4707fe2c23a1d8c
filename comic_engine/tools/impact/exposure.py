"""All that is needed of a layer and its zones to measure it against any map on one grid."""

from __future__ import annotations

import zipfile
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from osgeo import ogr

from ...errors import InputError
from ...grids.grid import Grid, lattice
from ...progress import Report, part
from .coverage import SPAN, Coverage
from .features import Shapes
from .raster_values import RasterValues
from .zones import Zones


@dataclass(frozen=True)
class Exposure:
    """A raster has one feature, the map's outline, and its zones are the parts of that."""

    #: Of the features, and then of the parts that zones cut from them.
    coverage: Coverage
    #: For each feature: its id in the stored layer, and the number of its group.
    ids: np.ndarray
    feature_groups: np.ndarray
    #: (n, 4): a feature, a zone, the shape that it has there, and whether it is counted there.
    members: np.ndarray
    #: The names.
    groups: np.ndarray
    zones: np.ndarray
    #: (zones, groups): all that a raster holds in each zone, also beyond the map.
    zone_amounts: np.ndarray

    @classmethod
    def of_features(
        cls, shapes: Shapes, zones: Zones | None, grid: Grid, report: Report
    ) -> Exposure:
        members, cut = zones.members(shapes, part(report, 0, 0.5)) if zones else (NO_MEMBERS, [])
        coverage = Coverage.of([*shapes.wkb, *cut], grid, part(report, 0.5, 1))
        groups = {name: number for number, name in enumerate(sorted(set(shapes.values)))}
        numbers = np.array([groups[name] for name in shapes.values] or [0] * len(shapes.ids))
        names = np.array(list(groups), str), np.array(zones.names if zones else [], str)
        return cls(coverage, shapes.ids, numbers, members, *names, np.empty((0, 0)))

    @classmethod
    def of_raster(cls, raster: RasterValues, zones: Zones | None, report: Report) -> Exposure:
        grid, outlines = raster.grid, zones.outlines if zones else []
        corners = grid.to_map(lattice(grid.whole, 2))[[0, 1, 3, 2, 0]]
        ring = ",".join(f"{x:.17g} {y:.17g}" for x, y in corners)
        shapes = [ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"), *outlines]
        wkb = [bytes(shape.ExportToWkb(ogr.wkbNDR)) for shape in shapes]
        coverage = Coverage.of(wkb, grid, part(report, 0, 0.2))
        beyond = np.flatnonzero(coverage.outside[1:])
        whole = raster.in_zones([outlines[zone] for zone in beyond], part(report, 0.2, 1))
        amounts = np.zeros((len(outlines), whole.shape[1]))
        amounts[beyond] = whole
        members = np.array([(0, zone, zone + 1, 1) for zone in range(len(outlines))], int)
        names = np.array(raster.groups, str), np.array(zones.names if zones else [], str)
        one = np.zeros(1, int)
        return cls(coverage, one, one, members.reshape(-1, 4), *names, amounts)

    @property
    def counted(self) -> np.ndarray:
        return self.members[self.members[:, 3] == 1]

    def save(self, path: Path) -> None:
        arrays = {**vars(self), **vars(self.coverage)}
        del arrays["coverage"]
        np.savez(path, **arrays)

    @classmethod
    def load(cls, path: Path, grid: Grid) -> Exposure:
        try:
            with np.load(path, allow_pickle=False) as arrays:
                coverage = Coverage(*(arrays[field.name] for field in fields(Coverage)))
                loaded = cls(coverage, *(arrays[field.name] for field in fields(cls)[1:]))
            if loaded._fits(grid):
                return loaded
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            pass
        raise InputError(f"'{path}' is missing or damaged.")

    def _fits(self, grid: Grid) -> bool:
        spans, shapes = self.coverage.spans, len(self.coverage.outside)
        ends = spans["column"] + spans["length"] - 1
        limits = [
            (spans["shape"], shapes),
            (spans["row"], grid.rows),
            *((values, grid.columns) for values in (spans["column"], spans["length"] - 1, ends)),
            (self.coverage.dimensions, 3),
            (self.feature_groups, max(len(self.groups), 1)),
            *zip(self.members.T, (len(self.ids), len(self.zones), shapes, 2)),
        ]
        sized = len(self.feature_groups) == len(self.ids) <= shapes == len(self.coverage.dimensions)
        within = all(((values >= 0) & (values < end)).all() for values, end in limits)
        return spans.dtype == SPAN and sized and within


NO_MEMBERS = np.empty((0, 4), int)
