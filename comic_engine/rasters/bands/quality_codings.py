"""How the common quality bands mark cloud and shadow. To add a coding, add a row."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..sources.band_names import words

Test = Callable[[np.ndarray], bool]
#: Of the eight bands of Planet's UDM2, counted from 0: shadow, heavy haze and cloud.
UDM2_BANDS, UDM2_CLOUDY = 8, (2, 4, 5)


@dataclass(frozen=True)
class Coding:
    #: A pattern for the words of a band's or a file's name.
    spelling: str
    cloudy: Callable[[np.ndarray], np.ndarray]
    #: Whether a sample of whole numbers can be in this coding.
    fits: Test
    #: Whether it can hardly be anything else, so that it needs no name.
    is_plain: Test = lambda values: False


def _is_scene_classes(values: np.ndarray) -> bool:
    """Clear ground is 4 to 7. A mask in which 0 is clear has many zeros, or uses 1."""
    shares = np.bincount(values, minlength=12) / values.size
    if shares[8:11].sum() > 0.9 and not shares[:2].any():
        return True
    if not shares[4:7].any() or shares[1] > 0.01:
        return False
    if not shares[0]:
        return True
    return bool(shares[8:11].any() and shares[4:7].sum() > 0.05) or (
        shares[0] < 0.5 and shares[5:].any()
    )


def _is_landsat_quality(values: np.ndarray) -> bool:
    """Fill is 1; all else rates the confidence in cloud, shadow and snow, and is not both."""
    rated = values[values > 1]
    confident = [(rated >> bit) & 3 > 0 for bit in (8, 10, 12)]
    regular = np.all(confident, axis=0) & (rated & 1 == 0)
    return bool(rated.size and regular.mean() > 0.9)


CODINGS = {
    # Shadow, cloud of medium and high probability, and cirrus.
    "SCL": Coding(
        r"\bscl\b|scene ?class",
        lambda v: np.isin(v, (3, 8, 9, 10)),
        lambda v: 1 < v.max() <= 11,
        _is_scene_classes,
    ),
    # Dilated cloud, cirrus, cloud and shadow.
    "QA_PIXEL": Coding(
        r"\bqa ?pixel\b", lambda v: v & 0b11110 > 0, lambda v: v.max() > 255, _is_landsat_quality
    ),
    "QA60": Coding(
        r"\bqa ?60\b",
        lambda v: v & 0xC00 > 0,
        lambda v: not (v & ~0xC00).any(),
        lambda v: (v == 1024).any(),
    ),
    # Harmonized Landsat Sentinel-2: cloud, its surroundings and shadow, below the aerosol level.
    "Fmask": Coding(r"\bfmask\b", lambda v: v & 0b1110 > 0, lambda v: (v[v < 255] >= 64).any()),
    "cloud flags": Coding(
        r"^(clouds?( ?(mask|shadows?))?|clm|shadow|(msk classi )?(opaque|cirrus)( clouds)?"
        r"|haze heavy|heavy haze|q[356])$",
        lambda v: v > 0,
        lambda v: len(np.unique(v[v > 0])) <= 1,
    ),
    "cloud probability": Coding(
        r"^cld$|\bcldprb\b|cloud prob", lambda v: v > 50, lambda v: 1 < v.max() <= 100
    ),
}


def recognise(name: str, sample: np.ndarray) -> str | None:
    """The coding of a band, by its name or else by its values. NoData is NaN in the sample."""
    values = sample[np.isfinite(sample)]
    if not values.size or values.min() < 0 or values.max() > 65535 or (values % 1).any():
        return None
    values = values.astype(np.int64)
    fitting = {title: coding for title, coding in CODINGS.items() if coding.fits(values)}
    named = [title for title, coding in fitting.items() if re.search(coding.spelling, words(name))]
    # One value amid NoData is a drawn mask, whatever the value.
    drawn = values.size < sample.size and not np.ptp(values)
    plain = (title for title, coding in fitting.items() if coding.is_plain(values) and not drawn)
    return named[0] if named else next(plain, None)


def udm2_bands(samples: Mapping[int, np.ndarray]) -> list[int]:
    """The eight bands that end a raster, if they are six exclusive flags and a percentage."""
    numbers = list(range(max(samples, default=0) - UDM2_BANDS + 1, max(samples, default=0) + 1))
    if not all(number in samples for number in numbers):
        return []
    *flags, confidence, _ = np.nan_to_num([samples[number] for number in numbers])
    one_each = np.isin(flags, (0, 1)).all() and np.mean(np.sum(flags, axis=0) > 1) < 0.1
    return numbers if one_each and np.any(flags) and confidence.max() <= 100 else []
