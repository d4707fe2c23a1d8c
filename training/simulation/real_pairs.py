"""The real pairs as ground to simulate on: read, put in physical units, and cropped."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.folds import FOLD_OF, NEVER_TRAINED_ON
from benchmarks.pairs import PairFiles, find_pairs
from benchmarks.variations import Case, load_whole
from comic_engine.basics.clustering import otsu_threshold
from comic_engine.basics.filters import local_mean

from .fields import log_uniform, smooth
from .scene import (
    AFTER,
    FIRE,
    FLOOD,
    NO,
    NOT_LABELLED,
    OPTICAL,
    OTHER,
    RADAR,
    UNKNOWN,
    UNSURE,
    VEGETATION,
    YES,
    Coding,
    Image,
    Scene,
)

#: What each reference marks, where it is one of the events that can be looked for.
EVENT_OF = {
    **dict.fromkeys(("california", "gloucester_sar", "bern"), FLOOD + AFTER),
    **dict.fromkeys(("corumba", "madre"), FIRE + AFTER),
    **dict.fromkeys(("brumadinho", "peru"), VEGETATION + AFTER),
    "ottawa": FLOOD,
}
#: Images that are neither reflectance nor backscatter, as the pair's name and the side.
NOT_PHYSICAL = {
    *((name, side) for name in ("peru", "sinop_ndvi", "slovenia_ndvi") for side in (0, 1)),
    *((name, 1) for name in ("california", "yellow_river", "gaofen_town")),
}
CLOUDY = ("ombria", "pennsylvania", "brumadinho", "corumba", "sen12mscr_canal_cloudy")
FLOOD_BANDS, COLOUR_BANDS = ("swir1", "nir", "green"), ("red", "green", "blue")
#: The reflectance of the darkest and the median ground of a usual scene, for each optical role.
DARKEST = dict(zip(OPTICAL, (0.02, 0.03, 0.02, 0.05, 0.03, 0.02)))
MEDIAN = dict(zip(OPTICAL, (0.06, 0.085, 0.09, 0.27, 0.2, 0.13)))


@dataclass(frozen=True)
class RealPair:
    name: str
    #: "floods", "floods from radar", "floods to optical", "dry", "labelled" or "unchanged".
    group: str
    scene: Scene

    def crop(self, rng: Generator, size: int) -> Scene:
        """At a random scale. If the pair is labelled, mostly around some of its change."""
        whole = self.scene
        valid, labels = whole.valid[::4, ::4], whole.labels[::4, ::4]
        extent = 4 * np.sqrt(np.count_nonzero(valid)) / size
        zoom = 1.0 if rng.random() < 0.45 else log_uniform(rng, 0.65, np.clip(extent, 1.01, 3))
        zoom = min(zoom, max(extent * 1.3, 0.5))
        changed = valid & (labels % AFTER > 0) & (labels != NOT_LABELLED)
        places = np.argwhere(changed if changed.any() and rng.random() < 0.7 else valid)
        centre = 4 * places[rng.integers(len(places))] + rng.uniform(-0.4, 0.4, 2) * size * zoom
        span = int(np.ceil(size * zoom))
        corner = np.clip(
            centre - span / 2, 0, np.maximum(np.subtract(whole.valid.shape, span), 0)
        ).astype(int)

        steps = np.clip((np.arange(size) + 0.5) * zoom - 0.5, 0, span - 1)
        nearest, below = np.round(steps).astype(int), steps.astype(int)
        fraction = (steps - below).astype(np.float32)[:, None]

        def cut(layer: np.ndarray, order: int = 0) -> np.ndarray:
            part = layer[corner[0] : corner[0] + span, corner[1] : corner[1] + span]
            lacking = [(0, span - length) for length in part.shape]
            part = np.pad(part, lacking, "constant" if part.dtype == bool else "symmetric")
            if not order:
                return part.take(nearest, axis=0).take(nearest, axis=1)
            # Less than a true average, so that speckle stays about as strong as at full scale.
            part = smooth(part, 0.3 * zoom) if zoom > 1.4 else part
            for _ in range(2):
                part = (
                    part[below] + fraction * (part[np.minimum(below + 1, span - 1)] - part[below])
                ).T
            return np.ascontiguousarray(part)

        images = [
            replace(
                image,
                values=np.array([cut(band, 1) for band in image.values]),
                hidden=cut(image.hidden),
                water=cut(image.water),
            )
            for image in whole.images
        ]
        return Scene(images, cut(whole.valid), cut(whole.labels))


def read_real_pairs(data: Path) -> list[RealPair]:
    usable = [p for p in find_pairs(data) if p.name in FOLD_OF and p.name not in NEVER_TRAINED_ON]
    # The flood tiles lie within the flood scenes.
    return [
        pair for files in usable if not files.name.startswith("flood_") for pair in _read(files)
    ]


def _read(files: PairFiles) -> Iterator[RealPair]:
    case, name = load_whole(files), files.name
    images = [_physical(case, name, side) for side in (0, 1)]
    event = FLOOD + AFTER if files.group == "floods" else EVENT_OF.get(name, OTHER)
    labels = np.where(case.labelled, case.actual * event, NOT_LABELLED).astype(np.uint8)
    if files.group != "floods":
        _share_units(images)
        yield RealPair(
            name, "labelled" if files.reference else "unchanged", Scene(images, case.valid, labels)
        )
        return
    radar, optical = (files.pre.with_name(f"{stem}.tif") for stem in ("pre_radar", "post_optical"))
    others = load_whole(replace(files, pre=radar, post=optical), register=False)
    dry, late = (_physical(others, name, side) for side in (0, 1))
    valid = case.valid & others.valid
    wet = [_looks_wet(image, valid) for image in (*images, dry, late)]
    # No reference marks permanent water. It is what three images agree on.
    permanent, land = wet[0] & wet[1] & wet[2] & ~case.actual, ~wet[0] & ~wet[2]
    for image in (*images, dry):
        image.water[land], image.water[permanent] = NO, YES
    images[1].water[(wet[1] | case.actual) & ~permanent] = UNSURE
    images[1].water[wet[1] & case.actual] = YES
    yield RealPair(name, "floods", Scene(images, valid, labels))
    yield RealPair(name, "floods from radar", Scene([dry, images[1]], valid, labels))
    # Ground that flooded later, and was dark already, may have been under water by then.
    early = np.uint8(NOT_LABELLED) * (wet[2] & case.actual)
    yield RealPair(name, "dry", Scene([images[0], dry], valid, early))
    # This image is of another day than the reference, so only what both bear out is labelled.
    agreed = np.where(case.actual == (wet[3] & ~wet[0]), labels, np.uint8(NOT_LABELLED))
    yield RealPair(name, "floods to optical", Scene([images[0], late], valid, agreed))


def _looks_wet(image: Image, valid: np.ndarray) -> np.ndarray:
    level = local_mean(image.values[0] - image.values[-1] * image.optical, valid, 1.5)
    if image.optical:
        return (level < 0.3 * np.median(level[valid])) & (image.values[1] < 0.25)
    return level < otsu_threshold(level[valid & (level < np.quantile(level[valid], 0.9))])


def _physical(case: Case, name: str, side: int) -> Image:
    """Units are guessed from each band's spread, which is near enough to plant materials in."""
    values, known = (case.pre, case.post)[side], case.known[side][1] or []
    named = len(set(known) & {*OPTICAL, *RADAR}) > 1
    if named:
        roles = tuple(role for role in dict.fromkeys(known) if role)
        values = values[[known.index(role) for role in roles]]
    elif len(values) == 13:
        values, roles, named = values[[1, 2, 3, 7, 11, 12]], OPTICAL, True
    elif len(values) == 3:
        roles, named = (FLOOD_BANDS if name.startswith("ombria") else COLOUR_BANDS), True
    else:
        roles = RADAR[: len(values)]
    if (name, side) in NOT_PHYSICAL:
        roles, named = (UNKNOWN,) * len(values), False
    pixels = values[:, case.valid]
    eight_bit = pixels.min() >= 0 and 16 < pixels.max() <= 255
    limits = (0.0 if pixels.min() >= 0 else -np.inf), (255.0 if eight_bit else np.inf)
    low, median, high = np.quantile(pixels, [0.01, 0.5, 0.99], axis=1)
    logarithm = bool(
        roles[0] in RADAR and pixels.min() >= 0 and high[0] - median[0] > 1.3 * (median[0] - low[0])
    )
    if logarithm:
        values = np.log(np.maximum(values, 0.03 * median[:, None, None]))
    if roles[0] in OPTICAL:
        dark, usual = (np.array([table[role] for role in roles]) for table in (DARKEST, MEDIAN))
        if eight_bit:
            gain = np.maximum((median - low) / (usual - dark), (high - low) / (3 * usual))
            offset = low - gain * dark
        else:
            gain = np.full(len(roles), 10_000.0 if high.max() > 100 else 1.0)
            offset = np.maximum(low - gain * dark, 0) * np.isin(roles, COLOUR_BANDS)
    else:
        low, median, high = np.quantile(
            local_mean(values, case.valid, 1.5)[:, case.valid], [0.01, 0.6, 0.95], axis=1
        )
        gain = np.maximum((high - low) / 15, (high - median) / 4)
        offset = median + gain * np.array([10, 17, 10][: len(values)])
    coding = Coding(gain.astype(np.float32), offset.astype(np.float32), logarithm, limits)
    values = (values - coding.offset[:, None, None]) / coding.gain[:, None, None]
    # Gaps get other ground, so that no statistic of a crop is thrown by them.
    values[:, ~case.valid] = np.resize(
        values[:, case.valid].T, (np.count_nonzero(~case.valid), len(values))
    ).T
    unsure = np.full(case.valid.shape, UNSURE, np.uint8)
    cloudy = name.startswith(CLOUDY) and roles[0] in OPTICAL
    return Image(values, roles, unsure * cloudy, unsure.copy(), coding, named)


def _share_units(images: list[Image]) -> None:
    """Two images of one sensor get the first one's coding, so that like values stay alike."""
    first, second = images
    if first.roles != second.roles or first.coding is None or second.coding is None:
        return
    if first.coding.limits == second.coding.limits:
        stored = second.coding.stored(second.values)
        stored = (
            np.log(np.maximum(stored, 1e-3 * np.median(stored)))
            if first.coding.logarithm
            else stored
        )
        second.values = (stored - first.coding.offset[:, None, None]) / first.coding.gain[
            :, None, None
        ]
        second.coding = first.coding
