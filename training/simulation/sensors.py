"""From physical values to the files that users bring: bands, noise, units and stretches."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .fields import fractal, log_uniform, noise, parcels, pick, smooth
from .scene import OPTICAL, RADAR, ROLES, Image

#: The usual sets of bands, with how often each is drawn.
BAND_SETS = {
    OPTICAL: 5,
    OPTICAL[:4]: 1,
    ("red", "green", "blue"): 3,
    ("nir", "red", "green"): 0.8,
    ("swir1", "nir", "green"): 1,
    ("swir2", "nir", "red"): 3,
    ("nir",): 0.7,
    ("red",): 0.7,
    ("red", "nir"): 0.7,
    RADAR[:1]: 5.5,
    RADAR: 1.5,
    ("height",): 0.5,
}


@dataclass(frozen=True)
class Picture:
    """An image as the engine would read it."""

    values: np.ndarray
    roles: list[str | None]
    #: "radar" or "optical", if the metadata would say.
    kind: str | None


@dataclass(frozen=True)
class Response:
    """What a sensor makes of an image's bands, before any noise."""

    apply: Callable[[np.ndarray], np.ndarray]
    #: "bands", "index" or "invented".
    name: str


def draw_bands(rng: Generator, offered: tuple[str, ...]) -> tuple[str, ...]:
    possible = {roles: weight for roles, weight in BAND_SETS.items() if set(roles) <= set(offered)}
    return pick(rng, list(possible), list(possible.values())) if possible else offered


def draw_pairing(rng: Generator) -> tuple[list[tuple[str, ...]], bool]:
    """Two sets of bands, about as often as users bring them, and whether one sensor took both."""
    form = pick(rng, range(4), (1.5, 4, 2.7, 1.8))
    if form < 2:
        return [draw_bands(rng, ROLES) if form else OPTICAL] * 2, True
    return [
        draw_bands(rng, offered) for offered in ((OPTICAL, RADAR), (ROLES, ROLES))[form - 2]
    ], False


def plain_response(image: Image) -> Response:
    """The bands themselves, except that red and near infrared alone are delivered as NDVI."""
    if image.roles != ("red", "nir"):
        return Response(lambda values: values, "bands")
    return Response(lambda v: (v[1:] - v[:1]) / (np.abs(v[1:] + v[:1]) + 0.01), "index")


def invented_response(rng: Generator, image: Image) -> Response:
    """A sensor that does not exist, so that the network cannot count on knowing the relation."""
    bands, inputs = pick(rng, (1, 2, 3, 5), (5, 0.5, 4, 0.5)), len(image.values)
    mean, spread = (f(image.values, axis=(1, 2), keepdims=True) for f in (np.mean, np.std))
    softness = rng.uniform(0.4, 1.6)

    def standard(values: np.ndarray) -> np.ndarray:
        return smooth((values - mean) / (spread + 1e-6), softness if image.radar else 0.4)

    def colours(count: int) -> np.ndarray:
        return (
            rng.normal(size=count) + rng.uniform(0.2, 1) * rng.normal(size=(bands, count))
        ).astype(np.float32)

    points = standard(image.values).reshape(inputs, -1)[
        :, rng.integers(image.values[0].size, size=60)
    ]
    centres = points[:, :1]
    for _ in range(rng.integers(2, 8)):
        apart = np.abs(points[:, :, None] - centres[:, None]).sum(axis=0).min(axis=1)
        centres = np.column_stack([centres, points[:, (apart * rng.random(len(apart))).argmax()]])
    palette, sharpness = colours(centres.shape[1]), log_uniform(rng, 1, 6) / inputs
    linear, rough = colours(inputs) * rng.uniform(0, 1) / inputs, colours(1) * rng.uniform(0, 2)

    def apply(values: np.ndarray) -> np.ndarray:
        z = standard(values)
        logs = sharpness * (
            2 * np.tensordot(centres.T, z, 1) - np.square(centres).sum(axis=0)[:, None, None]
        )
        shares = np.exp(np.maximum(logs - logs.max(axis=0), -20))
        texture = smooth(np.abs(z - smooth(z, 1.5)).mean(axis=0, keepdims=True), 1.5)
        parts = zip((palette, linear, rough), (shares / shares.sum(axis=0), z, texture))
        return np.sum([np.tensordot(weights, part, 1) for weights, part in parts], axis=0)

    return Response(apply, "invented")


def record(rng: Generator, style: Generator, image: Image, response: Response) -> Picture:
    """`style` draws what two images of one sensor share, and `rng` what they do not."""
    values, named = response.apply(image.values), style.random() < 0.6 and image.named
    if response.name == "invented":
        return Picture(_record_invented(rng, values), [None] * len(values), None)
    roles: list[str | None] = [*image.roles] if named else [None] * len(values)
    if response.name == "index" or image.roles == ("height",):
        grain = log_uniform(style, 0.05, 0.8) if response.name == "bands" else 0.015
        values = values + grain * noise(rng, values.shape[-1], style.uniform(0.4, 1.5))
        return Picture(_stretched(rng, values) if style.random() < 0.2 else values, [None], None)
    if image.coding is not None:
        values = _degraded(rng, style, image.coding.stored(values), image.radar)
    else:
        values = (_record_radar if image.radar else _record_optical)(rng, style, values)
    if (
        image.optical
        and (len(values) > 3 or "swir2" in image.roles)
        and image.named
        and style.random() < 0.75
    ):
        roles = [*image.roles]
    elif not named and len(values) == 3 and style.random() < 0.25:
        values = values[style.permutation(3)]
    kind = ("radar" if image.radar else "optical") if named and style.random() < 0.7 else None
    return Picture(values, roles, kind)


