"""Everything that speaks for or against change. It is fitted on the scene, and decides nothing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...basics.cores import side_by_side
from ...basics.filters import double, limit, local_mean
from ...basics.storable import stored
from ...basics.subsets import evenly
from ...preparation.native_bands import native_roles
from ...preparation.pair import Pair
from ...preparation.radiometry import Radiometry
from ..translation import Generator
from .appearance import Appearance
from .channels import MAPS, NUMBERS
from .differences import Differences, fit_differences
from .features import Coverage, Features, flat, log_size, pixels, squashed
from .indices import INDICES, bands_for, indices_of
from .mad import Mad
from .ratio import LIMIT, Ratio, fit_ratio
from .regression import CLASSES
from .residuals import Residuals, Translation
from .structure import detail_correlation, edge_agreement

FIT_POINTS = (2000, 20_000)
#: The share of the ground, largest residuals first, whose mean gives the contrast.
TOP_SHARE = 0.03


@dataclass(frozen=True)
class Measured:
    """What the network reads of a window."""

    #: (rows / 2, columns / 2) by their index in `channels.MAPS`, and zero where not valid.
    #: Those that the images do not offer are left out.
    maps: dict[int, np.ndarray]
    #: (2, rows, columns): each image's finest detail, with which edges are drawn at the pixel.
    detail: np.ndarray
    #: (rows / 4, columns / 4): the before class times `CLASSES`, plus the after class.
    classes: np.ndarray
    #: Whether cloud can hide the ground in each image.
    optical: tuple[bool, ...] = (True, True)

    def has(self, name: str) -> bool:
        return MAPS.index(name) in self.maps

    def map(self, name: str, side: int = 0) -> np.ndarray:
        return self.maps[MAPS.index(name, side)]


class Images:
    """A window's two images, with the features that the parts of the evidence share."""

    def __init__(self, pair: Pair) -> None:
        self.pair, self.full, self.coverage = pair, (pair.pre, pair.post), Coverage(pair.valid)
        self.features = [
            Features(self.coverage.halved(image), self.coverage) for image in self.full
        ]
        self._generated: dict[int, Features] = {}

    @cached_property
    def natives(self) -> tuple[np.ndarray, np.ndarray]:
        if self.pair.native is None:
            raise ValueError("the pair lacks its native bands")
        return self.coverage.halved(self.pair.native[0]), self.coverage.halved(self.pair.native[1])

    @property
    def bands(self) -> np.ndarray:
        return np.concatenate([features.mean for features in self.features])

    def predictors(self, side: int, generator: Generator | None) -> Features:
        """What the translation to `side` reads: the other image, or a CycleGAN's version of it."""
        if generator is None:
            return self.features[1 - side]
        if side not in self._generated:
            translated = generator.apply(self.full[1 - side], self.pair.valid)
            self._generated[side] = Features(self.coverage.halved(translated), self.coverage)
        return self._generated[side]

    def across_scales(self, side: int) -> list[np.ndarray]:
        """For the mixtures of the translation to `side`: its source's, then its own."""
        return [self.features[index].across_scales() for index in (1 - side, side)]


