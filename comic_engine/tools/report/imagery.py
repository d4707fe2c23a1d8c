"""Small pictures of a run's images and maps, averaged window by window."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...basics.colours import NOT_OBSERVED_COLOUR, RAMP
from ...formats.histogram import Histogram
from ...grids.grid import Grid, Window
from ...preparation.radiometry import Radiometry
from ...progress import Report
from ...rasters.maps import Map
from ...rasters.scene import Image
from ..patch_table import Maps

LONGEST_SIDE = 1500
#: Of change, and of what was not observed: the ground shows through both.
FILL_OPACITY, VEIL_OPACITY = 0.72, 0.8
#: Where the median of a picture is brought to.
MIDDLE_GREYS = 0.42, 0.55
COLOUR_ROLES = ("red", "green", "blue")


@dataclass(frozen=True)
class Reduction:
    """A grid in blocks. Their side is a power of two, so that no window cuts one."""

    grid: Grid

    @property
    def step(self) -> int:
        longest = max(self.grid.rows, self.grid.columns)
        return 1 << ((longest - 1) // LONGEST_SIDE).bit_length()

    @property
    def shape(self) -> tuple[int, int]:
        return -(-self.grid.rows // self.step), -(-self.grid.columns // self.step)

    def add(self, total: np.ndarray, window: Window, values: np.ndarray) -> None:
        """Add the sums of a window's blocks to `total`, over the last two axes."""
        step, padding = self.step, [(0, -size % self.step) for size in window.shape]
        if any(after for _, after in padding):
            values = np.pad(values, [(0, 0)] * (values.ndim - 2) + padding)
        *others, rows, columns = values.shape
        down = values.reshape(*others, rows // step, step, columns).sum(-2, dtype=np.float32)
        sums = down.reshape(*others, rows // step, columns // step, step).sum(-1)
        place = Window(window.row // step, window.column // step, rows // step, columns // step)
        total[(..., *place.within(self.grid.whole))] += sums


@dataclass(frozen=True)
class Photo:
    #: (1 or 3, rows, columns) from 0 to 1, and white where the image has no data.
    picture: np.ndarray
    bands: list[str]


def photo(image: Image, radiometry: Radiometry, blocks: Reduction, report: Report) -> Photo:
    plain = _for_display(image, radiometry)
    total = np.zeros((len(plain.kept), *blocks.shape), np.float32)
    counts = np.zeros(blocks.shape, np.float32)
    windows = blocks.grid.windows()
    for index, window in enumerate(windows):
        report(index / len(windows))
        values, valid = image.read(window, plain.apply)
        blocks.add(total, window, values if valid.all() else values * valid)
        blocks.add(counts, window, valid)
    total /= np.maximum(counts, 1)
    if counts.any():
        _stretch(total, counts > 0)
    total[:, counts == 0] = 1
    return Photo(total, plain.names)


def overlay(maps: Maps, shown: Sequence[int], blocks: Reduction, report: Report) -> np.ndarray:
    """RGBA: change in the colours of its kinds, and a veil over what was not observed.

    The kinds in `shown` are drawn though they are not counted.
    """
    codes = {0: maps.colour, **{kind.id: kind.colour for kind in maps.kinds if maps.kind_map}}
    counts = np.zeros((len(codes), *blocks.shape), np.float32)
    compared, windows = np.zeros(blocks.shape, np.float32), blocks.grid.windows()
    for index, window in enumerate(windows):
        report(index / len(windows))
        changed, valid = maps.change.changed(window)
        blocks.add(compared, window, valid)
        kinds = maps.kind_map.read(window)[0] if maps.kind_map else 0
        for total, number in zip(counts, codes):
            found = (valid if number in shown else changed) & (kinds == number)
            if found.any():
                blocks.add(total, window, found)

    cover = counts.sum(axis=0) / np.maximum(compared, 1)
    picture = np.empty((4, *blocks.shape), np.float32)
    picture[:3] = _colours(list(codes.values()))[:, counts.argmax(axis=0)]
    # The root keeps a patch that fills little of its block in sight.
    picture[3] = FILL_OPACITY * np.sqrt(cover)
    picture[:, compared == 0] = np.vstack([_colours([NOT_OBSERVED_COLOUR]), VEIL_OPACITY])
    # Small scenes are enlarged, so that their outlines are as fine as any.
    zoom = max(LONGEST_SIDE * 2 // 3 // max(blocks.shape), 1)
    counted = counts[[number not in shown for number in codes]].sum(axis=0)
    solid = counted >= 0.5 * np.maximum(compared, 1)
    picture, solid = (a.repeat(zoom, -1).repeat(zoom, -2) for a in (picture, solid))
    picture[3, solid & ~ndimage.binary_erosion(solid, border_value=1)] = 1
    return picture


def evidence_picture(difference: Map, histogram: Histogram, blocks: Reduction) -> np.ndarray:
    """At half the size, which GDAL takes from the map's overviews."""
    rows, columns = (-(-size // 2) if blocks.step > 1 else size for size in blocks.shape)
    evidence, valid = difference.read(blocks.grid.whole, (rows, columns))
    stops = np.linspace(*histogram.stretch(), len(RAMP))
    coloured = [np.interp(np.nan_to_num(evidence), stops, channel) for channel in _colours(RAMP)]
    return np.where(valid, coloured, 1.0)


def _for_display(image: Image, radiometry: Radiometry) -> Radiometry:
    """Of natural colour where the image names its bands, or else of the first three or one."""
    roles = [image.roles[band] for band in radiometry.kept]
    chosen = list(range(3 if len(roles) >= 3 else 1))
    if set(COLOUR_ROLES) <= set(roles):
        chosen = [roles.index(role) for role in COLOUR_ROLES]
    return replace(
        radiometry,
        kept=[radiometry.kept[index] for index in chosen],
        log_offset=None if radiometry.log_offset is None else radiometry.log_offset[chosen],
        low=radiometry.low[chosen],
        span=radiometry.span[chosen],
        projection=None,
    )


def _stretch(picture: np.ndarray, seen: np.ndarray) -> None:
    """In place, to the full range, and so that neither cloud nor water outshouts the rest."""
    some = np.flatnonzero(seen)[:: np.count_nonzero(seen) // 200_000 + 1]
    for band in picture:
        low, high = np.percentile(band.flat[some], [1, 99])
        np.clip((band - low) / max(high - low, 1e-6), 0, 1, out=band)
    middle = np.clip(np.median([band.flat[some] for band in picture]), 0.15, 0.8)
    picture **= np.log(np.clip(middle, *MIDDLE_GREYS)) / np.log(middle)


def _colours(codes: Sequence[str]) -> np.ndarray:
    """(3, colours) from 0 to 1."""
    return np.array([list(bytes.fromhex(code[1:])) for code in codes], np.float32).T / 255
