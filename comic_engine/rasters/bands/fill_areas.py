"""Finding undeclared fill in an overview: collars, holes, gaps, ringing and border noise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .plateaus import SMALLEST, Plateaus, convex_hull

#: In levels of 8 bits and in pixels: how far JPEG strays on flat fill, and beside its edge.
FLAT, RINGING, RINGING_REACH = 2, 24, 16
#: White patches under this share of the image, or this many pixels, may be roofs.
ROOF_SHARE, ROOF_PIXELS = 0.005, 250_000
#: Less of the image than this is not worth a warning.
NOTABLE = 0.01
#: Border noise lies this many decibels below the scene's median, and this far in at most.
NOISE_BELOW, NOISE_DEPTH = 18, 0.15


@dataclass(frozen=True)
class Overview:
    #: (bands, rows, columns), as stored.
    values: np.ndarray
    valid: np.ndarray
    #: The image's pixels along a side of each of these.
    step: float
    lossy: bool


@dataclass(frozen=True)
class Fill:
    """Pixels in a zone with every band in a range, and those within `margin` of them."""

    description: str
    low: float
    high: float
    #: On the overview's pixels.
    zone: np.ndarray
    margin: int = 0
    #: Whether one band in the range is enough, as where each band has gaps of its own.
    any_band: bool = False

    def covers(self, values: np.ndarray, zone: np.ndarray) -> np.ndarray:
        """Of (bands, rows, columns) values, given the zone on their pixels."""
        within = (values >= self.low) & (values <= self.high)
        hit = zone & (within.any(axis=0) if self.any_band else within.all(axis=0))
        return ndimage.maximum_filter(hit, 2 * self.margin + 1) if self.margin else hit


@dataclass(frozen=True)
class Doubt:
    """Patches of one value that could be fill or ground."""

    value: float
    share: float
    masked: bool


def find_plateaus(view: Overview, declared: float | None, search: bool) -> Iterator[Fill | Doubt]:
    """Without `search`, only ringing beside the `declared` NoData is looked for."""
    known, valid = view.values[:, view.valid], view.valid
    eight_bit = view.values.dtype == np.uint8
    extremes = {0, float(known.min()), float(known.max())} | ({255} if eight_bit else set())
    for value in sorted(extremes):
        rings = eight_bit and value in (0, 255) and (search or value == declared)
        if not rings and not (search and np.count_nonzero(known[0] == value) >= SMALLEST):
            continue
        distance = np.zeros(valid.shape, np.float32)
        for band in view.values:
            np.fmax(distance, np.abs(band.clip(-1e18, 1e18).astype(np.float32) - value), distance)
        colour = "white" if value > np.median(known[0, ::9]) and value else "black"
        ringing = _ringing(view, distance, colour) if rings else None
        if ringing is not None:
            valid = valid & ~ringing
            description = f"{colour} fill with a blurred or ringing edge"
            yield Fill(description, value - RINGING, value + RINGING, _grown(ringing, view), 2)
        flat, data = valid & (distance == 0), valid & (distance > 0)
        if search and np.count_nonzero(flat) >= SMALLEST and data.any():
            yield from _judge(view, Plateaus(flat, data, distance), distance, value, colour)


def _judge(
    view: Overview, patches: Plateaus, distance: np.ndarray, value: float, colour: str
) -> Iterator[Fill | Doubt]:
    known = view.values[:, patches.data][:, ::7]
    deep = bool(view.values.itemsize > 1 and (known.max() > 255 or (known % 1).any()))
    coloured = len(known) >= 3 and bool((known[0] != known[1]).any())
    description = f"{colour} fill ({value:g})"
    # Values that were clipped have others close by.
    others = distance[patches.data]
    apart = np.count_nonzero(others < 0.08 * np.median(others[::5])) < 0.03 * patches.area.sum()
    if value == 0 and deep and apart and (coloured or np.median(known) < 0):
        sizes = np.abs(known.astype(np.float32))
        close = (sizes > 0) & (sizes < 0.05 * np.median(sizes, axis=1, keepdims=True))
        own_gaps = np.count_nonzero(close) < 0.03 * np.count_nonzero(sizes == 0)
        yield Fill(description, 0, 0, np.ones(distance.shape, bool), any_band=own_gaps)
        return

    cliff = ~patches.soft & ~patches.blends
    large = (patches.area > 0) & (np.arange(patches.count) > 0)
    if colour == "white":
        roof = min(ROOF_SHARE * distance.size, ROOF_PIXELS / view.step**2)
        large &= (patches.area > roof) | (patches.length > 0.25) | (patches.outside > 0.9)
    drawn = _is_collar(patches) & ~patches.ragged & large
    drawn |= patches.convex(large & ~drawn & ~patches.soft & ~patches.ragged & (cliff | deep))
    if colour == "white":
        likely = large & cliff & ~patches.ragged
        # Where large holes are white, so are the small ones.
        likely = (
            cliff if (likely & (patches.outside < 0.5) & ~patches.surrounding).any() else likely
        )
    elif value == 0 and coloured:
        likely = cliff | (deep & ~patches.soft & ~patches.ragged)
    else:
        # In one band of 8 bits, as radar often is, a flood can be as black as this.
        likely = large & ~patches.soft & ~patches.ragged & (deep and value == 0)
    masked = drawn | likely
    if colour == "black":
        masked[0] = cliff[0] and (masked[1:].any() or (likely[0] and view.step > 1))
    if masked.any():
        everywhere = colour == "black" and masked[patches.area > 0].all() and cliff[masked].all()
        zone = np.ones(distance.shape, bool) if everywhere else _grown(patches.pixels(masked), view)
        yield Fill(description, value, value, zone)
    sure = drawn & (patches.outside > 0.5) if colour == "white" else drawn | (deep and coloured)
    for doubtful, was_masked in (
        (masked & ~sure, True),
        (~masked & cliff & (apart | ~patches.ragged), False),
    ):
        share = patches.area[1:][doubtful[1:]].sum() / np.count_nonzero(view.valid)
        if share >= NOTABLE:
            yield Doubt(value, share, was_masked)


def _is_collar(patches: Plateaus) -> np.ndarray:
    """A scene's footprint is convex, so its collar lies outside the hull, where a bay cuts in."""
    plain = (patches.outside > 0.5) | patches.surrounding
    return (patches.outside > 0.97) | (plain & ~patches.blends & ~patches.soft)