@stored("image_evidence")
@dataclass(frozen=True)
class ImageEvidence:
    """What one image shows, and what it shows that the other did not foretell."""

    appearance: Appearance
    radar: bool
    roles: list[str | None]
    #: In the image's units: what steadies the spectral indices of nearly black ground.
    floor: float
    generator: Generator | None
    #: From the other image to this one.
    translation: Translation
    #: How far the largest residuals stand out in patches, in multiples of the usual one.
    contrast: float
    #: None if too little ground strays from the translation.
    ratio: Ratio | None

    @classmethod
    def fit(
        cls,
        images: Images,
        side: int,
        radiometry: Radiometry,
        generator: Generator | None,
        seed: int,
    ) -> tuple[ImageEvidence, Residuals]:
        own, coverage = images.features[side], images.coverage
        translation, residuals = Translation.fit(images.predictors(side, generator), own, seed)
        pooled, valid = coverage.quartered(residuals.pooled), coverage.quarter > 0
        source, target = (pixels(features, valid) for features in images.across_scales(side))
        patches = np.sort(local_mean(pooled, coverage.quarter, 2)[valid])
        top = patches[-int(TOP_SHARE * len(patches)) - 1 :].mean()
        level = np.abs(images.natives[side][:, ::2, ::2][:, valid]).mean()
        evidence = cls(
            appearance=Appearance.fit(images.full[side], own, radiometry),
            radar=radiometry.radar,
            roles=native_roles(radiometry),
            floor=max(0.03 * float(level), 1e-20),
            generator=generator,
            translation=translation,
            contrast=float(top / max(np.median(patches), 0.5)),
            ratio=fit_ratio(np.concatenate([source, target]), len(source), pooled[valid]),
        )
        return evidence, residuals

    def residuals(self, images: Images, side: int) -> Residuals:
        return self.translation.measure(
            images.predictors(side, self.generator), images.features[side]
        )

    def measure(
        self, images: Images, side: int, residuals: Residuals
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Half-resolution maps by name, and the finest detail."""
        own = images.features[side]
        maps, detail = self.appearance.measure(images.full[side], own)
        error = self.appearance.brightness(own.mean - residuals.translated.mean)
        maps["residual"] = log_size(residuals.distance)
        maps["pooled_residual"] = 1.5 * log_size(residuals.pooled)
        maps["brightness_residual"] = squashed(8 * error)
        maps["detail_correlation"] = 2 * detail_correlation(own, residuals.translated)
        for name, index in indices_of(images.natives[side], self.roles, self.floor).items():
            maps[name] = 3 * index
        if self.ratio is None:
            maps["ratio"] = maps["capped_ratio"] = np.full_like(error, -LIMIT / 4)
            return maps, detail
        odds = self.ratio.log_odds(np.concatenate(images.across_scales(side)))
        odds = double(limit(odds, -2 * LIMIT, 2 * LIMIT), error.shape)
        maps["ratio"], maps["capped_ratio"] = (
            odds / 8,
            self.ratio.capped(odds, residuals.pooled) / 4,
        )
        return maps, detail

    def numbers(self) -> dict[str, float]:
        appearance, bands = self.appearance, len(self.roles)
        return {
            "radar": self.radar,
            "one_band": bands == 1,
            "colour": bands == 3,
            "infrared": "nir" in self.roles,
            "has_vegetation": bands_for("vegetation", self.roles) is not None,
            "has_burn": bands_for("burn", self.roles) is not None,
            "grain": np.log(appearance.grain / 0.04),
            "texture": np.log(appearance.texture / 0.05),
            "spread": np.log(appearance.spread / 0.15),
            "explained": 3 * self.translation.close.explained - 1.5,
            "contrast": 2 * np.log(max(self.contrast, 1) / 3),
            "ratio_start": np.log(self.ratio.start / 2) if self.ratio else 0,
        }


@stored("scene_evidence")
@dataclass(frozen=True)
class SceneEvidence:
    #: The before image's, then the after image's.
    sides: list[ImageEvidence]
    mad: Mad
    #: None if the images have no bands in common.
    differences: Differences | None

    @classmethod
    def fit(
        cls,
        images: Images,
        *,
        seed: int,
        generators: Sequence[Generator | None] = (None, None),
        threads: int = 1,
    ) -> tuple[SceneEvidence, Measured]:
        """Also measures the sample. `generators` translate to the before and the after image."""
        radiometry = images.pair.radiometry
        if radiometry is None:
            raise ValueError("the sample does not say how it was scaled")
        points = np.flatnonzero(images.coverage.half)
        points = points[evenly(len(points), int(np.clip(len(points) // 3, *FIT_POINTS)))]
        differences = fit_differences(images.natives, radiometry, images.coverage, points)
        mad = Mad.fit(flat(images.bands).take(points, axis=1), len(images.full[0]))
        fits = side_by_side(
            lambda side: ImageEvidence.fit(images, side, radiometry[side], generators[side], seed),
            (0, 1),
            threads,
        )
        evidence = cls([fitted for fitted, _ in fits], mad, differences)
        return evidence, evidence._measure(images, [residuals for _, residuals in fits])

    def measure(self, images: Images) -> Measured:
        residuals = [own.residuals(images, side) for side, own in enumerate(self.sides)]
        return self._measure(images, residuals)

    def numbers(self, target: str = "any") -> np.ndarray:
        """What describes the scene as a whole, as `channels.NUMBERS`."""
        pre, post = (side.numbers() for side in self.sides)
        if target != "any":
            post[target] = 1
        pair = {"mad_correlation": -np.log(1.01 - self.mad.correlation) / 2 - 1}
        if self.differences is not None:
            found = self.differences
            pair.update(
                comparable=1,
                correlation=2 * found.correlation - 1,
                noise=np.log(found.noise / 0.04),
                separation=found.separation,
                offset=squashed(3 * found.mode.mean()),
                stretch=squashed(2 * found.stretch),
            )
        return np.clip(NUMBERS.stack(NUMBERS.by_index([pre, post], pair)), -4, 4)

    def _measure(self, images: Images, residuals: list[Residuals]) -> Measured:
        coverage = images.coverage
        (pre, first), (post, second) = (
            own.measure(images, side, residuals[side]) for side, own in enumerate(self.sides)
        )
        pair = {
            "coverage": coverage.half,
            "mad": log_size(self.mad.distance(images.bands)),
            "edge_agreement": 3 * edge_agreement(*images.features),
        }
        if self.differences is not None:
            pair.update(self.differences.measure(images.natives, coverage))
        for name in INDICES:
            bands = [bands_for(name, side.roles) for side in self.sides]
            if bands[0] is not None and bands[0] == bands[1]:
                pair[f"{name}_change"] = squashed(2.5 * (post[name] - pre[name]))
        maps, detail = MAPS.by_index([pre, post], pair), np.array([first, second])
        if not coverage.whole:
            valid = coverage.half > 0
            for index, values in maps.items():
                maps[index] = values * valid
            detail *= coverage.full
        before, after = (self._classes(images, side) for side in (0, 1))
        optical = tuple(not side.radar for side in self.sides)
        return Measured(maps, detail, before * np.uint8(CLASSES) + after, optical)

    def _classes(self, images: Images, side: int) -> np.ndarray:
        """Those that the translation from this side found."""
        other = self.sides[1 - side]
        features = images.predictors(1 - side, other.generator)
        return other.translation.close.classes.nearest(images.coverage.quartered(features.close))
