"""Names for kinds, from what can be measured: how bright each is, against ground like it."""

from __future__ import annotations

from collections import Counter

import numpy as np

from .appearance import BRIGHTNESS
from .sorter import CHANGED, Sorter

#: In standard deviations of the scene's brightness.
NOTICEABLE, EXTREME = 0.5, 1.5
LIKENESS = 0.4
DATES = ("before", "after")


def name_kinds(sorter: Sorter, radar: tuple[bool, bool]) -> dict[int, str]:
    """`radar` says which of the two images is known to be radar."""
    everywhere = sorter.shares.sum(axis=1)
    unchanged = everywhere - sorter.shares[:, CHANGED] + 1e-9
    dates = sorter.dates()
    light = np.array([_standardised(date[:, BRIGHTNESS], everywhere) for date in dates])
    # How bright unchanged ground is on one date, where it looks as a cell does on the other.
    usual = np.array([_usual(dates[1 - side], light[side], unchanged) for side in (0, 1)])
    names, grounds = {}, {}
    for kind in range(1, int(sorter.kinds.max()) + 1):
        weights = (sorter.shares * (sorter.kinds == kind)).sum(axis=1)
        weights /= max(weights.sum(), 1e-12)
        name = _name(light @ weights, (light - usual) @ weights, radar)
        names[kind] = name if kind <= sorter.mapped_kinds else f"borderline, {name}"
        grounds[kind] = light[0] @ weights
    return _told_apart(names, grounds)


def _name(light: np.ndarray, excess: np.ndarray, radar: tuple[bool, bool]) -> str:
    for side, date in enumerate(DATES):
        alone = light[side] > EXTREME and excess[side] > EXTREME and light[1 - side] < EXTREME
        if alone and not radar[side]:
            return f"bright in the {date} image only: cloud?"
    if (light < -EXTREME).all():
        return "dark in both images"
    if abs(excess[1]) > NOTICEABLE and abs(excess[1]) > abs(excess[0]) / 2:
        where = "in radar" if radar[1] else "in the after image"
        return f"{'brighter' if excess[1] > 0 else 'darker'} {where}"
    if abs(excess[0]) > NOTICEABLE:
        return f"unusually {'bright' if excess[0] > 0 else 'dark'} in the before image"
    return "little change in brightness"


def _told_apart(names: dict[int, str], grounds: dict[int, float]) -> dict[int, str]:
    """Kinds that share a name are ranked by how bright their ground was before."""
    ranks = {2: ("darker", "brighter"), 3: ("darkest", "middling", "brightest")}
    distinct = dict(names)
    for name, count in Counter(names.values()).items():
        alike = sorted((kind for kind in names if names[kind] == name), key=grounds.__getitem__)
        gaps = np.diff([grounds[kind] for kind in alike])
        for rank, kind in enumerate(alike if count > 1 else []):
            if count in ranks and gaps.min() > NOTICEABLE / 2 and not name.endswith("?"):
                distinct[kind] = f"{name}, on {ranks[count][rank]} ground"
            else:
                distinct[kind] = f"{name} ({sorted(alike).index(kind) + 1})"
    return distinct


def _standardised(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    centred = values - np.average(values, weights=weights)
    return centred / max(np.sqrt(np.average(centred**2, weights=weights)), 1e-6)


def _usual(given: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    apart = np.square(given[:, None] - given).sum(axis=2)
    near = weights * (np.exp(-0.5 * apart / LIKENESS**2) + 1e-3)
    return near @ values / near.sum(axis=1)
