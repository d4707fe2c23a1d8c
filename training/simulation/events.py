"""Planting change in one image of a pair."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from .fields import (
    distance_to_curve,
    fractal,
    log_uniform,
    lowest,
    noise,
    parcels,
    patches,
    pick,
    smooth,
    standardised,
)
from .landscapes import surface
from .materials import BARE, PLANTS, blend, material, roofs, water
from .scene import (
    AFTER,
    FIRE,
    FLOOD,
    NO,
    NOT_LABELLED,
    OTHER,
    UNKNOWN,
    UNSURE,
    VEGETATION,
    YES,
    Image,
    Scene,
)

#: Where an event lies, the values that it leaves, and its label.
Planted = tuple[np.ndarray, np.ndarray, int]
Event = Callable[[Generator, Image, np.ndarray, float], Planted]


def plant_event(rng: Generator, scene: Scene, side: int, largest: float = 1) -> None:
    """`largest` limits the share of the scene that it covers."""
    image = scene.images[side]
    events: dict[Event, float] = {_other_ground: 2.5, _moved_edges: 1, _new_colour: 1}
    if "height" in image.roles:
        events = {_earthworks: 1}
    elif UNKNOWN not in image.roles:
        events[_flood] = (4 if (image.water == YES).any() else 2) * (1 + image.radar / 2)
        events[_fire] = 5 if "swir2" in image.roles else 0.4 if image.radar else 1.5
        events.update({_lost_vegetation: 2.2, _building: 2, _roads: 1.2})
    event = pick(rng, list(events), list(events.values()))
    spans = ((0.001, 0.025), (0.025, 0.25), (0.25, 0.8), (0.6, 0.95))
    weights = (2, 5, 3.5, 2.5) if event is _fire else (2.5, 6, 1.5, 0)
    share = log_uniform(rng, *pick(rng, spans, weights))
    if event not in (_flood, _fire, _lost_vegetation):
        largest = min(largest, rng.uniform(0.2, 0.45))
    share = min(share, largest)
    free = scene.valid & ~scene.planted & (scene.labels != NOT_LABELLED)
    if event is _flood:
        free &= _dry(scene.images[1 - side])
    where, values, label = event(rng, image, free, share * scene.valid.mean())
    image.values += smooth(where, rng.uniform(0.4, 1.1)) * (values - image.values)
    scene.labels[where], scene.planted[where] = label + AFTER * side, True
    if label == FLOOD:
        image.water[where], scene.images[1 - side].water[where] = YES, NO
    else:
        image.water[where] = NO if label != OTHER else UNSURE


def _outline(rng: Generator, image: Image, weights: tuple[float, ...]) -> np.ndarray:
    """A field that is lowest inside a blot, a corridor, rectangles, streaks or whole fields."""
    size, form = image.values.shape[-1], rng.choice(5, p=np.divide(weights, sum(weights)))
    ragged = fractal(rng, size, log_uniform(rng, 4, 30), rng.uniform(0.4, 0.8))
    if form == 0:
        near = patches(rng, size, rng.integers(1, 4), square=False, stretch=2.5)
        field = np.log(near + 8) + log_uniform(rng, 0.08, 0.7) * ragged
    elif form == 1:
        near = distance_to_curve(rng, size, rng.uniform(3, 35))
        field = (
            np.log(near + 3)
            + rng.uniform(0.05, 0.5) * ragged
            + rng.uniform(0, 0.6) * noise(rng, size, 50)
        )
    elif form == 2:
        return patches(
            rng,
            size,
            int(log_uniform(rng, 1, 14)),
            square=True,
            stretch=pick(rng, (2, 4, 20), (3, 2, 1)),
        )
    elif form == 3:
        near = patches(rng, size, int(log_uniform(rng, 2, 25)), square=False, stretch=6)
        field = np.log(near + 2) + 0.25 * ragged
    else:
        plots, order = parcels(rng, size, log_uniform(rng, 6, 40)), np.zeros(4096)
        order[plots] = noise(rng, size, 45)
        return (order + rng.normal(0, rng.uniform(0.1, 0.8), 4096))[plots]
    # Events partly follow the land cover, which lets a translation learn them as no change.
    cover = np.tensordot(rng.normal(size=len(image.values)), smooth(image.values, 1.5), 1)
    return field + rng.uniform(0, 0.7) ** 2 * np.clip(standardised(cover), -2, 2)


def _dry(image: Image) -> np.ndarray:
    infrared = image.band("swir1", "nir", "swir2")
    dark = (
        infrared < 0.05
        if infrared is not None
        else image.radar & (smooth(image.values[0], 1.5) < -18)
    )
    return (image.water != YES) & ((image.water == NO) | ~dark)


def _green(image: Image) -> np.ndarray:
    """From 0 to 1: how much there is to burn or to clear."""
    high, low = image.band("nir"), image.band("red", "green")
    if high is not None and low is not None:
        return np.clip((smooth((high - low) / (np.abs(high + low) + 0.01), 1) - 0.1) / 0.35, 0, 1)
    level = standardised(smooth(image.values.mean(axis=0), 2))
    return np.clip(1 + (level if image.radar else -level) / 2, 0, 1)


def _flood(rng: Generator, image: Image, free: np.ndarray, share: float) -> Planted:
    size, priority = len(free), _outline(rng, image, (3, 3, 0.4, 0.2, 1.2))
    if (image.water == YES).any() and rng.random() < 0.8:
        shore = ndimage.distance_transform_edt(image.water != YES)
        priority = np.log(shore + 3) + rng.uniform(0.2, 0.8) * standardised(priority)
    where = lowest(priority, share, free & _dry(image))
    values = surface(rng, image, water(rng), 0.2)
    # Shallow water, and plants that stand in it.
    emergent = np.clip(rng.uniform(-0.35, 0.4) + 0.12 * fractal(rng, size, 12, 0.8), 0, 0.55)
    values += emergent * (image.values - values)
    if rng.random() < 0.65:
        # A river and its flood are one sheet of water, which only the other image tells apart.
        river = ndimage.maximum_filter(image.water == YES, 3)
        np.copyto(image.values, values, where=river & ((image.water == YES) | where))
    return where, values, FLOOD


def _fire(rng: Generator, image: Image, free: np.ndarray, share: float) -> Planted:
    size, fuel = len(free), _green(image)
    priority = _outline(rng, image, (8, 0.3, 0.2, 0.5, 0.7)) - rng.uniform(0, 0.6) * fuel
    where = lowest(priority, share, free & _dry(image) & (fuel > 0.1))
    severity = rng.uniform(0.35, 0.95) + rng.uniform(0.08, 0.25) * fractal(
        rng, size, log_uniform(rng, 4, 30), 0.7
    )
    ashen = np.clip(rng.uniform(-0.1, 1) + 0.25 * fractal(rng, size, 20), 0, 1)
    char, ash = (image.of(material(rng, name)) for name in ("char", "ash"))
    burnt = char + ashen * (ash - char)
    # Slopes and stands keep their pattern.
    level = image.values.mean(axis=0)
    if image.optical:
        burnt = burnt * np.clip(level / max(np.median(level), 0.02), 0.3, 2) ** rng.uniform(0.4, 1)
    else:
        burnt = burnt + level - np.median(level)
    # Fires leave islands and streaks unburnt.
    spared = fractal(rng, size, log_uniform(rng, 1.5, 12), 0.8) > rng.uniform(0.8, 3.5)
    return where & ~spared, image.values + np.clip(severity, 0.25, 1) * (burnt - image.values), FIRE


def _lost_vegetation(rng: Generator, image: Image, free: np.ndarray, share: float) -> Planted:
    """Clearings, windthrow, landslides and flows."""
    size = len(free)
    green = smooth(_green(image), 2) > pick(rng, (0.15, 0.55))
    where = lowest(_outline(rng, image, (2, 2, 2, 2.5, 1)), share, free & _dry(image) & green)
    first, second = (surface(rng, image, blend(rng, BARE), 0.8) for _ in range(2))
    bare = first + np.clip(0.5 + 0.4 * fractal(rng, size, log_uniform(rng, 2, 25), 0.7), 0, 1) * (
        second - first
    )
    left = np.clip(rng.uniform(-0.2, 0.4) + 0.15 * fractal(rng, size, 6, 0.8), 0, 0.6)
    return where, bare + left * (image.values - bare), VEGETATION


def _building(rng: Generator, image: Image, free: np.ndarray, share: float) -> Planted:
    size = len(free)
    where = lowest(_outline(rng, image, (0.5, 0.7, 5, 0, 2)), share, free)
    ground = blend(rng, (*BARE, "asphalt", "concrete", PLANTS[2]))
    built = roofs(rng, parcels(rng, size, log_uniform(rng, 2.5, 30)), ground)
    return where, surface(rng, image, smooth(built, rng.uniform(0.4, 1)), 0.6), OTHER


def _roads(rng: Generator, image: Image, free: np.ndarray, _share: float) -> Planted:
    lines = [
        distance_to_curve(rng, len(free), rng.uniform(0, 10)) < log_uniform(rng, 0.7, 2.5)
        for _ in range(rng.integers(1, 5))
    ]
    look = blend(rng, ("concrete", "soil", "sand", "asphalt"))
    return free & np.any(lines, axis=0), surface(rng, image, look, 0.4), OTHER


def shed_leaves(rng: Generator, image: Image) -> None:
    """No event: all that is green turns dull together."""
    dormant = image.of(blend(rng, ("dry grass", "shrub", "dark soil")))
    image.values += rng.uniform(0.3, 0.8) * _green(image) * (dormant - image.values)


def _other_ground(rng: Generator, image: Image, free: np.ndarray, share: float) -> Planted:
    """Ground from elsewhere in the image, which is as subtle as change can be."""
    size = len(free)
    where = lowest(_outline(rng, image, (2, 1, 3, 0.7, 2)), share, free)
    if not where.any():
        return where, image.values, OTHER
    side, broad = int(log_uniform(rng, 10, 70)), smooth(image.values, 5)
    corners = np.argwhere(ndimage.minimum_filter(free, side, mode="constant")) - side // 2
    if not len(corners):
        return where & False, image.values, OTHER
    # Of a few donors, the one that is least like the ground that it replaces.
    tried = corners[rng.integers(len(corners), size=rng.integers(4, 20))]
    looks = broad[:, tried[:, 0] + side // 2, tried[:, 1] + side // 2]
    row, column = tried[np.abs(looks - broad[:, where].mean(axis=1)[:, None]).sum(axis=0).argmax()]
    mirrored = np.pad(np.arange(side), (0, size), "symmetric")[:size]
    return where, image.values[:, row + mirrored][:, :, column + mirrored], OTHER


def _moved_edges(rng: Generator, image: Image, free: np.ndarray, share: float) -> Planted:
    """One kind of ground spreads over its neighbours, as when banks, shores and ice move."""
    size, level = len(free), smooth(image.values.mean(axis=0), 2.5) * pick(rng, (-1, 1))
    source = image.water == YES
    if not source.any() or rng.random() < 0.3:
        source = lowest(level, rng.uniform(0.05, 0.4), free)
    source = (smooth(source, 2) > 0.5) ^ (rng.random() < 0.5)
    core = ndimage.minimum_filter(source, 5) & free
    if not core.any():
        return core, image.values, OTHER
    distance, nearest = ndimage.distance_transform_edt(~core, return_indices=True)
    reach = log_uniform(rng, 4, 20) * (noise(rng, size, 35) + rng.uniform(-0.6, 0.6))
    mirrored = np.clip(2 * nearest - np.indices(free.shape), 0, size - 1)
    donor = np.where(core[tuple(mirrored)], mirrored, nearest)
    return free & ~source & (distance < reach), image.values[:, donor[0], donor[1]], OTHER


def _new_colour(rng: Generator, image: Image, free: np.ndarray, share: float) -> Planted:
    """Anything else: each band moves by its own amount."""
    where = lowest(_outline(rng, image, (2, 1, 2, 1, 2)), share, free)
    mean, spread = (f(image.values, axis=(1, 2), keepdims=True) for f in (np.mean, np.std))
    move = pick(rng, (-1, 1)) * rng.uniform(1, 3) + rng.normal(0, 1.2, mean.shape)
    values = mean + move * spread + rng.uniform(0.2, 0.9) * (image.values - mean)
    return where, (np.maximum(values, 0.005) if image.optical else values).astype(np.float32), OTHER


def _earthworks(rng: Generator, image: Image, free: np.ndarray, share: float) -> Planted:
    where = lowest(_outline(rng, image, (3, 1, 2, 1, 1)), share, free)
    depth = (
        pick(rng, (-1, 1))
        * log_uniform(rng, 2, 25)
        * np.exp(0.3 * rng.random() * fractal(rng, len(free), 15))
    )
    return where, image.values + depth, OTHER
