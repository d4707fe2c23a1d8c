"""Names for kinds, from what can be measured: how bright each is, against ground like it."""

from __future__ import annotations

from collections import Counter

import numpy as np

from .appearance import BRIGHTNESS
from .grouping import SAME_GROUND, likeness
from .sorter import CHANGED, Sorter

#: In standard deviations of the brightness of unchanged ground.
DISTINCT, NOTICEABLE, EXTREME = 0.25, 0.5, 1.5
#: A few bright pixels, as a share of the scene, are likelier to be roofs.
LEAST_CLOUD = 0.002
DATES = ("before", "after")
RANKS = {
    2: ("darker", "brighter"),
    3: ("darkest", "medium", "brightest"),
    4: ("darkest", "darker", "brighter", "brightest"),
}


def name_kinds(sorter: Sorter, radar: tuple[bool, bool], numbers: list[int]) -> dict[int, str]:
    """`radar` says which of the two images is known to be radar."""
    unchanged = sorter.shares.sum(axis=1) - sorter.shares[:, CHANGED] + 1e-9
    dates = sorter.dates()
    light = np.array([_standardised(date[:, BRIGHTNESS], unchanged) for date in dates])
    # How bright unchanged ground is on one date, where it looks as a cell does on the other.
    usual = np.array([_usual(dates[1 - side], light[side], unchanged) for side in (0, 1)])
    # Radar may go unrecognised, but it seldom has three bands, and it shows no cloud.
    bands = len(sorter.pre_brightness), len(sorter.post_brightness)
    optical = [count >= 3 and not known for count, known in zip(bands, radar)]
    names, lights = {}, {}
    for kind in numbers:
        weights = sorter.share_of(kind) / max(sorter.share_of(kind).sum(), 1e-12)
        lights[kind] = light @ weights
        clouds = [seen and sorter.share_of(kind).sum() > LEAST_CLOUD for seen in optical]
        name = _name(lights[kind], (light - usual) @ weights, clouds, radar[1])
        if not weights.any():
            name = "too rare to describe"
        # A suspected cloud is left out for being one, and not for want of evidence.
        mapped = kind <= sorter.mapped_kinds or name.endswith("?")
        names[kind] = name if mapped else f"borderline, {name}"
    return _told_apart(names, lights)


def _name(light: np.ndarray, excess: np.ndarray, clouds: list[bool], radar_after: bool) -> str:
    for side, date in enumerate(DATES):
        if min(light[side], excess[side]) > EXTREME and abs(light[1 - side]) < 1:
            return f"bright in the {date} image only" + (": cloud?" if clouds[side] else "")
    if (light < -EXTREME).all():
        return "dark in both images"
    if abs(excess[1]) > max(NOTICEABLE, abs(excess[0]) / 2):
        where = "in radar" if radar_after else "in the after image"
        return f"{'brighter' if excess[1] > 0 else 'darker'} {where}"
    if abs(excess[0]) > NOTICEABLE:
        return f"{'brighter' if excess[0] > 0 else 'darker'} in the before image"
    return "little change in brightness"


def _told_apart(names: dict[int, str], lights: dict[int, np.ndarray]) -> dict[int, str]:
    """Kinds that share a name are ranked by their brightness before or after, or else numbered."""
    distinct = dict(names)
    for name, count in Counter(names.values()).items():
        alike = [kind for kind in names if names[kind] == name]
        if count == 1:
            continue
        distinct.update({kind: f"{name} ({rank})" for rank, kind in enumerate(alike, 1)})
        for side, wording in ((1, "{}, the {} part"), (0, "{}, on {} ground")):
            levels = np.array([lights[kind][side] for kind in alike])
            if count in RANKS and np.diff(np.sort(levels)).min() > DISTINCT and name[-1] != "?":
                for index, rank in zip(levels.argsort(), RANKS[count]):
                    distinct[alike[index]] = wording.format(name, rank)
    return distinct


def _standardised(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    centred = values - np.average(values, weights=weights)
    return centred / max(np.sqrt(np.average(centred**2, weights=weights)), 1e-6)


def _usual(given: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    near = weights * (likeness(given, SAME_GROUND) + 1e-3)
    return near @ values / near.sum(axis=1)
