"""Laying a layer over a run's map, at first and again after each correction."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.impact import (
    AFFECTED,
    COUNT,
    GROUND_UNITS,
    IMPACT_FILES,
    NOT_AFFECTED,
    NOT_OBSERVED,
    PIXEL_UNITS,
    SUM,
    Impact,
)
from ...formats.record import Record
from ...formats.revisions import NewRun, Revision
from ...grids.areas import has_ground_units
from ...grids.grid import Window
from ...progress import Monitor, Report, part
from ...rasters.maps import Map
from ...rasters.writing import BYTE_NODATA
from ..spot_check.strata import pixel_sizes
from . import package
from .exposure import Exposure
from .totals import ALL, CHANGED, UNCHANGED, UNOBSERVED, Entries, add_up, recorded

#: From points, metres and square metres to `GROUND_UNITS`.
SCALES = (1, 1e-3, 1e-4)
#: Polygons that are smaller than this on average, in square metres, are told by their number.
BUILDING_SIZE = 2000


class ClassMap:
    """The current map as columns of an array of amounts."""

    def __init__(self, record: Record, maps: Mapping[str, Path]) -> None:
        self.change = Map(maps["change"], "change map")
        self.kinds = Map(maps["kinds"], "map of kinds") if "kinds" in maps else None
        self.grid, self.measured = self.change.grid, has_ground_units(self.change.grid)
        names = {kind.id: kind.name for kind in record.kinds}
        self.classes = [names.get(n, record.target.label) for n in range(max(names, default=0) + 1)]
        self.columns = CHANGED + len(self.classes)

    def read(self, window: Window) -> np.ndarray:
        change = self.change.values(window)
        codes = np.where(change == BYTE_NODATA, np.uint8(UNOBSERVED), np.uint8(UNCHANGED))
        changed = change == 1
        kinds = self.kinds.values(window)[changed] if self.kinds else np.zeros(1, np.uint8)
        codes[changed] = CHANGED + kinds * (kinds < len(self.classes))
        return codes


def assess(
    impact: Impact, exposure: Exposure, files: Mapping[str, Path], classes: ClassMap, report: Report
) -> Impact:
    """Write the figures into the GeoPackage among `files`, and return them."""
    if "values" in files:
        entries = [_of_raster(impact, exposure, Map(files["values"], "raster"), classes, report)]
    else:
        grid, coverage = classes.grid, exposure.coverage
        areas = (coverage.dimensions == 2).any()

        def read(window: Window) -> tuple[np.ndarray, np.ndarray]:
            return classes.read(window), pixel_sizes(grid, window) if areas else np.ones(
                window.shape
            )

        amounts = coverage.tally(grid, read, classes.columns, part(report, 0, 0.8))
        amounts[:, UNOBSERVED] += coverage.outside
        verdicts = _fill_features(impact, exposure, amounts, classes, files["layer"])
        entries = list(_of_features(impact, exposure, amounts, verdicts, classes))
        impact = replace(impact, unit=_usual_unit(impact, exposure, amounts, classes))
    names = exposure.zones.tolist(), exposure.groups.tolist(), classes.classes
    totals = [total for some in entries for total in add_up(some, *names)]
    package.write_totals(files["layer"], impact.name, totals)
    return recorded(impact, totals)


def follow_map(
    record: Record,
    folder: Path,
    revision: Revision,
    maps: Mapping[str, Path] | None,
    monitor: Monitor,
) -> Record:
    """Bring the impacts of the run in `folder` into a revision, measured on `maps` if given."""
    impacts, classes = [], ClassMap(record, maps) if maps and record.impacts else None
    for number, impact in enumerate(record.impacts):
        files, names = {role: folder / n for role, n in impact.files.items()}, dict(impact.files)
        try:
            with monitor.stage("Measuring the impact", 0.96) as report:
                if not all(path.is_file() for path in files.values()):
                    raise InputError("Its files are missing from the run's folder.")
                for role in files if isinstance(revision, NewRun) else ["layer"] * bool(classes):
                    name = IMPACT_FILES[role].format(number)
                    files[role] = Path(shutil.copyfile(files[role], revision.staged(name, name)))
                    names[role] = revision.stored_name(name)
                if classes:
                    exposure = Exposure.load(files["coverage"], classes.grid)
                    impact = assess(impact, exposure, files, classes, report)
            impacts.append(replace(impact, files=names))
        except InputError as error:
            revision.warnings.append(
                f"The impact on '{impact.name}' must be measured again. {error}"
            )
    return replace(record, impacts=impacts)


def _fill_features(
    impact: Impact, exposure: Exposure, amounts: np.ndarray, classes: ClassMap, path: Path
) -> np.ndarray:
    """Returns the column that each feature is counted in."""
    own = amounts[: len(exposure.ids)]
    whole, changed = own.sum(axis=1), own[:, CHANGED:].sum(axis=1)
    share = _share(changed, whole)
    unseen = np.where(whole > 0, _share(own[:, UNOBSERVED], whole), 1)
    affected = (share > 0) & (share >= impact.min_share)
    # It is not known to be spared while what was not observed could make it affected.
    unknown = (unseen > 0) & (share + unseen >= impact.min_share - 1e-6)
    kinds = own[:, CHANGED:].argmax(axis=1)
    verdicts = np.where(affected, CHANGED + kinds, np.where(unknown, UNOBSERVED, UNCHANGED))
    dimensions = exposure.coverage.dimensions[: len(own)]
    sizes = (np.where((dimensions == n) & classes.measured, changed.round(3), None) for n in (2, 1))
    states = np.array([NOT_AFFECTED, NOT_OBSERVED, AFFECTED], object)[np.minimum(verdicts, CHANGED)]
    names = np.where(share > 0, np.array(classes.classes, object)[kinds], None)
    package.fill_features(path, [share, unseen, *sizes, states, names, exposure.ids])
    return verdicts


def _share(amount: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Rounding drops the slivers that a change of CRS leaves, but not one pixel of a province."""
    share = amount / np.maximum(whole, 1e-300)
    return np.where((share < 1e-6) & (amount >= 0.5), share.round(12), share.round(6))


