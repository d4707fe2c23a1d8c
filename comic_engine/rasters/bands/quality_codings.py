"""How the common quality bands mark ground that is hidden. To add a coding, add a row."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..sources.band_names import words

Test = Callable[[np.ndarray], bool]
#: From a band's values to where the ground is hidden. It travels to workers, so it is no lambda.
Rule = Callable[[np.ndarray], np.ndarray]

#: Of the eight bands of Planet's UDM2, counted from 0: snow, shadow, heavy haze and cloud.
UDM2_BANDS, UDM2_HIDING = 8, (1, 2, 4, 5)
HIDING = r"\b(clouds?|cloudy|shadows?|cirrus|opaque|snow|haze|layover)\b"
#: Words that turn the meaning of those round, or leave it open.
NOT_HIDING = r"\b(free|clear|no|non|not|valid|light|score|dist(ance)?|height|cover(age)?)\b"
FLAG_NAME = rf"^(?!.*{NOT_HIDING}).*{HIDING}|^(clm|cloudmask|q[2356])$"
CLOUD_NAME = rf"^(?!.*{NOT_HIDING}).*\bclouds?\b"


@dataclass(frozen=True)
class Coding:
    title: str
    #: A pattern for the words of a band's or a file's name.
    spelling: str
    hidden: Rule
    #: Whether a sample can be in this coding.
    fits: Test
    #: Whether it can hardly be anything else, so that it needs no name.
    is_plain: Test = lambda values: False
    #: Whether its values are classes or bits, which `fits` and `is_plain` then get as integers.
    whole: bool = True
    #: Radar's masks follow the terrain. They have no rim, and mean nothing in an optical image.
    radar: bool = False


def among(classes: Sequence[float], values: np.ndarray) -> np.ndarray:
    return np.isin(values, classes)


def above(limit: float, values: np.ndarray) -> np.ndarray:
    return values > limit


def below(limit: float, values: np.ndarray) -> np.ndarray:
    return values < limit


def with_bits(patterns: Sequence[int], values: np.ndarray) -> np.ndarray:
    """Where all the bits of any one pattern are set."""
    codes, found = values.astype(np.int64), np.zeros(values.shape, bool)
    for pattern in patterns:
        found |= codes & pattern == pattern
    return found


def any_bit(*bits: int) -> Rule:
    return partial(with_bits, [1 << bit for bit in bits])


def listed(ranges: Sequence[Sequence[float]], bits: Sequence[int], data: np.ndarray) -> np.ndarray:
    """The values and bits that the user named."""
    found = any_bit(*bits)(data)
    for low, high in np.array(ranges, data.dtype if data.dtype.kind == "f" else float):
        found |= (data >= low) & (data <= high)
    return found


def _fmask(values: np.ndarray) -> np.ndarray:
    """Its three codings agree, so they need not be told apart.

    Both sets of classes give 2, 3 and 4 to cloud, shadow and snow, in some order. HLS gives bits
    1 to 4 to cloud, its surroundings, shadow and snow. 5 is water, and 255 is fill.
    """
    return any_bit(1, 2, 3, 4)(values) & (values != 5) & (values != 255)


def is_scene_classes(values: np.ndarray) -> bool:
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


def is_landsat_quality(values: np.ndarray, fields: Sequence[int] = (8, 10, 12)) -> bool:
    """Fill is 1; all else rates the confidence in cloud, shadow and snow, and is not both."""
    rated = values[values > 1]
    confident = [(rated >> bit) & 3 > 0 for bit in fields]
    regular = np.all(confident, axis=0) & (rated & 1 == 0)
    return bool(rated.size and regular.mean() > 0.9)


def _is_collection_1(values: np.ndarray) -> bool:
    """Clear ground is 672 before Landsat 8 and 2720 since, with two bits for saturation."""
    return is_landsat_quality(values, (5, 7, 9)) and np.isin(values & ~12, (672, 2720)).any()


def _mostly(value: int, classes: Sequence[int], values: np.ndarray) -> bool:
    return bool(np.isin(values, classes).all() and np.mean(values == value) > 0.5)


def _is_flag(values: np.ndarray) -> bool:
    marks = set(np.unique(values[values > 0]))
    return len(marks) <= 1 or marks == {1, 255}


def _is_fraction(values: np.ndarray) -> bool:
    return bool(values.max() <= 1.001 and (values % 1).any())


def _up_to(full: float) -> Test:
    return lambda values: values.max() <= full


_BQA = r"\bbqa\b|^quality$"
_CLOUD_SCORE = r"(^|\b(qa|plus) )cs( cdf)?$|\bcs cdf\b|\bcloud ?score ?plus\b|\bcs ?plus\b"
_S2CLOUDLESS = r"^(clp|probability)$|s2cloudless"
_PROBABILITY = r"^cld$|\b(cld|snw)prb\b|(cloud|snow) ?(prob|conf)"

#: The first that fits is taken. Each is from its product's own guide.
# fmt: off
CODINGS = (
    # Shadow, cloud of medium and high probability, cirrus, and snow.
    Coding("SCL", r"\bscl\b|scene ?class", partial(among, (3, 8, 9, 10, 11)),
           lambda v: 1 < v.max() <= 11, is_scene_classes),
    # Landsat Collection 1, Level 2: shadow, snow, cloud, and high confidence in cirrus.
    Coding("pixel_qa", r"\bpixel ?qa\b", partial(with_bits, (1 << 3, 1 << 4, 1 << 5, 3 << 8)),
           lambda v: 64 <= v.max() < 2048),
    # Collection 2: dilated cloud, cirrus, cloud, shadow and snow.
    Coding("QA_PIXEL", r"\bqa ?pixel\b", any_bit(1, 2, 3, 4, 5), lambda v: v.max() > 255,
           is_landsat_quality),
    # Collection 1, Level 1: cloud, and high confidence in shadow, snow or cirrus.
    Coding("BQA", _BQA, partial(with_bits, (1 << 4, 3 << 7, 3 << 9, 3 << 11)),
           lambda v: v.max() < 8192 and is_landsat_quality(v, (5,)), _is_collection_1),
    # Landsat 8 before the collections: high confidence in snow, cirrus or cloud.
    Coding("BQA", r"\bbqa\b", partial(with_bits, (3 << 10, 3 << 12, 3 << 14)),
           lambda v: is_landsat_quality(v, (14,))),
    Coding("QA60", r"\bqa ?60\b", any_bit(10, 11), lambda v: not (v & ~0xC00).any(),
           lambda v: (v == 1024).any()),
    Coding("Fmask", r"\bc?fmask\b", _fmask, _up_to(255)),
    # From 0 for hidden to 1 for clear. Exports to whole numbers multiply it.
    *(
        Coding("Cloud Score+", _CLOUD_SCORE, partial(below, 0.6 * full), _up_to(1.01 * full),
               whole=False)
        for full in (1, 100, 255, 1000, 10_000)
    ),
    Coding("s2cloudless", _S2CLOUDLESS, partial(above, 0.4), _is_fraction, whole=False),
    Coding("s2cloudless", r"^clp$", partial(above, 0.4 * 255), _up_to(255), whole=False),
    # Digital Earth Australia counts from 1 for clear.
    Coding("s2cloudless", r"\boa s2cloudless mask", partial(among, (2,)), _up_to(2)),
    Coding("s2cloudless", r"s2cloudless (mask|clm)|s2cloudless$", partial(among, (1,)), _up_to(1)),
    Coding("s2cloudless", rf"^(?!.*mask).*({_S2CLOUDLESS})", partial(above, 40), _up_to(100),
           whole=False),
    Coding("cloud probability", f"{_PROBABILITY}|{CLOUD_NAME}", partial(above, 0.5), _is_fraction,
           whole=False),
    Coding("cloud probability", _PROBABILITY, partial(above, 50), _up_to(100), whole=False),
    # HyP3 and GAMMA: 1 is tested, and higher bits are layover and shadow.
    Coding("ls_map", r"\bls map\b", partial(above, 1), _up_to(31), radar=True),
    # OPERA, NISAR and SNAP: 0 is good, and 1 to 3 are shadow, layover or both.
    Coding("layover and shadow mask", r"layover", partial(among, (1, 2, 3)),
           lambda v: np.isin(v, (0, 1, 2, 3, 127, 255)).all(), radar=True),
    Coding("layover and shadow mask", r"^mask$", partial(among, (1, 2, 3)),
           partial(_mostly, 0, (0, 1, 2, 3, 255)), radar=True),
    # PALSAR's mosaics: 50 is water, 100 layover, 150 shadow and 255 land.
    Coding("layover and shadow mask", r"^(mask|qa)\b", partial(among, (100, 150)),
           lambda v: np.isin(v, (0, 50, 100, 150, 255)).all() and np.mean(v > 0) > 0.5, radar=True),
    Coding("cloud flags", FLAG_NAME, partial(above, 0), _is_flag),
    Coding("clear flags", r"^(is )?(clear|valid)( (mask|sky|pixels?))?$", partial(among, (0,)),
           partial(_mostly, 1, (0, 1))),
)
# fmt: on


def recognise(
    name: str, sample: np.ndarray, codings: Sequence[Coding], by_values: bool
) -> Coding | None:
    """The coding of a band, by its name or else by its values. NoData is NaN in the sample."""
    values = sample[np.isfinite(sample)]
    if not values.size or values.min() < 0 or values.max() > 65535:
        return None
    codes = None if (values % 1).any() else values.astype(np.int64)
    fitting = [
        coding
        for coding in codings
        if (codes is not None and coding.fits(codes) if coding.whole else coding.fits(values))
    ]
    named = [coding for coding in fitting if re.search(coding.spelling, words(name))]
    # One value amid NoData is a drawn mask, whatever the value.
    drawn = values.size < sample.size and not np.ptp(values)
    plain = (coding for coding in fitting if coding.whole and not drawn and coding.is_plain(codes))
    return named[0] if named else next(plain, None) if by_values else None


def declared_rule(metadata: Mapping[str, str]) -> Rule | None:
    """From a band's own list of classes or bits, as the CF conventions write it."""
    meanings = [words(meaning) for meaning in metadata.get("flag_meanings", "").split()]
    values, masks = (
        [int(code) for code in re.findall(r"\d+", metadata.get(key, ""))]
        for key in ("flag_values", "flag_masks")
    )
    if bool(values) == bool(masks) or len(values or masks) != len(meanings):
        return None
    hiding = [code for code, text in zip(values or masks, meanings) if re.search(FLAG_NAME, text)]
    return partial(among if values else with_bits, hiding) if hiding else None


def udm2_bands(samples: Mapping[int, np.ndarray]) -> list[int]:
    """The eight bands that end a raster, if they are six exclusive flags and a percentage."""
    numbers = list(range(max(samples, default=0) - UDM2_BANDS + 1, max(samples, default=0) + 1))
    if not all(number in samples for number in numbers):
        return []
    *flags, confidence, _ = np.nan_to_num([samples[number] for number in numbers])
    one_each = np.isin(flags, (0, 1)).all() and np.mean(np.sum(flags, axis=0) > 1) < 0.1
    return numbers if one_each and np.any(flags) and confidence.max() <= 100 else []
