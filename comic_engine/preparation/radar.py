"""Telling radar from optical imagery, and linear values from decibels, by the pixels alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

BLOCK = 6
FEWEST_BLOCKS = 40
MOST_POLARISATIONS = 4
FEWEST_FLOORED = 0.002
#: Above this correlation of their fine detail, three bands are colours: speckle is each band's own.
COLOUR_COHERENCE = 0.7
#: The log of the ratio between rough and smooth blocks of one brightness. Speckle is equally
#: rough everywhere, while a photograph has edges and plain ground.
EVEN, FAIRLY_EVEN = 0.4, 0.72


@dataclass(frozen=True)
class Verdict:
    #: Whether the values could be amplitude or power, as decibels could not.
    linear: bool
    wants_logarithm: bool
    radar: bool


def judge(values: np.ndarray, texture: np.ndarray, kind: str | None) -> Verdict:
    """Of (bands, n) pixels, their `block_texture`, and the kind that the metadata gives, if any."""
    linear = _is_linear(values)
    brightness, roughness, coherence = texture
    eight_bit = bool(values.min() >= 0 and 16 < values.max() <= 255)
    colour = len(values) >= 3 and len(coherence) > 0 and np.median(coherence) > COLOUR_COHERENCE
    if kind == "optical" or (kind is None and colour):
        return Verdict(linear, False, False)
    low, middle, high = np.percentile(values, [1, 50, 99], axis=1)
    unevenness = _unevenness(brightness, roughness)
    speckled = linear and unevenness < FAIRLY_EVEN and _grows_rougher(brightness, roughness)
    # Orders of magnitude, mostly upwards. In three bytes they are a dark picture's highlights.
    heavy_tailed = np.mean((high - middle > 4 * (middle - low)) & (middle > 4 * low)) > 0.5
    heavy_tailed &= not (eight_bit and len(values) >= 3)
    # Known radar is linear unless it was stretched to 8 bits, whatever one polarisation looks
    # like. A few bright targets take power past 16 too.
    unstretched = kind == "radar" and not (eight_bit and high.max() > 16)
    decibels = np.mean((low > -60) & (low < -8) & (middle < -2) & (high < 30)) > 0.5
    # A stretch to 8 bits makes speckle additive: as strong in dark ground as in bright.
    noisy = unevenness < EVEN and np.percentile(roughness, 20) > 0.06 * _range(brightness)
    radar = len(values) <= MOST_POLARISATIONS and (speckled or decibels or noisy)
    logarithm = linear and (speckled or heavy_tailed or unstretched)
    return Verdict(linear, bool(logarithm), bool(radar or kind == "radar"))


def without_floor(band: np.ndarray) -> np.ndarray:
    """With a floor, which stands for no signal, raised to the weakest signal that was measured.

    Noise removal sets what falls below zero to a value such as 1e-7, or -70 dB.
    """
    signal = band[band != 0]
    floor = signal.min() if signal.size else 0
    rest = signal[signal > floor]
    share = 1 - rest.size / max(signal.size, 1)
    if not rest.size or not FEWEST_FLOORED < share < 0.5:
        return band
    # The noise reached about as far below zero as this lies above it.
    weakest = np.percentile(rest, 100 * max(share, 0.01))
    apart = 0 < floor < weakest / 20 or floor < min(weakest - 13, -45) < 0 < -np.median(rest)
    return np.where(band == 0, band, np.maximum(band, weakest)) if apart else band


def block_texture(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """(3, blocks): each complete block's brightness, its roughness, and how alike its bands are."""
    rows, columns = (size // BLOCK for size in valid.shape)

    def blocks(image: np.ndarray) -> np.ndarray:
        cut = image[: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK)
        return cut.swapaxes(1, 2).reshape(-1, BLOCK, BLOCK)

    complete = blocks(valid).all(axis=(1, 2))
    brightness = blocks(values.mean(axis=0))[complete]
    roughness = sum(np.abs(np.diff(brightness, axis=axis)).mean(axis=(1, 2)) for axis in (1, 2))
    coherence = np.zeros(len(brightness))
    if len(values) >= 3:
        steps = np.diff([blocks(band)[complete][:, BLOCK // 2] for band in values[:3]])
        steps = steps / (np.linalg.norm(steps.astype(float), axis=2, keepdims=True) + 1e-30)
        # The best pair, since near infrared has little in common with visible light.
        coherence = (steps * np.roll(steps, 1, axis=0)).sum(axis=2).max(axis=0)
    return np.array([brightness.mean(axis=(1, 2)), roughness / 2, coherence])


def _is_linear(values: np.ndarray) -> bool:
    """Noise removal leaves negative powers, but they are slight beside the positive ones."""
    lowest, highest = np.percentile(values, [0.5, 99.5], axis=1)
    return bool(np.mean(values < 0) < 0.02 or (-lowest < 0.1 * highest).all())


def _range(values: np.ndarray) -> float:
    return float(np.ptp(np.percentile(values, [1, 99])))


def _unevenness(brightness: np.ndarray, roughness: np.ndarray) -> float:
    ordered = roughness[np.argsort(brightness)]
    ordered = ordered[ordered > 0]
    if len(ordered) < FEWEST_BLOCKS:
        return np.inf
    spreads = [np.percentile(group, [20, 80]) for group in np.array_split(ordered, 10)]
    return float(np.median(np.diff(np.log(spreads))))


def _grows_rougher(brightness: np.ndarray, roughness: np.ndarray) -> bool:
    """Speckle is multiplicative: strong roughness that grows with brightness."""
    positive = (brightness > 0) & (roughness > 0)
    brightness, roughness = brightness[positive], roughness[positive]
    if len(brightness) < FEWEST_BLOCKS or np.median(roughness / brightness) < 0.08:
        return False
    groups = np.array_split(np.argsort(brightness), 20)
    levels = np.log(
        [[np.median(part[group]) for group in groups] for part in (brightness, roughness)]
    )
    return bool(np.ptp(levels, axis=1).min() > 0 and np.corrcoef(levels)[0, 1] > 0.9)