def _ringing(view: Overview, distance: np.ndarray, colour: str) -> np.ndarray | None:
    """Flat fill whose rim is only near its value, as after JPEG compression or resampling."""
    core = ndimage.minimum_filter(distance <= FLAT, 5)
    if not core.any():
        return None
    reach = 2 * int(RINGING_REACH / view.step + 2) + 1
    near = ndimage.minimum_filter(ndimage.maximum_filter(distance <= RINGING, 3), 3)
    if near.all():
        return None
    # The tips of a collar are too narrow for a flat core.
    near &= ndimage.maximum_filter(core, reach) | ~convex_hull(~near)
    data = view.valid & ~near
    if not data.any():
        return None
    patches = Plateaus(near, data, distance)
    # An overview skips over most of the rim, so there the file's word is taken.
    rings = patches.share_of_rim(distance > 0) > (0.3 if view.lossy else 0.55)
    rings |= view.lossy and view.step > 2
    rings &= ~patches.blends
    rings[0] = False
    if not rings.any():
        return None
    drawn = (patches.outside > 0.8) | patches.surrounding
    if colour == "black" and view.lossy:
        drawn |= ~patches.soft & (len(view.values) >= 3)
    # Beyond the ringing, fill is flat, as deep water and snow are not.
    inner = ndimage.minimum_filter(near, reach)
    rough = np.bincount(patches.labels[inner], distance[inner] > FLAT, patches.count + 1)[1:]
    found = rings & drawn & (rough < 0.01 * patches.area)
    return patches.pixels(found) if patches.area[found].sum() > 0.002 * distance.size else None


def find_border_noise(view: Overview) -> Fill | None:
    """Sentinel-1's strips of values far below any ground's, along the edges of its footprint."""
    if view.values.itemsize == 1 or len(view.values) > 4:
        return None
    level = np.where(view.valid, view.values.max(axis=0), 0).astype(np.float32)
    middle = float(np.median(level[view.valid][::5]))
    # Taken as amplitude, linear values give the less demanding limit, and the shape decides.
    limit = middle - NOISE_BELOW if middle < 0 else middle * 10 ** (-NOISE_BELOW / 20)
    low = view.valid & (level < limit)
    if np.count_nonzero(low) < min(low.shape):
        return None
    mostly = ndimage.uniform_filter(low.astype(np.float32), 3)
    strip = view.valid & (mostly > 0.5 * ndimage.uniform_filter(view.valid.astype(np.float32), 3))
    data = view.valid & ~low & ~strip
    if not strip.any() or not data.any():
        return None
    patches = Plateaus(strip, data, np.abs(level - limit))
    width = patches.area / np.maximum(patches.length * max(low.shape), 1) / min(low.shape)
    found = (patches.outside > 0.7) & (patches.length > 0.3) & (width < NOISE_DEPTH)
    if not found.any():
        return None
    return Fill("radar border noise", -np.inf, limit, _grown(patches.pixels(found), view, 3), 2)


def _grown(zone: np.ndarray, view: Overview, least: int = 1) -> np.ndarray:
    """An overview misses the edge of a patch, and its narrow ends."""
    return ndimage.maximum_filter(zone, least if view.step == 1 else 7)
