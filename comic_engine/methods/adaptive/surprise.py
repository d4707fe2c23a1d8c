"""How far each place strays from its translation, in multiples of the usual error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...basics.filters import local_mean
from ...basics.storable import stored
from .features import Features, flat
from .recipe import Recipe
from .regression import Regression, fit_basis, fit_regression

FIT_POINTS = 30_000
FITS = 3
FEWEST_KNOWN = 30
#: The usual error counts as at least this share of the image's spread. Otherwise, where the
#: translation is nearly perfect, a flaw too small to matter would be many times its error.
LEAST_ERROR = 0.15


@stored("surprise")
@dataclass(frozen=True)
class Surprise:
    """A translation at each scale, finest first, and the median error of them all."""

    regressions: list[Regression]
    usual: float

    def measure(
        self, source: Features, target: Features, recipe: Recipe
    ) -> tuple[np.ndarray, np.ndarray]:
        """The surprise, and the finest translation, both at half resolution."""
        errors: list[np.ndarray] = []
        translations: list[Features] = []
        for regression, scale in zip(self.regressions, recipe.scales):
            predictors, observed = _problem(source, target, translations, scale, recipe)
            prediction = regression.predict(flat(predictors))
            errors.append(_error(regression, flat(observed) - prediction))
            translations.append(Features(prediction.reshape(observed.shape), source.weight))
        pooled = _pooled(errors, source.weight, recipe.pooling / 2)
        return pooled / np.float32(self.usual), translations[0].mean(1)


def fit_surprise(
    source: Features, target: Features, guide: np.ndarray, recipe: Recipe, seed: int
) -> tuple[Surprise, np.ndarray]:
    """Fit the translations by trimmed least squares. Also returns the sample's surprise."""
    stride = max(round(np.sqrt(np.count_nonzero(source.weight) / FIT_POINTS)), 1)
    weight = source.weight[::stride, ::stride]
    usable, known = weight.ravel() > 0, guide[::stride, ::stride].ravel()
    guided = known.sum() >= FEWEST_KNOWN
    among, share = (known, 0.95) if guided else (usable, recipe.kept_share)
    # A guide says outright what is unchanged; no kind of ground is then presumed so.
    keep_rare = recipe.keep_rare_ground and not guided
    kept = among
    regressions: list[Regression] = []
    errors: list[np.ndarray] = []
    translations: list[Features] = []
    for scale in recipe.scales:
        images = _problem(source, target, translations, scale, recipe)
        predictors, observed = (flat(image[:, ::stride, ::stride]) for image in images)
        basis = fit_basis(predictors[:, usable], seed)
        expanded = basis.expand(predictors)
        problem = expanded[:, usable], observed[:, usable]
        for _ in range(FITS):
            fit = fit_regression(basis, *problem, kept[usable], keep_rare)
            error = _error(fit, observed - fit.predict_expanded(expanded))
            pooled = _pooled([*errors, error], weight, recipe.pooling / 2 / stride).ravel()
            kept = known | (usable & (pooled <= np.quantile(pooled[among], share)))
        regressions.append(fit)
        errors.append(error)
        if not translations:
            finest = fit.predict(flat(images[0])).reshape(images[1].shape)
            translations.append(Features(finest, source.weight))

    surprise = Surprise(regressions, 1.0)
    values, _ = surprise.measure(source, target, recipe)
    everywhere = source.weight > 0
    spread = target.mean(1)[:, everywhere].var(axis=1).sum()
    usual = max(np.median(values[guide if guided else everywhere]), 0.1)
    usual *= np.sqrt(1 + LEAST_ERROR**2 * spread / np.trace(regressions[0].covariance))
    return replace(surprise, usual=float(usual)), values / np.float32(usual)


def contrast(surprise: np.ndarray, weight: np.ndarray, guide: np.ndarray) -> float:
    """How far the most surprising 3% of the ground stands above the ordinary, in patches."""
    broad = local_mean(surprise, weight, 4)
    values = broad[weight > 0]
    ordinary = np.median(broad[guide] if guide.sum() >= FEWEST_KNOWN else values)
    return float(values[values >= np.quantile(values, 0.97)].mean() / max(ordinary, 0.5))


def _problem(
    source: Features, target: Features, translations: list[Features], scale: int, recipe: Recipe
) -> tuple[np.ndarray, np.ndarray]:
    """The predictors and the observed features at one scale."""
    predictors = source.at_scale(scale, recipe.texture)
    if not translations:
        return predictors, target.mean(scale)
    # A mean over a thin river and its banks looks like a dark field, so a broad scale
    # also reads the finest translation.
    predictors = np.concatenate([predictors, translations[0].at_scale(scale, recipe.texture)])
    return predictors, target.at_scale(scale, recipe.texture)


def _error(regression: Regression, residuals: np.ndarray) -> np.ndarray:
    """The distance's fourth root. Averaged so, a place must stray widely and at every scale."""
    standard = regression.standardise(residuals)
    return np.sqrt(np.sqrt(np.sqrt((standard * standard).mean(axis=0))))


def _pooled(errors: list[np.ndarray], weight: np.ndarray, sigma: float) -> np.ndarray:
    pooled = local_mean(np.mean(errors, axis=0).reshape(weight.shape), weight, sigma)
    return np.square(np.square(pooled))
