"""COMIC with a light translator, Gaussian mixture copulas and the full likelihood ratio."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...copulas.gaussian_mixture import GaussianMixture, fit_gaussian_mixture
from ...filters import double, halve, local_mean
from ...options import Options
from ...pair import Pair
from ...progress import Report, part
from ...storage import stored
from ...translation import Generator, train_generators
from ..interface import EXPLANATION_AXIS, Evidence, Explanation, Rule
from .edges import edge_log_odds
from .features import ImageFeatures, flat
from .ratio import LIMIT, Ratio, fit_ratio
from .recipe import Recipe
from .surprise import Surprise, fit_surprise

#: Evidence is reported between minus and plus this.
RANGE = 12.0
#: The least surprise that counts as change without a class of similar changes to back it.
LONE_SURPRISE = 4.0


@stored("adaptive")
@dataclass(frozen=True)
class Adaptive:
    recipe: Recipe
    #: Whether the before image is translated to the after image, or the reverse.
    forward: bool
    generator: Generator | None
    surprise: Surprise
    #: None when the sample held no significant change.
    ratio: Ratio | None
    #: Catches changes that are too small or too rare to have been in the sample.
    lone_surprise: float
    #: The before and after bands together on unchanged ground, for explanations.
    dependence: GaussianMixture

    rule = Rule(0.0, 1.0, -RANGE, RANGE, "log-odds of change")
    halo = 48

    @property
    def translates_to(self) -> str:
        return "post" if self.forward else "pre"

    @classmethod
    def fit(
        cls, sample: Pair, options: Options, report: Report, recipe: Recipe | None = None
    ) -> Adaptive:
        recipe = recipe or Recipe()
        generators: tuple[Generator | None, Generator | None] = None, None
        if options.translator == "cyclegan":
            generators = train_generators(sample, options, part(report, 0, 0.9))
            report = part(report, 0.9, 1)
        pre, post = ImageFeatures(sample.pre, sample.valid), ImageFeatures(sample.post, sample.valid)
        directions = (True, False) if recipe.both_directions else (True,)
        fits = [
            _fit_direction(
                sample, pre, post, forward, generators[index], recipe, options.seed,
                part(report, index / len(directions), (index + 1) / len(directions)),
            )
            for index, forward in enumerate(directions)
        ]  # fmt: skip
        global LAST; LAST = fits
        return max(fits, key=lambda fit: fit[1][0])[0]

    def score(self, pair: Pair, report: Report) -> Evidence:
        source, target = self._features(pair)
        predictors = _predictors(self.generator, pair, self.forward, source)
        surprise, translation = self.surprise.measure(predictors, target, self.recipe)
        report(0.5)
        odds = LIMIT * (surprise / np.float32(self.lone_surprise) - 1)
        if self.ratio is not None:
            learnt = _log_odds(self.ratio, source, target, surprise, self.recipe)
            odds = np.where(odds > -LIMIT / 4, np.maximum(odds, learnt), learnt)
        evidence = double(odds, pair.valid.shape)
        if self.recipe.sharpen_edges:
            fine, coarse = (
                self.surprise.regressions[0].standardise(flat(residual)).reshape(residual.shape)
                for residual in (
                    target.fine - double(translation, pair.valid.shape),
                    target.mean(1) - translation,
                )
            )
            evidence = np.minimum(evidence, edge_log_odds(fine, coarse, odds, target.weight) + self.recipe.benefit - 1)
        # Finer steps would be noise, and would double the size of the file.
        evidence = np.round(np.clip(evidence, -RANGE, RANGE) * 64) / 64
        return Evidence(evidence, evidence)

    def translate(self, pair: Pair) -> np.ndarray:
        source, target = self._features(pair)
        predictors = _predictors(self.generator, pair, self.forward, source)
        return double(self.surprise.measure(predictors, target, self.recipe)[1], pair.valid.shape)

    def explain(self, pair: Pair, row: int, column: int) -> Explanation:
        pre, post = (local_mean(image, pair.valid, 1)[:, row, column] for image in (pair.pre, pair.post))
        place = np.concatenate([pre, post]).astype(float)

        def unexpectedness(bands: list[int]) -> float:
            given = bands[:1] if self.forward else bands[1:]
            joint = self.dependence.marginal(bands).log_density(place[bands, None])
            return float(self.dependence.marginal(given).log_density(place[given, None])[0] - joint[0])

        pairs = [[i, j] for i in range(len(pre)) for j in range(len(pre), len(place))]
        bands = max(pairs, key=unexpectedness)
        grid = np.array(np.meshgrid(EXPLANATION_AXIS, EXPLANATION_AXIS))
        density = np.exp(self.dependence.marginal(bands).log_density(flat(grid)))
        return Explanation(
            bands[0], bands[1] - len(pre), *place[bands], density.reshape(grid.shape[1:])
        )

    def describe(self) -> dict[str, Any]:
        mixture = self.dependence
        spreads = np.sqrt(np.diagonal(mixture.covariances, axis1=1, axis2=2))
        correlations = mixture.covariances / spreads[:, :, None] / spreads[:, None, :]
        target_bands = len(self.surprise.regressions[0].covariance) - bool(self.recipe.texture)
        split = spreads.shape[1] - target_bands if self.forward else target_bands
        return {
            "direction": "before to after" if self.forward else "after to before",
            "explained_variance": max(fit.explained for fit in self.surprise.regressions),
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
                for j in range(split, spreads.shape[1])
            ],
        }

    def _features(self, pair: Pair) -> tuple[ImageFeatures, ImageFeatures]:
        pre, post = ImageFeatures(pair.pre, pair.valid), ImageFeatures(pair.post, pair.valid)
        return (pre, post) if self.forward else (post, pre)


def _fit_direction(
    sample: Pair,
    pre: ImageFeatures,
    post: ImageFeatures,
    forward: bool,
    generator: Generator | None,
    recipe: Recipe,
    seed: int,
    report: Report,
) -> tuple[Adaptive, float]:
    """Fit one direction of translation. Also returns the weight of its evidence for change."""
    report(0)
    source, target = (pre, post) if forward else (post, pre)
    usable = source.weight > 0.5
    guide = None if sample.unchanged is None else usable & (halve(sample.unchanged * 1.0) > 0.5)
    predictors = _predictors(generator, sample, forward, source)
    surprise, values = fit_surprise(predictors, target, guide, recipe, seed)
    report(0.5)
    ratio = fit_ratio(
        source.across_scales(recipe.mixture_scales, recipe.texture)[:, usable],
        target.across_scales(recipe.mixture_scales, recipe.texture)[:, usable],
        values[usable],
        np.zeros(usable.sum(), bool) if guide is None else guide[usable],
        recipe,
    )
    report(0.8)
    changed = np.zeros(usable.shape, bool); odds=values*0
    if ratio is not None:
        odds = _log_odds(ratio, source, target, values, recipe)
        changed = usable & (odds > 0)
    med = float(np.median(values[changed])) if changed.any() else 0
    sm = local_mean(values, source.weight, 4)[usable]
    crit = [float(np.log(values[changed]).sum()/usable.sum()), med, changed.mean(), float(odds[changed].sum()/usable.sum()), float(sm[sm>np.quantile(sm,.97)].mean()/np.median(sm)), float((local_mean(changed*1.,source.weight,4)[changed]).mean()) if changed.any() else 0]
    if not changed.any() or np.median(values[changed]) < recipe.significance:
        ratio, changed = None, np.zeros(usable.shape, bool)
    unchanged = usable & ~changed
    lone = max(LONE_SURPRISE, float(np.quantile(values[unchanged], 0.999)) if ratio else 0)
    bands = np.concatenate([pre.mean(1), post.mean(1)])[:, unchanged & (values < lone)]
    dependence = fit_gaussian_mixture(bands, recipe.unchanged_components, 3e-4)
    return Adaptive(recipe, forward, generator, surprise, ratio, lone, dependence), crit


def _predictors(
    generator: Generator | None, pair: Pair, forward: bool, source: ImageFeatures
) -> ImageFeatures:
    """What the regression reads: the source image, or the CycleGAN's translation of it."""
    if generator is None:
        return source
    return ImageFeatures(generator.apply(pair.pre if forward else pair.post, pair.valid), pair.valid)


def _log_odds(
    ratio: Ratio, source: ImageFeatures, target: ImageFeatures, surprise: np.ndarray, recipe: Recipe
) -> np.ndarray:
    features = [
        flat(image.across_scales(recipe.mixture_scales, recipe.texture)) for image in (source, target)
    ]
    odds = ratio.log_odds(np.concatenate(features), surprise.ravel(), recipe)
    return local_mean(odds.reshape(surprise.shape), source.weight, recipe.smoothing / 2)
