"""How far each place strays from its translation, in multiples of the usual error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...filters import local_mean
from ...storage import stored
from .features import Features, flat
from .recipe import Recipe
from .regression import Regression, fit_basis, fit_regression

FIT_POINTS = 30_000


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
        errors, finest = [], None
        for regression, scale in zip(self.regressions, recipe.translation_scales):
            predictors, observed = _problem(source, target, finest, scale, recipe)
            prediction = regression.predict(flat(predictors))
            errors.append(_error(regression, flat(observed), prediction))
            finest = finest or Features(prediction[:-1].reshape(observed.shape), source.weight)
        pooled = _pooled(errors, source.weight, recipe.pooling / 2)
        return pooled / np.float32(self.usual), finest.mean(1)


def fit_surprise(
    source: Features, target: Features, guide: np.ndarray | None, recipe: Recipe, seed: int
) -> tuple[Surprise, np.ndarray]:
    """Fit the translations by trimmed least squares. Also returns the sample's surprise."""
    stride = max(round(np.sqrt(np.count_nonzero(source.weight) / FIT_POINTS)), 1)
    weight = source.weight[::stride, ::stride]
    usable = weight.ravel() > 0.5
    known = None if guide is None else guide[::stride, ::stride].ravel() & usable
    if known is not None and known.sum() < 30:
        known = None
    kept = usable if known is None else known
    regressions, errors, finest = [], [], None
    for scale in recipe.translation_scales:
        whole, whole_observed = _problem(source, target, finest, scale, recipe)
        predictors, observed = (flat(image[:, ::stride, ::stride]) for image in (whole, whole_observed))
        basis = fit_basis(predictors[:, usable], seed, recipe.centres)
        expanded = basis.expand(predictors)
        for _ in range(recipe.refits):
            fit = fit_regression(basis, expanded[:, usable], observed[:, usable], kept[usable], recipe)
            error = _error(fit, observed, fit.coefficients @ expanded + fit.intercept[:, None])
            pooled = _pooled([*errors, error], weight, recipe.pooling / 2 / stride).ravel()
            if known is None:
                kept = usable & (pooled <= np.quantile(pooled[usable], recipe.kept_share))
            else:
                kept = known | (usable & (pooled <= np.quantile(pooled[known], 0.95)))
        regressions.append(fit)
        errors.append(error)
        finest = finest or Features(fit.predict(flat(whole))[:-1].reshape(whole_observed.shape), source.weight)

    surprise = Surprise(regressions, 1.0)
    values, _ = surprise.measure(source, target, recipe)
    ordinary = source.weight > 0.5
    if known is not None:
        ordinary = ordinary & (values <= np.quantile(values[guide], 0.99))
    usual = max(float(np.median(values[ordinary])), 1e-3)
    # Where the translation is nearly perfect, a flaw too small to matter is many times its error.
    share = np.trace(regressions[0].covariance) / flat(target.mean(1))[:, source.weight.ravel() > 0.5].var(axis=1).sum()
    usual *= float(np.sqrt(1 + recipe.effect**2 / share))
    return replace(surprise, usual=usual), values / np.float32(usual)


def _problem(
    source: Features, target: Features, finest: Features | None, scale: int, recipe: Recipe
) -> tuple[np.ndarray, np.ndarray]:
    """The predictors and the observed features at one scale."""
    predictors = source.at_scale(scale, recipe.texture)
    if finest is None:
        return np.concatenate([predictors, *[source.mean(4)*recipe.ctx]*bool(recipe.ctx)]), target.mean(scale)
    # A mean over a thin river and its banks looks like a dark field, so a broad scale
    # also reads the finest translation.
    predictors = np.concatenate([predictors, recipe.stack * finest.at_scale(scale, recipe.texture)])
    return predictors, target.at_scale(scale, recipe.texture)


def _error(regression: Regression, observed: np.ndarray, prediction: np.ndarray) -> np.ndarray:
    """The fourth root of the distance: averaged so, a place must stray widely and at every scale."""
    standard = regression.standardise(observed - prediction[:-1])
    return np.sqrt(np.sqrt(np.sqrt((standard * standard).mean(axis=0)))) / prediction[-1]


def _pooled(errors: list[np.ndarray], weight: np.ndarray, sigma: float) -> np.ndarray:
    pooled = local_mean(np.mean(errors, axis=0).reshape(weight.shape), weight, sigma)
    return np.square(np.square(pooled))
