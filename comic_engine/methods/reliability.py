"""How far a map can be trusted, with the reasons and the next step in an analyst's words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..basics.storable import stored
from .adaptive.findings import Findings
from .adaptive.signs import overlap

HIGH, MEDIUM, LOW = GRADES = ("high", "medium", "low")
#: Shares of one image that the other explains.
UNRELATED, LOOSELY_RELATED, CLOSELY_RELATED = 0.15, 0.5, 0.8
#: Contrasts: the most where nothing happened, and the least of a faint and of a clear event.
STILL, FAINT, CLEAR = 2.6, 3.8, 4.5
#: Belief under which no main change counts as found, and under which it is in grave doubt.
BELIEVED, DOUBTED = 0.25, 0.75
SCATTERED, PATCHY = 0.55, 0.7
#: Overlaps with a second opinion.
DISAGREES, DIFFERS = 0.4, 0.7
#: With less flagged than this and no main change, what is flagged is isolated.
ISOLATED_SHARE = 0.03
CLOUDY = 0.02

CORRECT = "Compare the two images, and correct the map with its kinds or a few clicks."
Doubt = tuple[str, str]


@stored("reliability")
@dataclass(frozen=True)
class Reliability:
    grade: str
    doubts: list[str]
    #: Whether a main change was found. Without one, a low grade means "cannot tell".
    found: bool

    def __post_init__(self) -> None:
        if self.grade not in GRADES:
            raise ValueError(self.grade)

    def with_doubts(self, doubts: list[Doubt]) -> Reliability:
        """The grade is that of the gravest doubt, and the gravest come first."""
        doubts = sorted(doubts, key=lambda doubt: -GRADES.index(doubt[0]))
        grade = max([self.grade, *(grade for grade, _ in doubts)], key=GRADES.index)
        texts = [text for _, text in doubts]
        ordered = [*texts, *self.doubts] if grade != self.grade else [*self.doubts, *texts]
        return Reliability(grade, ordered, self.found)


def graded(findings: Findings, flood: bool, changed: np.ndarray) -> Reliability:
    """Grade the map `changed` by what its own fit found."""
    found = bool(changed.mean() > (0 if findings.belief > BELIEVED else ISOLATED_SHARE))
    doubts = [*(_of_change(findings, flood) if found else _of_no_change(findings))]
    if findings.cloud_share > CLOUDY:
        doubts.append((
            MEDIUM,
            f"About {findings.cloud_share:.0%} of the area looks like cloud, which hides change. "
            "Its shadows may pass for change: give a cloud mask, or choose a clearer image.",
        ))  # fmt: skip
    return Reliability(HIGH, [], found).with_doubts(doubts)


def by_second_opinion(opinion: Reliability, theirs: np.ndarray, ours: np.ndarray) -> Reliability:
    """Grade the map `ours` by a fresh fit of the default method, which flagged `theirs`."""
    agreement = overlap(theirs, ours) if max(theirs.mean(), ours.mean()) > 0.01 else 1
    reliability = Reliability(opinion.grade, opinion.doubts, opinion.found or ours.mean() > 0.01)
    if agreement >= DIFFERS:
        return reliability
    text = (
        f"A fresh fit of the default method flags {theirs.mean():.1%} of the area, and the two "
        f"maps share only {agreement:.0%} of what they flag. Run it too, and compare them."
    )
    return reliability.with_doubts([(LOW if agreement < DISAGREES else MEDIUM, text)])


def _of_change(findings: Findings, flood: bool) -> Iterator[Doubt]:
    if findings.separation is not None:
        if findings.separation < 2.3:
            yield LOW, f"The differences between the images shade into their noise. {CORRECT}"
        return
    if findings.belief < DOUBTED or (findings.contrast < FAINT and not findings.backed_by_water):
        hint = "" if flood else " If the event is a flood, set 'Looking for' to flood."
        yield (
            LOW,
            "What is flagged barely stands out from the usual differences between the two images, "
            f"so much of it may not be change, and much may be missed. {CORRECT}{hint}",
        )
    elif findings.belief < 1 or findings.contrast < CLEAR:
        yield MEDIUM, f"The change stands out only moderately, so its extent is unsure. {CORRECT}"
    if findings.coherence < PATCHY:
        yield (
            LOW if findings.coherence < SCATTERED else MEDIUM,
            "What is flagged is scattered in small pieces, as noise and crops often are. "
            "Set a minimum patch size, and run a spot check before you quote the area.",
        )
    if findings.explained_variance < UNRELATED and not findings.backed_by_water:
        yield LOW, _barely_related("so what is flagged is merely unusual in one of them")
    if findings.backed_by_water and not findings.like_sensors:
        yield (
            MEDIUM,
            "Water was told by its darkness. Dark dry ground can pass for it, and water under "
            "plants or among buildings is missed. Run a spot check before you quote the area.",
        )
    elif not findings.forward and not findings.like_sensors:
        yield (
            LOW if findings.adds_colour else MEDIUM,
            "The change is something that only the before image shows, which may be haze, shadow "
            "or a calm sea. Look at that image, and check the order of the dates.",
        )
    if flood and findings.colour_only:
        yield (
            MEDIUM,
            "The after image has no infrared band that is named as such, so water was told by its "
            "darkness and muddy water may be missed. Use the whole product, or radar.",
        )


def _of_no_change(findings: Findings) -> Iterator[Doubt]:
    # Where nearly all is explained, what one sensor alone sees stands out by that much more.
    lenient = findings.wary and findings.explained_variance > CLOSELY_RELATED
    if findings.explained_variance < UNRELATED:
        yield LOW, _barely_related("so change could not be told from their other differences")
    elif findings.water_suspected:
        yield (
            LOW,
            "Much ground is dark in the after image, which may be water or merely bare. Look at "
            "the kinds that are left out, or click on change that you know of.",
        )
    elif findings.contrast > (FAINT if lenient else STILL):
        yield (
            LOW,
            "Some ground stands out, but no more than it can between images in which nothing "
            "changed. Raise the sensitivity to see it, or click on change that you know of.",
        )
    elif findings.explained_variance < LOOSELY_RELATED:
        yield (
            LOW,
            "One image says little about the other, so only a striking change would have shown. "
            "Use images from one sensor, or click on change that you know of.",
        )
    elif not findings.like_sensors:
        yield (
            MEDIUM,
            "Small or subtle changes, such as single buildings, do not show between different "
            "sensors. To find those, use two images from one sensor.",
        )


def _barely_related(consequence: str) -> str:
    return (
        f"The two images barely depend on each other, {consequence}. "
        "Check that they show the same place, and that neither is clouded over."
    )
