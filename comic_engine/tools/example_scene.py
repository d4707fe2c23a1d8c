"""A generated optical and radar scene with a known flood, for trying things out and for tests."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

PIXEL_METRES = 10.0
CRS = "EPSG:32632"
TRANSFORM = (500_000.0, PIXEL_METRES, 0.0, 5_000_000.0, 0.0, -PIXEL_METRES)

# Red, green and blue reflectance, then radar backscatter in decibels.
COVERS = np.array(
    [
        (0.030, 0.055, 0.095, -21.0),  # water
        (0.035, 0.080, 0.040, -7.5),  # forest
        (0.080, 0.150, 0.065, -10.5),  # pasture
        (0.150, 0.190, 0.085, -9.0),  # crops
        (0.230, 0.190, 0.130, -13.0),  # bare soil
        (0.250, 0.245, 0.250, -3.5),  # town
    ]
)
WATER, TOWN = 0, 5
LOOKS = 5
CLOUD_REFLECTANCE = 0.45


@dataclass(frozen=True)
class Example:
    #: (3, rows, columns) reflectance times 10,000.
    optical: np.ndarray
    #: (1, rows, columns) speckled amplitude.
    radar: np.ndarray
    changed: np.ndarray
    #: Where cloud hides most of the ground.
    cloud: np.ndarray


def generate(
    size: int = 384,
    *,
    changed_share: float = 0.1,
    seed: int = 0,
    monotone: bool = False,
    cloud: bool = False,
) -> Example:
    """Fields, a town and a river before; the same land partly flooded after.

    With `monotone`, brighter ground is also brighter to the radar, as the paper's methods assume.
    With `cloud`, one hides some dry ground in the optical image, and casts a shadow.
    """
    rng = np.random.default_rng(seed)
    shape = size, size

    def noise(sigma: float) -> np.ndarray:
        field = ndimage.gaussian_filter(rng.normal(size=shape), sigma)
        return (field - field.mean()) / field.std()

    sites = np.ones(shape, bool)
    sites.flat[rng.choice(sites.size, sites.size // 350, replace=False)] = False
    nearest = ndimage.distance_transform_cdt(sites, return_distances=False, return_indices=True)
    parcel = np.ravel_multi_index(tuple(nearest), shape)
    cover = rng.integers(1, TOWN, sites.size)[parcel]
    cover[noise(size / 20).flat[parcel] > 1.5] = TOWN

    rows, columns = np.indices(shape) / size
    course = 0.25 + 0.5 * rows + 0.08 * np.sin(9 * rows + rng.uniform(0, 6))
    distance = np.abs(columns - course)
    cover[distance < 0.014] = WATER
    height = distance + 0.04 * noise(size / 24) + 0.3 * (rows - 0.55) ** 2
    height[cover == WATER] = np.inf
    changed = height < np.sort(height, axis=None)[int(changed_share * height.size)]

    vigour = 0.08 * rng.normal(size=sites.size)[parcel] * (cover != WATER) + 0.04 * noise(1.5)
    optical = np.moveaxis(COVERS[cover, :3], -1, 0) * np.exp(vigour)
    optical = ndimage.gaussian_filter(optical, (0, 0.6, 0.6)) + rng.normal(0, 0.003, optical.shape)
    moisture = 0.5 * rng.normal(size=sites.size)[parcel]
    backscatter = np.sort(COVERS[:, 3]) if monotone else COVERS[:, 3]
    decibels = np.where(changed, backscatter[WATER], backscatter[cover] + 4 * vigour + moisture)
    power = 10 ** (decibels / 10) * rng.gamma(LOOKS, 1 / LOOKS, shape)
    opacity = np.zeros(shape)
    if cloud:
        reach = np.hypot((rows - 0.22) / 0.1, (columns - 0.76) / 0.14) + 0.2 * noise(size / 50)
        opacity = np.clip((1.1 - reach) / 0.35, 0, 1)
        shade = ndimage.shift(opacity, (0.04 * size, 0.03 * size), order=1)
        white = CLOUD_REFLECTANCE * (1 + 0.06 * noise(size / 100))
        optical = optical * (1 - 0.55 * shade) * (1 - opacity) + white * opacity
    return Example(
        np.clip(optical * 10_000, 1, None).astype(np.uint16),
        np.sqrt(power)[None].astype(np.float32),
        changed,
        opacity > 0.5,
    )
