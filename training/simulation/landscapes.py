"""Wholly generated ground on two dates, as every sensor would see it."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .disturbances import add_hills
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
)
from .materials import BARE, PLANTS, VIGOUR, blend, material, roofs, water
from .scene import CROPS, NO, ROLES, Image, Scene


def landscape(rng: Generator, size: int) -> Scene:
    """Fields or wild land, perhaps with hills, a town, roads and water."""
    farmed, side = rng.random() < 0.55, log_uniform(rng, 5, 70)
    plots = parcels(rng, size, side, rng.uniform(0, 0.08) if farmed else rng.uniform(0.3, 1))
    dates, rotated = _land(rng, plots, farmed)
    if not farmed:
        dates = smooth(dates, rng.uniform(0.5, 0.5 + side / 10))
    _add_texture(rng, dates)
    relief = fractal(rng, size, log_uniform(rng, 12, 90), rng.uniform(0.25, 0.5))
    if rng.random() < 0.45:
        _add_town(rng, dates)
    for _ in range(rng.integers(4) * (rng.random() < 0.5)):
        road = distance_to_curve(rng, size, rng.uniform(0, 10)) < log_uniform(rng, 0.5, 4)
        dates[:, :, road] = material(rng, pick(rng, ("asphalt", "soil", "rock")))[:, None]
    dates[:, 8] = dates[:, 8] * (rng.random() < 0.6) + log_uniform(rng, 1, 80) * relief

    wet = np.zeros((size, size), np.uint8)
    images = [Image(values, ROLES, wet.copy(), wet.copy()) for values in dates]
    if rng.random() < 0.4:
        add_hills(rng, images, relief, rng.uniform(0.03, 0.35))
    scene = Scene(images, np.ones((size, size), bool), np.uint8(CROPS) * rotated)
    if rng.random() < 0.12:
        add_smooth_ground(rng, scene)
    if rng.random() < 0.55:
        add_permanent_water(rng, scene, relief)
    return scene


def add_permanent_water(rng: Generator, scene: Scene, relief: np.ndarray) -> None:
    """A river, lakes or a sea, whose colour and roughness may differ between the dates."""
    size = scene.size
    if rng.random() < 0.7:
        width = log_uniform(rng, 0.9, 18) * np.exp(0.25 * noise(rng, size, 25))
        wet = distance_to_curve(rng, size, rng.uniform(3, 30)) < width
    else:
        wet = lowest(relief, log_uniform(rng, 0.005, 0.5), scene.valid)
    cover, look = smooth(wet, rng.uniform(0.4, 1)), water(rng)
    for image in scene.images:
        look = water(rng) if rng.random() < 0.6 else look
        values = surface(rng, image, look, 0.15)
        values = values + 0.6 * rng.random() * image.of(water(rng) - look) * np.tanh(
            fractal(rng, size, 40)
        )
        if image.roles[-1] == "height":
            values[-1] = image.values[-1]
        image.values += cover * (values - image.values)
        image.water[wet] = 1
    scene.labels[wet] = 0


def add_smooth_ground(rng: Generator, scene: Scene) -> None:
    """Runways, sand and dry lake beds, which are as dark as water to radar on both dates."""
    size, look = scene.size, blend(rng, ("asphalt", "concrete", "sand", "dry grass"))
    near = patches(rng, size, int(rng.integers(1, 5)), square=rng.random() < 0.6, stretch=10)
    flat = lowest(near, log_uniform(rng, 0.01, 0.3), scene.valid)
    look[6:8] = rng.uniform(-21, -15) + np.array([0, -7])
    cover = smooth(flat, rng.uniform(0.4, 1.5))
    for image in scene.images:
        moved = cover * (surface(rng, image, look, 0.6) - image.values)
        image.values += moved * (np.array(image.roles) != "height")[:, None, None]
        image.water[flat] = NO
    scene.labels[flat] = 0


def surface(rng: Generator, image: Image, look: np.ndarray, texture: float) -> np.ndarray:
    """A material in an image's bands, with the grain of other ground in that image."""
    values, turned = image.of(look), image.values[:, ::-1].swapaxes(1, 2)
    if image.optical:
        turned = np.log(np.maximum(turned, 0) + np.float32(0.02))
    grain = turned - smooth(turned, 1.5)
    limit = 4 * np.median(np.abs(grain[:, ::3, ::3]))
    grain = np.clip(grain, -limit, limit)
    if image.optical:
        return values * np.exp(np.float32(texture * rng.uniform(0.5, 2)) * grain)
    # Speckle is as strong over one material as over another.
    return values + np.float32(rng.uniform(0.7, 1.3)) * grain


