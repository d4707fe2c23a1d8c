"""Grading any detector's map of a sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..options import Options
from ..preparation.pair import Pair
from ..progress import Report, part
from .adaptive import Adaptive
from .interface import Detector
from .reliability import Reliability, by_second_opinion, graded


def reliability_of(
    detector: Detector, sample: Pair, changed: np.ndarray, options: Options, report: Report
) -> Reliability:
    """The default method measures its own footing as it fits. Other maps are held against it."""
    flood = isinstance(detector, Adaptive) and detector.water_only
    if isinstance(detector, Adaptive) and not options.model:
        return graded(detector.findings, flood, changed[sample.valid])
    plain = replace(options, translator="regression", target="flood" if flood else "any")
    fresh = Adaptive.fit(sample, plain, part(report, 0, 0.8))
    theirs = fresh.score(sample, part(report, 0.8, 1)).decisive > fresh.rule.threshold
    opinion = graded(fresh.findings, flood, theirs[sample.valid])
    return by_second_opinion(opinion, theirs[sample.valid], changed[sample.valid])
