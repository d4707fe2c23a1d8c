"""Making the joined probabilities, and the forecast of each map, true to unseen pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.special import expit

from benchmarks.trials import Trial
from benchmarks.variations import load, scaled
from comic_engine.basics.subsets import evenly
from comic_engine.methods.adaptive.detector import THRESHOLD, on_lattice
from comic_engine.methods.adaptive.evidence import Images, SceneEvidence
from comic_engine.methods.adaptive.joining import TERMS, Join, expected_kappa
from comic_engine.methods.adaptive.layers import Weights
from comic_engine.methods.adaptive.network import SceneNetwork

PIXELS = 20_000
RIDGE = 1e-3


@dataclass(frozen=True)
class Prediction:
    """Some pixels of a trial, from weights that were not trained on it."""

    trial: Trial
    #: (`TERMS`, pixels)
    terms: np.ndarray
    actual: np.ndarray
    labelled: np.ndarray


def predict(trial: Trial, weights: Weights) -> Prediction:
    case = load(trial.pair)
    pair, core = on_lattice(scaled([case.pre, case.post], case.valid, case.known))
    evidence, measured = SceneEvidence.fit(Images(pair), seed=0)
    answer = SceneNetwork.fit(weights, measured, evidence.numbers(trial.target))[1]
    chosen = np.flatnonzero(case.valid)
    chosen = chosen[evenly(len(chosen), PIXELS)]
    joins = (
        Join.fit(alone, answer, measured, evidence.differences, trial.target)
        for alone in np.eye(len(TERMS))
    )
    terms = np.array([join.log_odds(answer, measured)[core].ravel()[chosen] for join in joins])
    return Prediction(trial, terms, case.actual.ravel()[chosen], case.labelled.ravel()[chosen])


def fit_stacking(predictions: Sequence[Prediction]) -> np.ndarray:
    """Logistic regression, in which a large group of trials counts less for each of them."""
    titles = [prediction.trial.title for prediction in predictions]
    terms = np.hstack([found.terms[:, found.labelled] for found in predictions]).astype(float)
    answers = [found.actual[found.labelled] for found in predictions]
    weight = np.concatenate(
        [
            # Kappa, unlike the plain error, makes as much of a small change as of a large one.
            np.full(len(one), 1 / len(one) / np.sqrt(titles.count(title) * _variance(one)))
            for title, one in zip(titles, answers)
        ]
    )
    actual, weight = np.concatenate(answers), weight / weight.sum()

    def loss(stacking: np.ndarray) -> tuple[float, np.ndarray]:
        odds = stacking @ terms
        errors = weight @ (np.logaddexp(0, odds) - odds * actual) + RIDGE * stacking @ stacking / 2
        return errors, terms @ (weight * (expit(odds) - actual)) + RIDGE * stacking

    # Outliers count so that an unknown kind of change is seen, which no real pair could teach.
    bounds = [(1, 1) if name == "outlier" else (None, None) for name in TERMS]
    return optimize.minimize(loss, np.ones(len(TERMS)), jac=True, bounds=bounds).x


def fit_forecast(predictions: Sequence[Prediction], stacking: np.ndarray) -> np.ndarray:
    """(2, n): expected kappas, and the true F-measures that a logistic curve gives for them."""
    expected, scored = [], []
    for found in predictions:
        if found.trial.pair.reference is not None:
            odds = stacking @ found.terms
            expected.append(expected_kappa(expit(odds), odds > THRESHOLD))
            mapped, actual = (odds > THRESHOLD)[found.labelled], found.actual[found.labelled]
            scored.append(2 * (mapped & actual).sum() / max(mapped.sum() + actual.sum(), 1))

    def curve(line: np.ndarray, kappa: np.ndarray) -> np.ndarray:
        start, end = expit(line[1]), expit(line.sum())
        return (expit(line[0] * kappa + line[1]) - start) / (end - start)

    def errors(line: np.ndarray) -> np.ndarray:
        return curve(line, np.array(expected)) - scored

    line = optimize.least_squares(errors, [4.0, -1.0], bounds=([0.1, -8], [12, 8])).x
    knots = np.linspace(0, 1, 11)
    return np.array([knots, curve(line, knots)])


def _variance(changed: np.ndarray) -> float:
    """A pair without change counts as one with 7% of it would."""
    return max(float(changed.var()), 0.02) if changed.any() else 1 / 16
