"""The trials that the default method is judged by: each group of pairs, put to one use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .pairs import RADAR_PAIRS, SET_ASIDE, PairFiles


@dataclass(frozen=True)
class Trial:
    title: str
    pair: PairFiles
    target: str = "any"

    @property
    def set_aside(self) -> bool:
        return self.pair.name in SET_ASIDE


def trials_of(pairs: Sequence[PairFiles]) -> list[Trial]:
    """Grouped by title. Pairs that only serve to test registration are left out."""
    trials = []
    for pair in pairs:
        if pair.pre.with_name("points.csv").exists():
            continue
        radar = "same, radar" if pair.name in RADAR_PAIRS else "same, optical"
        title = radar if pair.group == "same" else pair.group
        unlabelled = pair.reference is None and pair.group != "quiet"
        trials.append(Trial(f"{title}, no change" if unlabelled else title, pair))
        if pair.group == "benchmark":
            trials.append(Trial("benchmark, swapped", replace(pair, pre=pair.post, post=pair.pre)))
        dry = pair.pre.with_name("pre_radar.tif")
        if dry.exists():
            trials += [
                Trial("floods, for flood", pair, "flood"),
                Trial("floods, for flood, from radar", replace(pair, pre=dry), "flood"),
                Trial("dry, for flood", replace(pair, post=dry, reference=None), "flood"),
            ]
    return sorted(trials, key=lambda trial: trial.title)


def typical(trials: Sequence[Trial], scores: Sequence[float]) -> str:
    """Mean kappa; or, where nothing changed, the mean share flagged with its median."""
    if not trials:
        return "–"
    if trials[0].pair.reference:
        return f"{np.mean(scores):.3f}"
    return f"{np.mean(scores):.1%}" + (f" ({np.median(scores):.1%})" if len(scores) > 1 else "")
