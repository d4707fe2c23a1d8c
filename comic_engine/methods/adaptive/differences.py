"""Comparing like bands directly, in their own units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import otsu_threshold, whitening
from ...basics.filters import local_mean
from ...basics.storable import stored
from ...preparation.native_bands import native_roles
from ...preparation.radiometry import Radiometry
from .features import Coverage, flat, least, length, log_size, pixels, squashed, weighted_sum
from .indices import normalised_difference

#: The share of the ground, least different first, that shows the usual difference.
KEPT_SHARE, FITS = 0.55, 4
#: In half-resolution pixels. With the close means, it averages speckle over about 1.5 pixels.
SMOOTHING = 0.55
#: The noise counts as at least this share of the images' spread.
LEAST_NOISE = 5e-4
#: The parts of the spectrum whose change is given on its own.
REGIONS = {"visible": ("red", "green"), "nir": ("nir",), "swir": ("swir2", "swir1")}
Natives = tuple[np.ndarray, np.ndarray]


@stored("differences", scale="b", mode="b", whiten="bb")
@dataclass(frozen=True)
class Differences:
    """The after image less the before image, over the bands that they share."""

    #: For each image, the shared bands among its native ones.
    bands: list[list[int]]
    roles: list[str | None]
    #: Added before the logarithm, if either image calls for one. It also steadies ratios.
    floor: float
    logarithm: bool
    #: The spread of each band over both images.
    scale: np.ndarray
    #: The usual difference, in spreads, and what gives the noise around it a variance of 1.
    mode: np.ndarray
    whiten: np.ndarray
    #: The noise of the mean over the bands, in spreads.
    noise: float
    usual_ratio: float
    #: Otsu's threshold of the whitened distance.
    split: float
    #: Between the images on the least different ground, and the log of the ratio of their spreads.
    correlation: float
    stretch: float

    @property
    def separation(self) -> float:
        """The logarithm of how far beyond the noise Otsu's threshold lies; 0 is a clear split."""
        return float(np.log(self.split / np.sqrt(len(self.mode)) / 4))

    def measure(self, natives: Natives, coverage: Coverage) -> dict[str, np.ndarray]:
        """Maps by name, from the close means of the native bands."""
        pre, post = (image[bands] for image, bands in zip(natives, self.bands))
        before, after = (
            _values(side, self.floor, self.logarithm, coverage) for side in (pre, post)
        )
        difference = (after - before) / self.scale[:, None, None]
        centred = difference - self.mode[:, None, None]
        distance = length(weighted_sum(self.whiten, centred))
        ratio = normalised_difference(post.mean(axis=0), pre.mean(axis=0), self.floor)
        maps = {
            "difference": squashed(6 * difference.mean(axis=0)),
            "difference_score": squashed(centred.mean(axis=0) / np.float32(4 * self.noise)),
            "difference_ratio": squashed(5 * (ratio - np.float32(self.usual_ratio))),
            "difference_size": squashed(length(centred) * np.float32(8 / np.sqrt(len(centred)))),
            "difference_distance": log_size(distance / np.float32(2 * np.sqrt(len(centred)))),
            "difference_above_otsu": 2 * squashed(distance / np.float32(self.split) - 1),
        }
        for region, roles in REGIONS.items():
            band = next((self.roles.index(role) for role in roles if role in self.roles), None)
            if band is not None:
                change = normalised_difference(post[band], pre[band], self.floor)
                maps[f"{region}_change"] = squashed(6 * change)
        return maps


def fit_differences(
    natives: Natives,
    radiometry: tuple[Radiometry, Radiometry],
    coverage: Coverage,
    points: np.ndarray,
) -> Differences | None:
    """On the flat indices `points`. None if the images have no bands in common."""
    bands = _shared_bands(*radiometry)
    if not bands[0]:
        return None
    images = [image[chosen] for image, chosen in zip(natives, bands)]
    both = np.array([flat(image).take(points, axis=1) for image in images])
    logarithm = (
        any(side.log_offset is not None for side in radiometry) and both.mean(axis=(1, 2)).min() > 0
    )
    floor = max(0.02 * float(np.median(np.abs(both))), 1e-20)
    pre, post = (
        flat(_values(image, floor, logarithm, coverage)).take(points, axis=1) for image in images
    )
    spreads = [
        np.ptp(np.quantile(side, [0.005, 0.995], axis=1), axis=0) + 1e-12 for side in (pre, post)
    ]
    scale = np.mean(spreads, axis=0).astype(np.float32)
    difference, kept = (post - pre) / scale[:, None], np.ones(len(points), bool)
    for _ in range(FITS):
        mode = np.median(pixels(difference, kept), axis=1)
        centred = difference - mode[:, None]
        usual = pixels(centred, kept).astype(float)
        scatter = usual @ usual.T / usual.shape[1]
        whiten = whitening(scatter, shrinkage=0.2, least_variance=LEAST_NOISE**2)
        distance = length(whiten @ centred)
        kept = least(distance, KEPT_SHARE)
    levels = [(side / scale[:, None]).mean(axis=0) for side in (pre, post)]
    covariance = np.cov(levels)
    ratio = normalised_difference(both[1].mean(axis=0), both[0].mean(axis=0), floor)
    roles = native_roles(radiometry[0])
    return Differences(
        bands=bands,
        roles=[
            roles[a] if roles[a] == native_roles(radiometry[1])[b] else None for a, b in zip(*bands)
        ],
        floor=floor,
        logarithm=bool(logarithm),
        scale=scale,
        mode=mode,
        whiten=whiten,
        noise=max(float(centred.mean(axis=0)[kept].std()), LEAST_NOISE),
        usual_ratio=float(np.median(ratio[kept])),
        split=max(otsu_threshold(distance), 1.0),
        correlation=float(covariance[0, 1] / np.sqrt(covariance.diagonal().prod() + 1e-24)),
        stretch=float(np.log(spreads[1] / spreads[0]).mean()),
    )


def _shared_bands(pre: Radiometry, post: Radiometry) -> list[list[int]]:
    """By their roles where both images name them, and otherwise in order."""
    first, second = native_roles(pre), native_roles(post)
    if any(first) and any(second) and first != second:
        shared = sorted(role for role in set(first) & set(second) if role)
        return [[roles.index(role) for role in shared] for roles in (first, second)]
    order = (
        list(range(len(first)))
        if len(pre.kept) == len(post.kept) and len(first) == len(second)
        else []
    )
    return [order, order]


def _values(image: np.ndarray, floor: float, logarithm: bool, coverage: Coverage) -> np.ndarray:
    image = local_mean(image, coverage.half, SMOOTHING)
    return np.log(np.maximum(image, 0) + np.float32(floor)) if logarithm else image
