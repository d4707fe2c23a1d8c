"""Generated scenes with a known flood or fire, for trying things out and for tests."""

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

FIRE_BANDS = ("blue", "green", "red", "nir", "swir1", "swir2")
#: The reflectance of the same covers in the last three of those bands, and of char in all.
INFRARED = np.array(
    [
        (0.020, 0.010, 0.008),
        (0.330, 0.140, 0.060),
        (0.360, 0.220, 0.110),
        (0.380, 0.250, 0.140),
        (0.290, 0.360, 0.290),
        (0.280, 0.290, 0.260),
    ]
)
CHAR = np.array([0.040, 0.050, 0.062, 0.095, 0.170, 0.175])
BARE_SOIL = 4


@dataclass(frozen=True)
class Example:
    #: (3, rows, columns) reflectance times 10,000.
    optical: np.ndarray
    #: (1, rows, columns) speckled amplitude.
    radar: np.ndarray
    changed: np.ndarray
    #: Where cloud hides most of the ground.
    cloud: np.ndarray


class _Landscape:
    """Fields, a town and a river."""

    def __init__(self, size: int, seed: int) -> None:
        self.size, self.shape, self.rng = size, (size, size), np.random.default_rng(seed)
        sites = np.ones(self.shape, bool)
        sites.flat[self.rng.choice(sites.size, sites.size // 350, replace=False)] = False
        nearest = ndimage.distance_transform_cdt(sites, return_distances=False, return_indices=True)
        self.parcel = np.ravel_multi_index(tuple(nearest), self.shape)
        self.cover = self.rng.integers(1, TOWN, sites.size)[self.parcel]
        self.cover[self.noise(size / 20).flat[self.parcel] > 1.5] = TOWN
        self.rows, self.columns = np.indices(self.shape) / size
        course = 0.25 + 0.5 * self.rows + 0.08 * np.sin(9 * self.rows + self.rng.uniform(0, 6))
        self.from_river = np.abs(self.columns - course)
        self.cover[self.from_river < 0.014] = WATER

    def noise(self, sigma: float) -> np.ndarray:
        field = ndimage.gaussian_filter(self.rng.normal(size=self.shape), sigma)
        return (field - field.mean()) / field.std()

    def by_parcel(self) -> np.ndarray:
        return self.rng.normal(size=self.parcel.size)[self.parcel]

    def vigour(self) -> np.ndarray:
        return 0.08 * self.by_parcel() * (self.cover != WATER) + 0.04 * self.noise(1.5)

    def sensed(self, reflectance: np.ndarray) -> np.ndarray:
        blurred = ndimage.gaussian_filter(reflectance, (0, 0.6, 0.6))
        return blurred + self.rng.normal(0, 0.003, reflectance.shape)

    def clouded(self, optical: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The image under a cloud with its shadow, and the cloud's opacity."""
        reach = np.hypot((self.rows - 0.22) / 0.1, (self.columns - 0.76) / 0.14)
        opacity = np.clip((1.1 - (reach + 0.2 * self.noise(self.size / 50))) / 0.35, 0, 1)
        shade = ndimage.shift(opacity, (0.04 * self.size, 0.03 * self.size), order=1)
        white = CLOUD_REFLECTANCE * (1 + 0.06 * self.noise(self.size / 100))
        return optical * (1 - 0.55 * shade) * (1 - opacity) + white * opacity, opacity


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
    land = _Landscape(size, seed)
    cover = land.cover
    height = land.from_river + 0.04 * land.noise(size / 24) + 0.3 * (land.rows - 0.55) ** 2
    height[cover == WATER] = np.inf
    changed = height < np.sort(height, axis=None)[int(changed_share * height.size)]

    vigour = land.vigour()
    optical = land.sensed(np.moveaxis(COVERS[cover, :3], -1, 0) * np.exp(vigour))
    moisture = 0.5 * land.by_parcel()
    backscatter = np.sort(COVERS[:, 3]) if monotone else COVERS[:, 3]
    decibels = np.where(changed, backscatter[WATER], backscatter[cover] + 4 * vigour + moisture)
    power = 10 ** (decibels / 10) * land.rng.gamma(LOOKS, 1 / LOOKS, land.shape)
    optical, opacity = land.clouded(optical) if cloud else (optical, np.zeros(land.shape))
    return Example(
        _stored(optical), np.sqrt(power)[None].astype(np.float32), changed, opacity > 0.5
    )


def generate_fire(
    size: int = 384, *, seed: int = 0, cloud: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`FIRE_BANDS` before and after, as reflectance times 10,000, and where the land burnt.

    The fire is fiercest in its middle, and spares water and towns.
    """
    land = _Landscape(size, seed)
    reach = np.hypot((land.rows - 0.62) / 0.27, (land.columns - 0.33) / 0.22)
    reach += 0.13 * land.noise(size / 30) + 0.03 * land.noise(2)
    land.cover[(land.cover == BARE_SOIL) & (reach.flat[land.parcel] < 1.3)] = 1
    burnt = (reach < 1) & ~np.isin(land.cover, (WATER, TOWN))
    charred = burnt * np.clip(0.4 + 0.9 * (1 - reach) + 0.08 * land.noise(size / 60), 0.3, 1)

    spectra = np.hstack([COVERS[:, 2::-1], INFRARED])
    spectra[WATER, :3] = 0.06, 0.055, 0.03
    before = np.moveaxis(spectra[land.cover], -1, 0) * np.exp(land.vigour())
    after = before * np.exp(0.03 * land.by_parcel())
    after += charred * (CHAR[:, None, None] - after)
    before, after = land.sensed(before), land.sensed(after)
    return _stored(land.clouded(before)[0] if cloud else before), _stored(after), burnt


def _stored(reflectance: np.ndarray) -> np.ndarray:
    return np.clip(reflectance * 10_000, 1, None).astype(np.uint16)
