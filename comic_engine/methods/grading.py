"""Grading any detector's map of a sample by the default method's probabilities of change."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import expit

from ..options import Options
from ..preparation.pair import Pair
from ..progress import Report, part
from .adaptive import Adaptive
from .adaptive.joining import expected_kappa
from .interface import Detector, Evidence
from .reliability import HIGH, LOW, MEDIUM, Doubt, Reliability

#: The expected F-measures from which a map is graded medium and high.
FAIR, GOOD = 0.6, 0.8
#: A map that expects under this F-measure, and flags under this share, has found no main change.
UNSURE, ISOLATED_SHARE = 0.5, 0.02
#: "No change" is not said if more than this share of the area has such a probability of change.
UNSEEN_SHARE, POSSIBLE = 0.02, 0.15
#: The share of one image that the other must explain, for a change to have been able to show.
RELATED = 0.5
#: With less than this explained, whatever is flagged is merely unusual in one of the images.
UNRELATED = 0.2
#: The correlation of two like images below which they may have changed everywhere.
ALIKE = 0.75


def reliability_of(
    detector: Detector, sample: Pair, evidence: Evidence, options: Options, report: Report
) -> Reliability:
    """The map of another method, or of a saved model, is held against a fresh fit."""
    changed = (evidence.decisive > np.float32(detector.rule.at(options.sensitivity)))[sample.valid]
    judge = detector
    if not isinstance(judge, Adaptive) or options.model:
        plain = replace(options, translator="regression", target=getattr(detector, "target", "any"))
        judge = Adaptive.fit(sample, plain, part(report, 0, 0.8))
        evidence = judge.score(sample, part(report, 0.8, 1))
    probability = expit(evidence.difference[sample.valid])
    expected = float(np.interp(expected_kappa(probability, changed), *judge.forecast))
    explained = max(side.translation.close.explained for side in judge.evidence.sides)
    least = 0 if expected >= UNSURE else ISOLATED_SHARE
    found = bool(explained > UNRELATED and changed.mean() > least)
    if found:
        doubts = [*_of_change(expected, probability, changed, own=judge is detector)]
    else:
        doubts = [*_of_no_change(judge, explained, probability)]
    return Reliability(HIGH, [], found, round(expected, 3)).with_doubts(doubts)


def _of_change(
    expected: float, probability: np.ndarray, changed: np.ndarray, *, own: bool
) -> Iterator[Doubt]:
    if expected >= GOOD:
        return
    grade, amount = (LOW, "Much") if expected < FAIR else (MEDIUM, "Some")
    false, missed = (1 - probability[changed]).sum(), probability[~changed].sum()
    fault = "of the mapped area may not have changed" if false > missed else "change may be missing"
    remedy = (
        "Correct the map, and run a spot check" if own else "Compare it with the default method"
    )
    yield grade, f"{amount} {fault}. {remedy}."


def _of_no_change(judge: Adaptive, explained: float, probability: np.ndarray) -> Iterator[Doubt]:
    if explained < RELATED:
        yield LOW, "The two images have little in common. Check that they show the same place."
    elif (probability > POSSIBLE).mean() > UNSEEN_SHARE:
        yield LOW, "Some ground may have changed. Raise the sensitivity, or click on known change."
    elif judge.evidence.differences is None:
        yield MEDIUM, "Small changes, such as single buildings, cannot be seen across sensors."
    elif judge.evidence.differences.correlation < ALIKE:
        yield LOW, "The images differ everywhere. If most of the area changed, choose a larger one."
