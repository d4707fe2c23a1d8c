"""Making the network's probabilities, and its forecast of each map, true to unseen pairs."""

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
from comic_engine.methods.adaptive.joining import joined_log_odds
from comic_engine.methods.adaptive.layers import Weights
from comic_engine.methods.adaptive.network import SceneNetwork
from comic_engine.methods.grading import expected_f_measure

PIXELS = 30_000


@dataclass(frozen=True)
class Prediction:
    """Some pixels of a trial, from weights that were not trained on it."""

    trial: Trial
    log_odds: np.ndarray
    actual: np.ndarray
    labelled: np.ndarray


def predict(trial: Trial, weights: Weights) -> Prediction:
    case = load(trial.pair)
    pair, core = on_lattice(scaled([case.pre, case.post], case.valid, case.known))
    evidence, measured = SceneEvidence.fit(Images(pair), seed=0)
    answer = SceneNetwork.fit(weights, measured, evidence.numbers(trial.target))[1]
    log_odds = joined_log_odds(answer, measured, evidence, trial.target)[core]
    chosen = np.flatnonzero(case.valid)
    chosen = chosen[evenly(len(chosen), PIXELS)]
    return Prediction(
        trial, *(part.ravel()[chosen] for part in (log_odds, case.actual, case.labelled))
    )


def fit_calibration(predictions: Sequence[Prediction]) -> float:
    """Temperature scaling (Guo et al. 2017), with large groups of trials counting less each."""
    titles = [prediction.trial.title for prediction in predictions]

    def loss(factor: float) -> float:
        total = 0.0
        for found in predictions:
            odds = factor * found.log_odds[found.labelled].astype(float)
            errors = np.logaddexp(0, odds) - odds * found.actual[found.labelled]
            # The root keeps a few pairs that fail outright from setting the scale for all.
            total += np.sqrt(errors.mean() / titles.count(found.trial.title))
        return total

    return float(optimize.minimize_scalar(loss, bounds=(0.2, 3), method="bounded").x)


def fit_forecast(predictions: Sequence[Prediction], calibration: float) -> np.ndarray:
    """(2, n): expected F-measures, and the true ones that a logistic curve gives for them."""
    expected, scored = [], []
    for found in predictions:
        if found.trial.pair.reference is not None:
            odds = calibration * found.log_odds
            mapped, labelled = odds > THRESHOLD, found.labelled
            expected.append(expected_f_measure(expit(odds), mapped))
            scored.append(expected_f_measure(found.actual[labelled], mapped[labelled]))

    def curve(line: np.ndarray, raw: np.ndarray) -> np.ndarray:
        return raw * expit(line[0] * raw + line[1]) / expit(line[0] + line[1])

    def errors(line: np.ndarray) -> np.ndarray:
        return curve(line, np.array(expected)) - scored

    line = optimize.least_squares(errors, [1.0, 0.0], bounds=([0, -8], [12, 8])).x
    knots = np.linspace(0, 1, 11)
    return np.array([knots, curve(line, knots)])