def _land(rng: Generator, plots: np.ndarray, farmed: bool) -> tuple[np.ndarray, np.ndarray]:
    """(dates, roles, rows, columns), and where a crop was sown or harvested between them."""
    size, green = len(plots), rng.uniform(0.2, 1)
    names = [pick(rng, PLANTS if rng.random() < green else BARE) for _ in range(rng.integers(2, 8))]
    first = np.array([material(rng, name) for name in names])
    # Each class has its own season, and in some scenes the plants dry out or green up together.
    second, season = first.copy(), log_uniform(rng, 0.02, 0.25)
    second[:, :6] *= np.exp(
        rng.normal(0, season, (len(names), 1)) + rng.normal(0, season / 2, (len(names), 6))
    )
    second[:, 6:8] += rng.normal(0, 4 * season, (len(names), 1))
    if rng.random() < 0.3:
        dried = rng.uniform(0, 0.8) * rng.uniform(0.3, 1, len(names)) * np.isin(names, PLANTS)
        dormant = blend(rng, ("dry grass", "dry grass", "shrub", "dark soil"))
        second[:, :6] += (dried[:, None] * (dormant - second))[:, :6]
    regions = np.zeros(4096, np.float32)
    regions[plots] = noise(rng, size, log_uniform(rng, 10, 80))
    order = (rng.uniform(0, 2.5) * regions + rng.normal(size=4096))[plots]
    shares = np.cumsum(rng.dirichlet(np.full(len(names), 1.2)))[:-1]
    classes = np.searchsorted(np.quantile(order[::3, ::3], np.minimum(shares, 1)), order)
    dates = np.array([first.T[:, classes], second.T[:, classes]])

    rotation = rng.uniform(0.03, 0.4) * (farmed and rng.random() < 0.35)
    rotated = (rng.random(4096) < rotation)[plots] & (dates[0, 8] < 3)
    looks = blend(rng, ("crop", "grass")), blend(rng, ("soil", "dry grass", "dark soil"))
    sown = (rng.random(4096) < rng.uniform(0.25, 0.75))[plots][rotated]
    for date, planted in zip(dates, (~sown, sown)):
        date[:, rotated] = np.where(planted, looks[0][:, None], looks[1][:, None])
    lasting, passing = log_uniform(rng, 0.03, 0.2), log_uniform(rng, 0.01, 0.12)
    _vary(dates, lasting * rng.standard_normal((3, 4096), np.float32)[:, plots])
    # Roughness and moisture set the backscatter, and no optical band shows them.
    dates[:, 6:8] += log_uniform(rng, 0.4, 2.2) * rng.standard_normal(4096, np.float32)[plots]
    for date in dates:
        _vary(date, passing * rng.standard_normal((3, 4096), np.float32)[:, plots])
    return dates, rotated


def _vary(values: np.ndarray, fields: np.ndarray) -> None:
    """Three fields alter the brightness, the vigour of plants, and the backscatter."""
    values[..., :6, :, :] *= np.exp(fields[0] + VIGOUR[:6, None, None] * fields[1])
    values[..., 6:8, :, :] += 8 * fields[2] + 3 * fields[1]


def _add_texture(rng: Generator, dates: np.ndarray) -> None:
    size = dates.shape[-1]
    # Tall ground is rougher.
    amount = (0.6 + np.minimum(dates[0, 8], 15) / 15) * log_uniform(rng, 0.025, 0.16)
    scale, roughness = log_uniform(rng, 1, 25), rng.uniform(0.6, 1.1)
    fields = np.array([fractal(rng, size, scale, roughness) for _ in range(3)])
    _vary(dates, amount * fields)
    dates[:, 8] *= 1 + 0.15 * fields[0]
    for date in dates:
        own = [fractal(rng, size, scale * stretch, roughness) for stretch in (1, 2)]
        _vary(date, rng.uniform(0.1, 0.7) * amount * np.array([*own, own[0].T]))


def _add_town(rng: Generator, dates: np.ndarray) -> None:
    size = dates.shape[-1]
    town = lowest(fractal(rng, size, 35), log_uniform(rng, 0.02, 0.9), np.ones((size, size), bool))
    buildings = roofs(
        rng, parcels(rng, size, log_uniform(rng, 2, 22)), blend(rng, ("asphalt", "grass", "soil"))
    )
    for date in dates:
        # Buildings lean with the angle of view.
        date[:, town] = np.roll(buildings, rng.integers(2, size=2), (1, 2))[:, town]