def _record_optical(rng: Generator, style: Generator, values: np.ndarray) -> np.ndarray:
    bands = (len(values), 1, 1)
    values = smooth(values, style.uniform(0.4, 0.9) + rng.uniform(0, 0.6) * (rng.random() < 0.3))
    # Numbers that were never calibrated follow the height of the sun.
    light = rng.normal(0, pick(style, (0.07, 0.3), (4, 1)))
    values = values * np.exp(light + rng.normal(0, 0.03, bands)).astype(np.float32)
    values += log_uniform(style, 0.0005, 0.008) * rng.standard_normal(values.shape, np.float32)
    form = style.random()
    if form < (0.12 if len(values) > 3 else 0.65):
        return _stretched(rng if style.random() < 0.7 else style, values)
    if form > 0.75:
        # Digital numbers, or reflectance whose offset was not taken off.
        gain = np.exp(style.normal(0, 0.3, bands) * style.integers(2)).astype(np.float32)
        return values * gain + np.float32(style.uniform(0, 0.22))
    return values


def _record_radar(rng: Generator, style: Generator, decibels: np.ndarray) -> np.ndarray:
    looks = log_uniform(style, 1, 25) * (log_uniform(rng, 0.4, 2.5) if rng.random() < 0.3 else 1)
    power = smooth(10 ** ((decibels + np.float32(rng.normal(0, 0.5))) / 10), 0.5) + np.float32(
        log_uniform(style, 3e-4, 5e-3)
    )
    power *= rng.standard_gamma(max(looks, 1), power.shape, np.float32) / np.float32(max(looks, 1))
    power = smooth(power, pick(style, (0.1, 0.6, style.uniform(0.8, 2)))) + np.float32(1e-6)
    form = style.integers(5)
    values = (10 * np.log10(power), power, np.sqrt(power))[(0, 1, 2, 0, 2)[form]]
    if form == 4:
        top = np.quantile(values[:, ::3, ::3], rng.uniform(0.95, 0.998))
        return np.clip(np.round(values * (255 / top)), 0, 255)
    return _stretched(rng, values) if form == 3 else values


def _record_invented(rng: Generator, values: np.ndarray) -> np.ndarray:
    """With ground that only this sensor tells apart, and with noise or speckle."""
    size, (low, median, high) = (
        values.shape[-1],
        np.quantile(values[:, ::4, ::4], [0.15, 0.5, 0.85]),
    )
    spread = max((high - low) / 2, 0.3 * values.std(), 1e-6)
    values = 5 * np.tanh((values - np.float32(median)) / np.float32(5 * spread))
    fields = rng.standard_normal(4096, np.float32)[
        parcels(rng, size, log_uniform(rng, 5, 40), 0.5 * rng.random())
    ]
    for own in (fields, fractal(rng, size, log_uniform(rng, 2, 40), 0.8)):
        uneven = np.exp(rng.normal(0, 0.5) * np.tanh(values[0]))
        colour = (1 + rng.normal(0, 0.6, (len(values), 1, 1))).astype(np.float32)
        values = values + log_uniform(rng, 0.03, 0.45) * colour * own * uneven
    if rng.random() < 0.3:
        return _record_radar(rng, rng, np.float32(rng.uniform(2, 5)) * np.clip(values, -4, 4) - 11)
    values = smooth(values, rng.uniform(0.3, 1.3))
    return _stretched(
        rng, values + log_uniform(rng, 0.02, 0.3) * rng.standard_normal(values.shape, np.float32)
    )


def _degraded(rng: Generator, style: Generator, values: np.ndarray, radar: bool) -> np.ndarray:
    """A real image, now and then blurred, noisier or stretched anew."""
    if rng.random() < 0.12:
        values = smooth(values, rng.uniform(0.6, 1.5))
    if style.random() < 0.15 and values.min() >= 0:
        looks = log_uniform(style, 3, 40) if radar else log_uniform(style, 100, 2000)
        values = values * rng.standard_gamma(looks, values.shape, np.float32) / np.float32(looks)
    return (
        _stretched(rng, values) if style.random() < (0.1 if len(values) > 3 else 0.25) else values
    )


def _stretched(rng: Generator, values: np.ndarray) -> np.ndarray:
    """To 8 bits, with some clipping and a gamma."""
    cut, sample = log_uniform(rng, 0.001, 0.03), values[:, ::3, ::3]
    low, high = np.quantile(
        sample, [cut, 1 - cut], axis=(1, 2) if rng.random() < 0.6 else None, keepdims=True
    ).astype(np.float32)
    black = np.float32(rng.uniform(0, 0.25) * rng.integers(2))
    scaled = np.clip(black + (1 - black) * (values - low) / (high - low + np.float32(1e-9)), 0, 1)
    return np.round(255 * scaled ** log_uniform(rng, 0.6, 1.3))
