"""Planting what is not change: cloud, haze, uneven light, hills, seasons, shifts and gaps."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from .fields import (
    axes,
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
from .materials import VIGOUR, material
from .scene import AFTER, CROPS, FLOOD, NOT_LABELLED, OPTICAL, RADAR, UNSURE, YES, Image, Scene

#: How much haze brightens each of `scene.ROLES`.
SCATTERING = np.array([1, 0.8, 0.65, 0.45, 0.18, 0.1, 0, 0, 0], np.float32)


def add_clouds(rng: Generator, scene: Scene, side: int) -> None:
    """With their shadows. Now and then a mask takes them out, and misses their rim."""
    image, size = scene.images[side], scene.size
    scale, margin = log_uniform(rng, 4, 45), 48
    field = fractal(rng, size + 2 * margin, scale, rng.uniform(0.35, 0.6))
    field += rng.uniform(0, 1) * noise(rng, len(field), 70)
    depth = (field - np.quantile(field[::4, ::4], 1 - log_uniform(rng, 0.005, 0.35))) / log_uniform(
        rng, 0.15, 1.2
    )
    opacity = np.clip(depth, 0, 1) * np.float32(pick(rng, (1, rng.uniform(0.35, 1))))
    rows, columns = margin + np.clip(rng.normal(0, 6 + scale, 2), -margin, margin).astype(int)
    shade = np.clip(1.5 * opacity[rows : rows + size, columns : columns + size], 0, 1) * (
        rng.random() < 0.8
    )
    # The cloud itself may lie outside the scene.
    opacity = opacity[margin:-margin, margin:-margin] * (rng.random() < 0.8 or not shade.any())

    # A thin veil reaches well beyond a cloud's edge.
    opacity = np.maximum(opacity, np.float32(rng.uniform(0, 0.7)) * smooth(opacity, 3))

    darkness = np.float32(rng.uniform(0.35, 0.88)) * (1 - 0.5 * rng.random() * image.of(SCATTERING))
    white = image.of(material(rng, "cloud")) * np.float32(rng.uniform(0.6, 1.3))
    white = white * (1 + 0.12 * fractal(rng, size, scale / 2 + 1))
    image.values *= 1 - darkness * shade
    image.values += opacity * (white - image.values)

    hidden = (opacity > 0.25) | (shade > 0.5)
    image.hidden[(opacity > 0.04) | (shade > 0.15)] = UNSURE
    image.hidden[hidden], image.water[hidden] = YES, UNSURE
    # Water that the other image shows is still a flood.
    happened = (scene.labels != 0) & (scene.labels != CROPS)
    scene.labels[hidden & happened & (scene.labels != FLOOD + AFTER * (1 - side))] = NOT_LABELLED
    scene.labels[hidden & (scene.labels == CROPS)] = 0
    if rng.random() < 0.3:
        masked = (opacity > rng.uniform(0.3, 0.8)) | (shade > rng.uniform(0.7, 1.3))
        scene.valid &= smooth(masked, 1.5) < 0.5


def add_haze(rng: Generator, image: Image) -> None:
    """Even, or in drifts as smoke is."""
    drifts = fractal(rng, image.values.shape[-1], log_uniform(rng, 25, 120), 0.4)
    thickness = log_uniform(rng, 0.005, 0.09) * np.maximum(1 + rng.uniform(0, 1.2) * drifts, 0)
    image.values += thickness * image.of(SCATTERING) * (1 - 1.5 * image.values)


def add_uneven_light(rng: Generator, image: Image) -> None:
    """A seam between two flights, vignetting, or a slowly varying gain."""
    size = image.values.shape[-1]
    along, across = axes(rng, size)
    form = rng.integers(4)
    if form == 0:
        field = (along > 0) * np.float32(1)
    elif form == 1:
        rows, columns = (
            np.indices((size, size), np.float32)
            - rng.uniform(0, size, 2).astype(np.float32)[:, None, None]
        )
        field = (rows > 0) * np.float32(1) + np.float32(rng.uniform(-1, 1) * rng.integers(2)) * (
            columns > 0
        )
        field = field.T if rng.random() < 0.5 else field
    elif form == 2:
        rows, columns = np.indices((size, size), np.float32) / size - np.float32(0.5)
        field = -4 * (rows**2 + columns**2)
    else:
        field = 0.5 * noise(rng, size, size * rng.uniform(0.25, 0.7))
    amount = np.float32(rng.uniform(0.08, 0.35) * (1 if form == 2 else pick(rng, (-1, 1))))
    if image.optical:
        tint = 1 + rng.normal(0, 0.15, (len(image.values), 1, 1)).astype(np.float32)
        veil = np.float32(rng.uniform(0, 0.15) * (form < 2))
        image.values = image.values * np.exp(amount * tint * field) + veil * amount * field
    elif image.roles[0] != "height":
        image.values += 2.5 * amount * image.values.std() * field


def add_dropouts(rng: Generator, image: Image) -> None:
    """Taking off thermal noise leaves specks far darker than any water, in parts of an image."""
    size = image.values.shape[-1]
    near = patches(rng, size, int(rng.integers(1, 4)), square=rng.random() < 0.5, stretch=2)
    part = lowest(near, log_uniform(rng, 0.03, 0.2), np.ones((size, size), bool))
    specks = part & (noise(rng, size, rng.uniform(0.6, 2)) > rng.uniform(0, 1))
    image.values -= np.float32(rng.uniform(15, 30)) * specks
    image.hidden[specks] = YES


def add_season(rng: Generator, image: Image) -> None:
    """Each kind of ground changes a little, everywhere, and somewhat unevenly."""
    size, bands = image.values.shape[-1], len(image.values)
    spread = image.values.std(axis=(1, 2), keepdims=True)
    for _ in range(2):
        cover = np.tanh(
            standardised(np.tensordot(rng.normal(size=bands).astype(np.float32), image.values, 1))
            + rng.normal()
        )
        uneven = 1 + rng.uniform(0, 0.8) * fractal(rng, size, log_uniform(rng, 3, 40), 0.7)
        move = rng.normal(0, log_uniform(rng, 0.05, 0.35), spread.shape).astype(np.float32)
        image.values += move * spread * cover * uneven


def add_mild_changes(rng: Generator, scene: Scene, side: int, original: np.ndarray) -> None:
    """Wetter soil and growing crops, in patches. No reference marks them beside a real event."""
    image, size = scene.images[side], scene.size
    field = fractal(rng, size, log_uniform(rng, 4, 35), rng.uniform(0.4, 0.8))
    if rng.random() < 0.6:
        plots = parcels(rng, size, log_uniform(rng, 4, 45), 0.5 * rng.random() ** 2)
        field = standardised(rng.random() * field + rng.standard_normal(4096, np.float32)[plots])
    amount = np.clip(field - rng.uniform(0, 1.3), 0, 1)
    amount -= rng.random() * np.clip(-field - rng.uniform(0, 1.3), 0, 1)
    amount = smooth(amount * (~scene.planted & (image.water != YES)), 0.7)
    event = scene.planted & (scene.labels // AFTER == side)
    if event.any() and rng.random() < 0.6:
        # A faint copy of the event, so that change is judged against the starkest in the scene.
        move = (image.values - original)[:, event].mean(axis=1)[:, None, None]
        image.values += np.float32(rng.uniform(0.1, 0.4)) * move * amount
    elif image.radar:
        image.values += np.float32(pick(rng, (-1, 1), (2, 1)) * rng.uniform(1, 3.5)) * amount
    elif image.optical:
        move = rng.normal(0, 0.12) + rng.normal(0, 0.2) * image.of(VIGOUR)
        image.values *= np.exp(np.float32(move) * amount)


def add_hills(rng: Generator, images: list[Image], relief: np.ndarray, steepness: float) -> None:
    """Slopes catch the sun and the radar from other sides on each date, and some lie in shadow."""
    slope = np.array(np.gradient(relief))
    slope *= steepness / slope.std()
    sun, look = rng.uniform(0, 6.3, 2)
    shadow_slope = steepness * rng.uniform(0.8, 2.2)
    for image in images:
        sun, look = sun + rng.normal(0, 0.3), look + np.pi * (rng.random() < 0.15)
        lit, faced = (
            slope[0] * float(np.sin(a)) + slope[1] * float(np.cos(a)) for a in (sun, look)
        )
        light = np.clip(1 + rng.uniform(0.7, 1.3) * lit, 0.25, 2)
        echo = 12 * faced - 6 * np.clip(3 * (-faced - shadow_slope) / steepness, 0, 1)
        for band, role in zip(image.values, image.roles):
            if role in OPTICAL:
                band *= light
            elif role in RADAR:
                band += echo


def misregistered(rng: Generator, values: np.ndarray) -> np.ndarray:
    """Moved by what registration leaves: a pixel or two, and not evenly."""
    size, amount = values.shape[-1], log_uniform(rng, 0.3, 1.8)
    places = [
        axis + amount * (rng.normal(0, 0.7) + 0.6 * noise(rng, size, 50))
        for axis in np.indices((size, size))
    ]
    return np.array(
        [ndimage.map_coordinates(band, places, order=1, mode="nearest") for band in values]
    )


def cut_to_event(rng: Generator, scene: Scene) -> None:
    """An area of interest that was drawn around the event, so that most of it has changed."""
    near = smooth(scene.planted, rng.uniform(5, 12)) > rng.uniform(0.15, 0.5)
    if near.mean() > 0.4:
        scene.valid &= near


def add_gaps(rng: Generator, scene: Scene) -> None:
    """The edge of a swath, an area of interest, or the tiles of a large scene's sample."""
    size, form = scene.size, rng.integers(3)
    if form == 0:
        kept = lowest(axes(rng, size)[0], rng.uniform(0.5, 0.95), scene.valid)
    elif form == 1:
        near = patches(rng, size, 2, square=rng.random() < 0.5, stretch=2)
        kept = lowest(near, rng.uniform(0.4, 0.9), scene.valid)
    else:
        inside = (np.arange(size) + rng.integers(108)) % 108 < 96
        kept = np.outer(inside, inside)
    scene.valid &= kept
