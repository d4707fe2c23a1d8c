"""COMIC with a light translator, Gaussian mixture copulas and the full likelihood ratio."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...basics.cores import side_by_side, thread_count
from ...basics.filters import double, halve, local_mean
from ...basics.storable import stored
from ...options import Options
from ...preparation.pair import Pair
from ...progress import Report, part
from ..copulas.gaussian_mixture import GaussianMixture, fit_gaussian_mixture
from ..interface import EXPLANATION_AXIS, Evidence, Explanation, Rule
from ..translation import Generator, train_generators
from .edges import edge_log_odds
from .features import Features, ImageFeatures, flat
from .ratio import LIMIT, Ratio, fit_ratio, surprise_log_odds
from .recipe import Recipe
from .surprise import Surprise, contrast, fit_surprise

#: Events mostly leave their mark on the after image, so the reverse must be this much clearer.
FORWARD_PREFERENCE = 1.2


@stored("adaptive")
@dataclass(frozen=True)
class Adaptive:
    recipe: Recipe
    #: Whether the before image is translated to the after image, or the reverse.
    forward: bool
    generator: Generator | None
    surprise: Surprise
    contrast: float
    #: None when the sample held no significant change.
    ratio: Ratio | None
    #: Catches changes that are too small or too rare to have been in the sample.
    lone_surprise: float
    #: The before and after bands together on unchanged ground, for explanations.
    dependence: GaussianMixture

    rule = Rule(0.0, 1.0, -LIMIT, LIMIT, "log-odds of change")
    halo = 40

    @property
    def translates_to(self) -> str:
        return "post" if self.forward else "pre"

    @classmethod
    def fit(
        cls, sample: Pair, options: Options, report: Report, recipe: Recipe | None = None
    ) -> Adaptive:
        recipe = recipe or Recipe()
        generators: dict[bool, Generator] = {}
        if options.translator == "cyclegan":
            generators = dict(
                zip((True, False), train_generators(sample, options, part(report, 0, 0.9)))
            )
            report = part(report, 0.9, 1)
        pre, post = _features(sample, forward=True)
        usable = pre.weight > 0
        guide = (
            np.zeros_like(usable)
            if sample.unchanged is None
            else halve(sample.unchanged * 1.0) == 1
        )

        def attempt(forward: bool) -> tuple[float, bool, Surprise, np.ndarray]:
            source, target = (pre, post) if forward else (post, pre)
            predictors = _predictors(generators.get(forward), sample, forward, source)
            surprise, values = fit_surprise(predictors, target, guide, recipe, options.seed)
            handicap = 1 if forward else FORWARD_PREFERENCE
            return contrast(values, pre.weight, guide) / handicap, forward, surprise, values

        report(0.1)
        directions = (True, False) if recipe.both_directions else (True,)
        attempts = side_by_side(attempt, directions, thread_count(options))
        clarity, forward, surprise, values = max(attempts, key=lambda found: found[:2])
        source, target = (pre, post) if forward else (post, pre)
        report(0.65)

        ratio, unchanged, lone = None, usable, recipe.lone_surprise
        if clarity >= recipe.significance:
            first, second = (image.across_scales(recipe)[:, usable] for image in (source, target))
            ratio = fit_ratio(first, second, values[usable], guide[usable], recipe)
        report(0.9)
        if ratio is not None:
            unchanged = usable & (_log_odds(ratio, source, target, values, recipe) <= 0)
            unchanged = unchanged if unchanged.any() else usable
            lone = max(lone, float(np.quantile(values[unchanged], 0.9999)))
        bands = np.concatenate([pre.mean(1), post.mean(1)])[:, unchanged]
        dependence = fit_gaussian_mixture(bands, recipe.unchanged_components, 3e-4)
        generator = generators.get(forward)
        return cls(recipe, forward, generator, surprise, clarity, ratio, lone, dependence)

    def score(self, pair: Pair, report: Report) -> Evidence:
        source, target = _features(pair, self.forward)
        report(0.3)
        surprise, translation = self._measure(pair, source, target)
        report(0.6)
        odds = surprise_log_odds(surprise, self.lone_surprise)
        if self.ratio is not None:
            learnt = _log_odds(self.ratio, source, target, surprise, self.recipe)
            # Well short of its threshold, lone surprise only orders the clearly unchanged ground.
            lone = np.clip(4 * odds, (odds - 3 * np.float32(LIMIT)) / 4, None)
            odds = np.maximum(learnt, np.minimum(odds, lone))
        report(0.8)
        evidence = double(odds, pair.valid.shape)
        if self.recipe.sharpen_edges:
            standardise = self.surprise.regressions[0].standardise
            fine = standardise(target.fine - double(translation, pair.valid.shape))
            coarse = standardise(target.mean(1) - translation)
            evidence = np.minimum(evidence, edge_log_odds(fine, coarse, odds, target.weight))
        # Finer steps would be noise, and would double the size of the file.
        evidence = np.round(evidence * 64) / 64
        return Evidence(evidence, evidence)

    def translate(self, pair: Pair) -> np.ndarray:
        return double(self._measure(pair, *_features(pair, self.forward))[1], pair.valid.shape)

    def explain(self, pair: Pair, row: int, column: int) -> Explanation:
        place = local_mean(np.concatenate([pair.pre, pair.post]), pair.valid, 1)[:, row, column]
        split = len(pair.pre)

        def log_density(bands: list[int]) -> float:
            return float(self.dependence.marginal(bands).log_density(place[bands, None])[0])

        def unexpectedness(bands: list[int]) -> float:
            return log_density(bands[:1] if self.forward else bands[1:]) - log_density(bands)

        pairs = [[i, j] for i in range(split) for j in range(split, len(place))]
        i, j = max(pairs, key=unexpectedness)
        grid = np.array(np.meshgrid(EXPLANATION_AXIS, EXPLANATION_AXIS))
        density = np.exp(self.dependence.marginal([i, j]).log_density(flat(grid)))
        return Explanation(i, j - split, place[i], place[j], density.reshape(grid.shape[1:]))

    def describe(self) -> dict[str, Any]:
        mixture, regressions = self.dependence, self.surprise.regressions
        spreads = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2))
        correlations = mixture.covariances / spreads[:, :, None] / spreads[:, None, :]
        bands, target_bands = spreads.shape[1], len(regressions[0].intercept)
        split = bands - target_bands if self.forward else target_bands
        return {
            "explained_variance": max(regression.explained for regression in regressions),
            "contrast": self.contrast,
            "significant_change": self.ratio is not None,
            "copulas": [
                {
                    "pre_band": i,
                    "post_band": j - split,
                    "family": "gaussian_mixture",
                    "weights": mixture.weights.round(3).tolist(),
                    "correlations": correlations[:, i, j].round(3).tolist(),
                }
                for i in range(split)
                for j in range(split, bands)
            ],
        }

    def _measure(
        self, pair: Pair, source: Features, target: Features
    ) -> tuple[np.ndarray, np.ndarray]:
        predictors = _predictors(self.generator, pair, self.forward, source)
        return self.surprise.measure(predictors, target, self.recipe)


def _features(pair: Pair, forward: bool) -> tuple[ImageFeatures, ImageFeatures]:
    """Those of the source image, then those of the target."""
    pre, post = ImageFeatures(pair.pre, pair.valid), ImageFeatures(pair.post, pair.valid)
    return (pre, post) if forward else (post, pre)


def _predictors(
    generator: Generator | None, pair: Pair, forward: bool, source: Features
) -> Features:
    """What the regression reads: the source image, or the CycleGAN's translation of it."""
    if generator is None:
        return source
    translated = generator.apply(pair.pre if forward else pair.post, pair.valid)
    return ImageFeatures(translated, pair.valid)


def _log_odds(
    ratio: Ratio, source: Features, target: Features, surprise: np.ndarray, recipe: Recipe
) -> np.ndarray:
    features = np.concatenate([source.across_scales(recipe), target.across_scales(recipe)])
    return ratio.log_odds(flat(features), surprise.ravel(), recipe).reshape(surprise.shape)
