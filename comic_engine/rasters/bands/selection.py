"""Telling a raster's imagery from its other bands: angles, classes, quality bits, aerosol."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...grids.arrays import read_bands
from ...grids.grid import Window
from ..sources.band_names import (
    band_key,
    is_about_a_band,
    is_not_imagery,
    is_quality,
    recognised,
    wavelength,
    words,
)
from ..sources.image_source import Source
from .quality_codings import udm2_bands

PATCH, PATCHES_A_SIDE = 32, 7
#: With more bands an image is hyperspectral, and one odd band hardly matters.
MOST_BANDS_EXAMINED = 40
MOST_CLASSES, MOST_BIT_PATTERNS = 12, 64
#: Imagery bends from pixel to pixel by more than this share of its range.
SMOOTH = 0.008
#: In degrees: where the incidence angles of radar satellites lie.
USUAL_INCIDENCE = 15, 60
#: A clear sky scores more than the first. Without snow, a scene reflects less than the second.
CLEAR_SCORE, DARK_GROUND = 0.7, 0.45
#: The names of indices, which may run up to 1 as well.
INDEX = r"\b\w{1,4}(i|br)\d?\b|index|ratio|coh"

Samples = Mapping[int, np.ndarray]


def imagery_among(source: Source, numbers: Sequence[int], window: Window) -> list[int]:
    """The bands that are recognised, or else all but those that are plainly something else."""
    if len(numbers) < 2:
        return list(numbers)
    names = source.band_names
    # Earth Engine numbers the bands that have no name.
    numbered = all(name == f"b{n}" for n, name in enumerate(names, 1)) and not source.sensing.roles
    ground = [n for n in numbers if n not in source.sensing.other_bands]
    if not (source.legacy or numbered):
        known = set(recognised(names))
        known |= {n for n in ground if _has_only_a_wavelength(source, n)}
        # One band that was added to a nameless image does not make the others something else.
        if known & set(ground) and len(known) >= sum(not names[n - 1] for n in ground):
            return [n for n in ground if n in known]
    named = [
        n
        for n in numbers
        if is_not_imagery(names[n - 1]) or (is_quality(names[n - 1]) and not source.legacy)
    ]
    rest = [n for n in ground if n not in named]
    unknown = [n for n in rest if not band_key(names[n - 1]) or (numbered and not source.legacy)]
    examined = rest if unknown and len(numbers) <= MOST_BANDS_EXAMINED else []
    samples = patches(source, [*named, *examined] if examined else [], window)
    odd = _odd_bands({number: samples[number] for number in examined}) & set(unknown)
    odd |= set(udm2_bands(samples))
    if not source.legacy:
        odd |= _scores({n: samples[n] for n in examined if n not in odd}) & set(unknown)
    return [number for number in rest if number not in odd] or list(numbers)


def quality_samples(source: Source, others: Sequence[int], window: Window) -> dict[int, np.ndarray]:
    """A sample of each band, among those that are not imagery, that may mark hidden ground."""
    names = source.band_names
    named = [n for n in others if is_not_imagery(names[n - 1]) or is_quality(names[n - 1])]
    unknown = [n for n in others if n not in named and n not in source.sensing.other_bands]
    few = source.band_count <= MOST_BANDS_EXAMINED
    return patches(source, sorted([*named, *(unknown if few else [])]), window)


def looks_like_a_mask(name: str, sample: np.ndarray) -> bool:
    """By its name, or by its few classes or its scores where its name says nothing."""
    if is_quality(name) or is_not_imagery(name) or band_key(name):
        return is_quality(name)
    levels = np.unique(sample[np.isfinite(sample)])
    are_codes = len(levels) > 1 and not (levels % 1).any() and _are_codes(levels)
    return are_codes or (_is_mostly_clear(sample) and not re.search(INDEX, words(name)))


def _has_only_a_wavelength(source: Source, number: int) -> bool:
    name = source.band_names[number - 1]
    is_other = is_about_a_band(name) or is_not_imagery(name)
    return not is_other and wavelength(source.dataset.GetRasterBand(number)) > 0


def patches(source: Source, numbers: list[int], window: Window) -> dict[int, np.ndarray]:
    """(patches, rows, columns) of each band at full resolution, with NaN for NoData."""
    if not numbers:
        return {}
    shape = np.minimum(window.shape, PATCH)
    rows, columns = (
        np.unique(np.linspace(start, start + size - side, PATCHES_A_SIDE).astype(int))
        for start, size, side in zip(window[:2], window.shape, shape)
    )
    with source.reading():
        places = (Window(row, column, *shape) for row in rows for column in columns)
        stored = np.stack([read_bands(source.dataset, numbers, place) for place in places], axis=1)
    stored = np.abs(stored) if np.iscomplexobj(stored) else stored
    return {n: source.as_measured(layer, n) for n, layer in zip(numbers, stored)}


def _odd_bands(samples: Samples) -> set[int]:
    """Each test is against the other bands, so that a raster always keeps its richest."""
    values = {n: sample[np.isfinite(sample) & (sample != 0)] for n, sample in samples.items()}
    values = {number: known for number, known in values.items() if known.size}
    if not values:
        return set()
    levels = {number: np.unique(known) for number, known in values.items()}
    bends = {number: _bending(samples[number], values[number]) for number in values}
    medians = {number: np.median(known) for number, known in values.items()}
    richest = max(map(len, levels.values()))
    odd = {n for n in values if _are_codes(levels[n]) and richest > max(4 * len(levels[n]), 24)}
    for number in values.keys() - odd:
        rest = [bends[other] for other in values.keys() - odd - {number}]
        if rest and bends[number] < min(SMOOTH, np.median(rest) / 10) and max(rest) > SMOOTH:
            odd.add(number)
    # A local incidence angle is as rough as the terrain, but stands apart from decibels and power.
    low, high = USUAL_INCIDENCE
    angles = {
        n for n in values if low < medians[n] < high and 0 < levels[n][0] < levels[n][-1] < 180
    }
    others = values.keys() - angles - odd
    if others and all(medians[n] < 1 and (levels[n] % 1).any() for n in others):
        odd |= angles
    # A band of zeros is a mask with nothing to mark.
    return odd | {n for n in samples if n not in values and np.isfinite(samples[n]).any()}


def _scores(samples: Samples) -> set[int]:
    """Bands that run up to 1 as a cloud score does, beside colours that are darker or unscaled."""
    scores = {number for number, sample in samples.items() if _is_mostly_clear(sample)}
    rest = [sample[np.isfinite(sample)] for n, sample in samples.items() if n not in scores]
    medians = [np.median(values) for values in rest if values.size]
    stand_apart = all(0 < median < DARK_GROUND or median > 2 for median in medians)
    return scores if len(medians) >= 3 and stand_apart else set()


def _is_mostly_clear(sample: np.ndarray) -> bool:
    values = sample[np.isfinite(sample) & (sample != 0)]
    is_share = values.size and values.min() > 0 and values.max() <= 1 and (values % 1).any()
    return bool(is_share and np.median(values) > CLEAR_SCORE)


def _are_codes(levels: np.ndarray) -> bool:
    scattered = len(levels) <= MOST_BIT_PATTERNS and np.ptp(levels) > 16 * len(levels)
    return len(levels) <= MOST_CLASSES or bool(scattered and not (levels % 1).any())


def _bending(sample: np.ndarray, values: np.ndarray) -> float:
    """The mean second difference over the range: near zero for a ramp or a slow field."""
    spread = np.ptp(np.percentile(values, [5, 95]))
    data = np.where(sample == 0, np.nan, sample)
    steps = np.concatenate([np.abs(np.diff(data, 2, axis)).ravel() for axis in (1, 2)])
    steps = steps[np.isfinite(steps)]
    return float(np.minimum(steps / spread, 1).mean()) if spread and steps.size else 1.0
