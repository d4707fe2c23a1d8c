"""How one image looks, against the rest of that image: brightness, colour and texture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...basics.clustering import otsu_threshold
from ...basics.filters import double, limit, local_mean
from ...basics.storable import stored
from ...preparation.radiometry import Radiometry
from .features import Features, length, log_size, squashed, weighted_sum

#: From long wavelengths to short, as pictures are usually composed.
WAVELENGTH_ORDER = ("swir2", "swir1", "nir", "red", "green", "blue")
#: Ranks are looked up among this many steps of brightness, from -0.5 to 1.5.
STEPS = 512


@stored("appearance", weights="cb", ranks="s")
@dataclass(frozen=True)
class Appearance:
    #: From the scaled bands to brightness and then, for three bands, to two contrasts of colour.
    weights: np.ndarray
    ranks: np.ndarray
    median: float
    spread: float
    #: Otsu's threshold of brightness.
    split: float
    #: The median size of the texture, and of the variation from pixel to pixel.
    texture: float
    grain: float

    @classmethod
    def fit(cls, image: np.ndarray, features: Features, radiometry: Radiometry) -> Appearance:
        weights, valid = _weights(radiometry), features.coverage.half > 0
        brightness = weighted_sum(weights[0], features.mean)[valid]
        low, median, high = np.quantile(brightness, [0.25, 0.5, 0.75])
        counts = np.bincount(_steps(brightness), minlength=STEPS)
        ranks = (np.cumsum(counts) - counts / 2) / len(brightness)
        grain = _fine_detail(weights[0], image, features)[1]
        return cls(
            weights,
            ranks.astype(np.float32),
            float(median),
            max(float(high - low) / 1.35, 0.02),
            otsu_threshold(brightness),
            max(float(np.median(features.close[-1][valid])), 2e-3),
            max(float(np.median(grain[valid])), 1e-3),
        )

    def brightness(self, bands: np.ndarray) -> np.ndarray:
        return weighted_sum(self.weights[0], bands)

    def measure(
        self, image: np.ndarray, features: Features
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Half-resolution maps by name, and the detail that only the full resolution shows."""
        brightness, *colour = weighted_sum(self.weights, features.mean)
        fine, grain = _fine_detail(self.weights[0], image, features)
        maps = {
            "brightness": 3 * (brightness - np.float32(0.5)),
            "brightness_score": squashed(
                (brightness - np.float32(self.median)) / np.float32(self.spread)
            ),
            "brightness_rank": (3 * self.ranks - 1.5).take(_steps(brightness)),
            "above_otsu": squashed(10 * (brightness - np.float32(self.split))),
            "texture": log_size(features.texture[0] / np.float32(self.texture)),
            "grain": log_size(grain / np.float32(self.grain)),
        }
        if len(features.mean) > 1:
            # Components are centred on one half, and all but the first of them are colour.
            tint = features.mean - brightness if self.weights[0, -1] else features.mean[1:] - 0.5
            maps["saturation"] = squashed(6 * length(tint))
        maps.update(zip(("blueness", "greenness"), (squashed(4 * part) for part in colour)))
        return maps, squashed(10 * fine)


def _weights(radiometry: Radiometry) -> np.ndarray:
    count = len(radiometry.kept)
    if radiometry.projection is not None:
        # The first component, which rises with every band.
        return np.eye(len(radiometry.projection), dtype=np.float32)[:1]
    if count != 3:
        return np.full((1, count), 1 / count, np.float32)
    roles = [radiometry.roles[band] for band in radiometry.kept] if radiometry.roles else []
    known = [WAVELENGTH_ORDER.index(role) for role in roles if role in WAVELENGTH_ORDER]
    places = np.argsort(np.argsort(known)) if len(known) == 3 else np.arange(3)
    return np.array([[1 / 3] * 3, [-1, 0, 1], [-0.5, 1, -0.5]], np.float32)[:, places]


def _steps(brightness: np.ndarray) -> np.ndarray:
    return limit((brightness + 0.5) * (STEPS / 2), 0, STEPS - 1).astype(np.intp)


def _fine_detail(
    weights: np.ndarray, image: np.ndarray, features: Features
) -> tuple[np.ndarray, np.ndarray]:
    """What a full-resolution image adds to its close means, and the size of that at half."""
    coverage = features.coverage
    detail = weighted_sum(weights, image)
    detail -= double(weighted_sum(weights, features.mean), detail.shape)
    if not coverage.whole:
        detail *= coverage.full
    return local_mean(detail, coverage.full, 0.7), coverage.halved(np.abs(detail))
