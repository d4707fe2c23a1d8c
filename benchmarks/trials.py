"""The trials that the default method is judged by: each group of pairs, put to one use."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .pairs import RADAR_PAIRS, PairFiles

#: What an analyst would know had happened, where it is not a flood.
EVENTS = {
    **dict.fromkeys(("corumba", "madre", "texas"), "fire"),
    **dict.fromkeys(("brumadinho", "peru"), "vegetation"),
}


@dataclass(frozen=True)
class Trial:
    title: str
    pair: PairFiles
    target: str = "any"
    #: Whether it adds to what the other trials of its pair say about the probabilities.
    calibrates: bool = True

    @property
    def event(self) -> str:
        """What a practitioner would choose a recipe for."""
        if self.target != "any":
            return self.target
        return (
            "flood"
            if "flood" in self.pair.group + self.pair.name
            else EVENTS.get(self.pair.name, "any")
        )


def trials_of(pairs: Sequence[PairFiles]) -> list[Trial]:
    """Grouped by title. Pairs that only serve to test registration are left out."""
    scored = [pair for pair in pairs if not pair.pre.with_name("points.csv").exists()]
    return sorted(
        (trial for pair in scored for trial in _trials(pair)), key=lambda trial: trial.title
    )


def typical(trials: Sequence[Trial], scores: Sequence[float]) -> str:
    """Mean kappa; or, where nothing changed, the mean share flagged."""
    return f"{np.mean(scores):.3f}" if trials[0].pair.reference else f"{np.mean(scores):.1%}"


def _trials(pair: PairFiles) -> Iterator[Trial]:
    title = pair.group
    if title == "same":
        title += ", radar" if pair.name in RADAR_PAIRS else ", optical"
    if pair.reference is None and title not in ("quiet", "calm"):
        title += ", no change"
    yield Trial(title, pair)
    if pair.group == "benchmark":
        yield Trial(
            "benchmark, swapped", replace(pair, pre=pair.post, post=pair.pre), calibrates=False
        )
    if pair.name in EVENTS:
        yield Trial(f"for {EVENTS[pair.name]}", pair, EVENTS[pair.name])
    if pair.group == "calm" and pair.name.startswith("s2_"):
        yield Trial("calm, for fire", pair, "fire")
    radar, optical = (pair.pre.with_name(f"{stem}.tif") for stem in ("pre_radar", "post_optical"))
    if radar.exists():
        yield Trial("floods, from radar", replace(pair, pre=radar), calibrates=False)
        yield Trial("floods, for flood", pair, "flood", calibrates=False)
        yield Trial("floods, from radar, for flood", replace(pair, pre=radar), "flood")
        yield Trial(
            "dry, for flood", replace(pair, post=radar, reference=None), "flood", calibrates=False
        )
    if optical.exists():
        yield Trial(
            "floods, to optical, for flood", replace(pair, post=optical), "flood", calibrates=False
        )
