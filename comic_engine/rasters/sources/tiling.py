"""Telling the tiles of an image from its bands: the same bands on other ground are a tile."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from osgeo import gdal

from ...basics.gdal_support import quiet
from ...basics.image_names import join_files, split_files
from ...errors import InputError
from ...grids.arrays import read_bands
from ...grids.grid import Grid, lattice
from .band_names import band_key, is_not_imagery, is_quality, names_in, names_of_files
from .gdal_dataset import open_dataset
from .products import band_files, contents, is_scene

MOST_FILES = 2000
#: Of each file's ground, the share that another must have for the two to be the same ground.
SAME_GROUND = 0.97
#: Likewise of one file's, where nothing says what the two hold, and bands may differ in extent.
WITHIN = 0.9
PROBES = 48


@dataclass
class _File:
    path: str
    label: str
    grid: Grid
    #: The bands' keys in order, each empty if nothing names it.
    keys: tuple[str, ...]
    is_image: bool

    @cached_property
    def filled(self) -> np.ndarray:
        """Where it holds data, coarsely. Two tiles cut to one area differ only in this."""
        dataset, values = open_dataset(self.path, self.label), np.ones((PROBES, PROBES))
        with quiet():
            values = read_bands(dataset, [1], self.grid.whole, (PROBES, PROBES))[0]
        nodata = dataset.GetRasterBand(1).GetNoDataValue()
        # One nameless band of zeros may be dark ground.
        zeros = 0 if nodata is None and (len(self.keys) > 1 or self.keys[0]) else nodata
        return np.isfinite(values) & (values != zeros)


def tiles_of(name: str, label: str, legacy_bands: int) -> list[str]:
    """A name for each tile: a scene, or the band files of one place."""
    given = split_files(name)
    held = {path: contents(path, label, legacy_bands > 0) for path in given}
    scenes = [inner for path in given for inner in held[path] if is_scene(inner)]
    files, gathered = [], False
    for path in given:
        loose = [inner for inner in held[path] if not is_scene(inner)]
        gathered |= bool(loose) and loose != [path]
        files += band_files.among(loose, legacy_bands > 0)
    if len(scenes) + len(files) > MOST_FILES:
        raise InputError(
            f"The {label} is in {len(scenes) + len(files):,} files, over the limit of "
            f"{MOST_FILES:,}. Give those of your area, or build a virtual raster of them."
        )
    groups = _by_ground(files, label, legacy_bands) if len(files) > 1 else [files]
    for group in groups if gathered else ():
        band_files.check_one_scene(group, name, label)
    return [*scenes, *(join_files(group) for group in groups if group)]


def shared_ground(first: Grid, second: Grid) -> float:
    """The share of the first grid that lies on the second."""
    return float(_inside(first.pixels_in(second, _probes(first)), second).mean())


def _by_ground(paths: Sequence[str], label: str, legacy_bands: int) -> list[list[str]]:
    are_sheets = band_files.are_map_sheets(paths) and not legacy_bands
    titles = [""] * len(paths) if are_sheets else names_of_files(paths)
    files = [_look_at(path, title, label) for path, title in zip(paths, titles)]
    counts = Counter(file.keys for file in files if file.is_image)
    if not counts or not all(file.grid.georeferenced for file in files):
        return [list(paths)]
    commonest = max(counts, key=lambda keys: counts[keys])
    places: list[_File] = []
    for file in files:
        is_new = file.is_image and file.keys == commonest
        if is_new and not any(_is_same_ground(file, place) for place in places):
            places.append(file)
    # COMIC 0.2.0 stacked tiles, and its model may have been fitted on their overlap.
    stacked = sum(len(keys) * count for keys, count in counts.items())
    if len(places) < 2 or legacy_bands > stacked / len(places):
        return [list(paths)]
    groups: dict[str, list[str]] = {place.path: [] for place in places}
    for file in files:
        best = file if file.path in groups else max(places, key=lambda x: _kinship(file, x))
        groups[best.path].append(file.path)
    return list(groups.values())


def _look_at(path: str, title: str, label: str) -> _File:
    dataset = open_dataset(path, label)
    names = [
        name
        for number, name in enumerate(names_in(dataset), 1)
        if dataset.GetRasterBand(number).GetColorInterpretation() != gdal.GCI_AlphaBand
    ]
    keys = tuple(sorted(map(band_key, names)))
    if keys == ("",) and title:
        keys = (band_key(title) or band_key(os.path.basename(path)),)
    is_other = is_not_imagery(title) or is_quality(title)
    return _File(path, label, Grid.of(dataset), keys, bool(keys) and not is_other)


def _is_same_ground(first: _File, second: _File) -> bool:
    if _are_apart(first.grid, second.grid):
        return False
    pairs = (first, second), (second, first)
    if first.keys == ("",):
        return max(_shared_data(*pair) for pair in pairs) > WITHIN
    return min(_shared_data(*pair) for pair in pairs) > SAME_GROUND


def _shared_data(first: _File, second: _File) -> float:
    places = first.grid.pixels_in(second.grid, _probes(first.grid))
    inside = _inside(places, second.grid)
    if not inside.any():
        return 0
    cells = (places[inside] / second.grid.whole.shape[::-1] * PROBES).astype(int)
    inside[inside] = second.filled[cells[:, 1], cells[:, 0]]
    return float(inside[first.filled.ravel()].mean()) if first.filled.any() else 1


def _kinship(file: _File, place: _File) -> tuple[float, int]:
    """By their ground, and where that is the same, by their names."""
    if _are_apart(file.grid, place.grid):
        return 0, 0
    shared = min(shared_ground(file.grid, place.grid), shared_ground(place.grid, file.grid))
    parts = [set(band_files.name_parts(other.path)) for other in (file, place)]
    return round(shared, 1), len(parts[0] & parts[1])


def _are_apart(first: Grid, second: Grid) -> bool:
    """A quick test for the usual case, since every pair of tiles is asked."""
    if first.crs != second.crs or not (first.north_up and second.north_up):
        return False
    for start, step, size in ((0, 1, "columns"), (3, 5, "rows")):
        one, other = (
            sorted((g.transform[start], g.transform[start] + g.transform[step] * getattr(g, size)))
            for g in (first, second)
        )
        if one[1] <= other[0] or other[1] <= one[0]:
            return True
    return False


def _probes(grid: Grid) -> np.ndarray:
    """The centres of a coarse grid's cells, row by row."""
    centres = lattice(grid.whole, 2 * PROBES + 1).reshape(2 * PROBES + 1, -1, 2)
    return centres[1::2, 1::2].reshape(-1, 2)


def _inside(places: np.ndarray, grid: Grid) -> np.ndarray:
    return ((places >= 0) & (places < (grid.columns, grid.rows))).all(axis=1)