def _of_features(
    impact: Impact, exposure: Exposure, amounts: np.ndarray, verdicts: np.ndarray, classes: ClassMap
) -> Iterator[Entries]:
    count, outside = len(exposure.ids), len(exposure.zones)
    every = np.arange(count)

    def entries(unit: str, own: np.ndarray, members: np.ndarray, parts: np.ndarray) -> Entries:
        features, zones, rows = [every], [np.full(count, ALL)], [own]
        if outside:
            rest = own.copy()
            np.subtract.at(rest, members[:, 0], parts)
            left = np.flatnonzero(rest.sum(axis=1) > 1e-5 * own.sum(axis=1))
            features += [members[:, 0], left]
            zones += [members[:, 1], np.full(len(left), outside)]
            rows += [parts, rest[left].clip(0)]
            # So that a zone with nothing in it has its row.
            features.append(np.zeros(outside, int))
            zones.append(np.arange(outside))
            rows.append(np.zeros((outside, classes.columns)))
        groups = exposure.feature_groups[np.concatenate(features)]
        return Entries(unit, np.concatenate(zones), groups, np.concatenate(rows))

    ones, counted = np.eye(classes.columns)[verdicts], exposure.counted
    yield entries(COUNT, ones, counted, ones[counted[:, 0]])
    for dimension in sorted(set(impact.dimensions) - {0}):
        unit = (GROUND_UNITS if classes.measured else PIXEL_UNITS)[dimension]
        scale = (exposure.coverage.dimensions == dimension) * SCALES[dimension * classes.measured]
        sizes = amounts * scale[:, None]
        yield entries(unit, sizes[:count], exposure.members, sizes[exposure.members[:, 2]])


def _usual_unit(impact: Impact, exposure: Exposure, amounts: np.ndarray, classes: ClassMap) -> str:
    small = amounts[: len(exposure.ids)].sum(axis=1).mean() < BUILDING_SIZE
    if len(impact.dimensions) != 1 or (impact.dimensions == [2] and small):
        return COUNT
    return (GROUND_UNITS if classes.measured else PIXEL_UNITS)[impact.dimensions[0]]


def _of_raster(
    impact: Impact, exposure: Exposure, values: Map, classes: ClassMap, report: Report
) -> Entries:
    groups, summed = max(len(exposure.groups), 1), impact.unit == SUM

    def read(window: Window) -> tuple[np.ndarray, np.ndarray]:
        stored, codes = values.values(window), classes.read(window)
        if summed:
            return codes, np.nan_to_num(stored)
        known = stored < groups
        codes = (stored * known).astype(np.int16) * classes.columns + codes
        return codes, pixel_sizes(classes.grid, window) * known

    found = exposure.coverage.tally(classes.grid, read, groups * classes.columns, report)
    whole, zones = np.split(found.reshape(-1, groups, classes.columns), [1])
    rest = (whole - zones.sum(axis=0)).clip(0)
    rest *= rest.sum() > 1e-5 * whole.sum()
    beyond = (exposure.zone_amounts - zones.sum(axis=2)).clip(0)
    zones[..., UNOBSERVED] += beyond
    whole[..., UNOBSERVED] += beyond.sum(axis=0)
    rows = np.concatenate([whole, zones, rest] if len(zones) else [whole])
    scale = SCALES[2] if classes.measured and not summed else 1
    zone, group = np.divmod(np.arange(len(rows) * groups), groups)
    return Entries(impact.unit, zone + ALL, group, rows.reshape(len(zone), -1) * scale)
