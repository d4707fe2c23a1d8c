"""How kinds of ground look to each sensor. The figures are typical ones, and are always varied."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from .fields import pick

#: Six reflectances, two backscatters in decibels, and a height in metres: see `scene.ROLES`.
MATERIALS = {
    "broadleaf": (0.025, 0.045, 0.028, 0.30, 0.14, 0.058, -8, -13.5, 18),
    "conifer": (0.020, 0.035, 0.025, 0.19, 0.095, 0.045, -8.5, -14, 20),
    "grass": (0.040, 0.080, 0.050, 0.36, 0.21, 0.10, -12, -19, 0),
    "crop": (0.030, 0.065, 0.035, 0.44, 0.19, 0.085, -10, -16.5, 1),
    "shrub": (0.045, 0.065, 0.068, 0.21, 0.20, 0.12, -10.5, -17, 2),
    "marsh": (0.030, 0.050, 0.042, 0.18, 0.13, 0.06, -9, -17, 1),
    "dry grass": (0.070, 0.100, 0.125, 0.26, 0.31, 0.19, -13, -20, 0),
    "soil": (0.090, 0.125, 0.160, 0.24, 0.31, 0.26, -12, -21, 0),
    "dark soil": (0.050, 0.068, 0.080, 0.15, 0.21, 0.16, -10, -19, 0),
    "sand": (0.180, 0.250, 0.330, 0.40, 0.50, 0.45, -17, -25, 0),
    "rock": (0.120, 0.140, 0.155, 0.19, 0.23, 0.20, -8, -16, 0),
    "mud": (0.060, 0.095, 0.135, 0.17, 0.19, 0.14, -13, -22, 0),
    "asphalt": (0.080, 0.085, 0.090, 0.12, 0.14, 0.13, -16, -24, 0),
    "concrete": (0.220, 0.240, 0.260, 0.30, 0.33, 0.30, -3, -12, 8),
    "tiles": (0.080, 0.110, 0.200, 0.27, 0.35, 0.30, -4, -13, 7),
    "blue roof": (0.260, 0.180, 0.120, 0.32, 0.36, 0.34, -2, -12, 8),
    "white roof": (0.450, 0.480, 0.500, 0.52, 0.50, 0.42, -5, -14, 8),
    "char": (0.032, 0.038, 0.045, 0.070, 0.100, 0.100, -12, -20, 2),
    "ash": (0.055, 0.070, 0.088, 0.125, 0.220, 0.220, -10, -19, 2),
    "clear water": (0.030, 0.035, 0.022, 0.014, 0.007, 0.005, -21, -27, 0),
    "blue water": (0.085, 0.055, 0.028, 0.015, 0.007, 0.005, -21, -27, 0),
    "green water": (0.040, 0.070, 0.048, 0.035, 0.012, 0.008, -20, -26, 0),
    "muddy water": (0.085, 0.135, 0.160, 0.095, 0.022, 0.014, -20, -26, 0),
    "cloud": (0.550, 0.550, 0.560, 0.60, 0.48, 0.36, 0, 0, 0),
}
#: How the logarithm of each reflectance moves as plants thrive.
VIGOUR = np.array([-0.6, -0.3, -1, 0.7, -0.3, -0.7, 0, 0, 0], np.float32)
PLANTS = ("broadleaf", "conifer", "grass", "crop", "shrub", "marsh")
BARE = ("dry grass", "soil", "dark soil", "sand", "rock", "mud")
ROOFS = ("concrete", "tiles", "blue roof", "white roof", "asphalt")
WATERS = ("clear water", "blue water", "green water", "muddy water")


def material(rng: Generator, name: str, variety: float = 1) -> np.ndarray:
    values = np.array(MATERIALS[name], np.float32)
    tilt = rng.normal(0, 0.1) * np.linspace(-1, 1, 6)
    values[:6] *= np.exp(variety * (rng.normal(0, 0.16) + tilt + rng.normal(0, 0.05, 6)))
    values[6:8] += variety * (rng.normal(0, 1.3) + rng.normal(0, 0.6, 2))
    return values


def blend(rng: Generator, names: tuple[str, ...]) -> np.ndarray:
    """One of these, with a little of another."""
    share = np.float32(rng.uniform(0, 0.5))
    return (1 - share) * material(rng, pick(rng, names)) + share * material(rng, pick(rng, names))


def water(rng: Generator) -> np.ndarray:
    """Of any colour, and now and then roughened by wind."""
    values = blend(rng, WATERS)
    if rng.random() < 0.2:
        values[6] += rng.uniform(2, 6)
    return values


def roofs(rng: Generator, plots: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """(roles, rows, columns): buildings on some of the numbered plots, with their shadows."""
    kinds = np.array([material(rng, pick(rng, ROOFS)) for _ in range(rng.integers(1, 7))])
    kinds[:, 6:8] = rng.normal((-3, -12), 3, (len(kinds), 2))
    built = (rng.random(4096) < rng.uniform(0.4, 0.95))[plots]
    gap = int(rng.integers(1, 4))
    built &= (plots == np.roll(plots, gap, 0)) & (plots == np.roll(plots, gap, 1)) | (
        rng.random() < 0.2
    )
    values = np.where(
        built, kinds.T[:, rng.integers(len(kinds), size=4096)[plots]], ground[:, None, None]
    )
    shaded = np.roll(built, rng.integers(-2, 3, 2), (0, 1)) & ~built
    values[:6, shaded] *= 0.45
    values[6:8, shaded] -= 5
    return values
