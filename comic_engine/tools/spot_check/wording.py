"""A spot check's findings in words, the same for the panel, the command line and the report."""

from __future__ import annotations

import math

from ...basics.figures import counted
from .estimates import Interval
from .findings import FEWEST_ANSWERS, Findings


def in_percent(interval: Interval) -> tuple[str, str]:
    """The value, and its limits."""
    return _rounded(interval.times(100), "%")


def changed_area(findings: Findings) -> tuple[str, str]:
    hectares = findings.changed_hectares
    return _rounded(hectares, " ha") if hectares else in_percent(findings.changed_share)


def summary(findings: Findings) -> str:
    if not findings.enough:
        return (
            f"{findings.answered} of {counted(len(findings.check.points), 'point')} answered. "
            f"Estimates need at least {FEWEST_ANSWERS}."
        )
    area, area_limits = changed_area(findings)
    area += "" if findings.hectares else " of the area"
    accuracy = findings.current.accuracy()
    said = [
        f"From {findings.answered} points, an estimated {area} changed "
        f"(95% interval {area_limits})."
    ]
    # Where little changed, overall accuracy is high whatever the map, so it never stands alone.
    for sentence, interval in (
        ("Of the mapped change, {} is real ({}).", accuracy.users),
        ("Of the real change, {} is mapped ({}).", accuracy.producers),
        ("Overall accuracy is {} ({}).", accuracy.overall),
    ):
        if interval:
            said.append(sentence.format(*in_percent(interval)))
    return " ".join(said)


def notes(findings: Findings) -> list[str]:
    if not findings.enough:
        return []
    said, points = [], findings.check.points
    area, sizes = findings.changed_share, findings.current.sizes
    mapped = sizes[:, 1].sum() / sizes.sum()
    if not area.low - 1e-9 <= mapped <= area.high + 1e-9:
        said.append(
            f"The map shows {'more' if mapped > area.high else 'less'} change than the interval "
            "allows. Quote the estimated area rather than the mapped one."
        )
    if area.high - area.low > 2 * area.value > 0:
        said.append("The area's interval is wide. Four times the points would about halve it.")
    if findings.corrected_since:
        then, limits = in_percent(findings.drawn.accuracy().overall)
        said.append(
            "The map was corrected after the points were drawn. The estimated area still holds. "
            "The accuracies are those of the corrected map, and flatter it if the points guided "
            f"the corrections; a new spot check avoids that. As sampled, its overall accuracy "
            f"was {then} ({limits})."
        )
    if findings.unsure:
        said.append(
            f"{counted(findings.unsure, 'point')} could not be judged. The estimates take such "
            "ground to be like the rest."
        )
    given = [bool(point.answer) for point in points]
    if given != sorted(given, reverse=True):
        said.append(
            "Some points were skipped. Skipping the hard ones makes the map look better than it is."
        )
    if not all(given):
        said.append(f"{sum(given)} of the {len(points)} points drawn have been looked at.")
    return said


def _rounded(interval: Interval, unit: str) -> tuple[str, str]:
    """To two digits of the width, or of a smaller value, with the limits rounded outwards."""
    width = min(interval.high - interval.low, interval.value or math.inf) or 10
    digits = 1 - math.floor(math.log10(width))
    scale, shown = 10.0**digits, max(digits, 0)
    value, low, high = (
        f"{number / scale:,.{shown}f}"
        for number in (
            round(interval.value * scale),
            math.floor(interval.low * scale + 1e-6),
            math.ceil(interval.high * scale - 1e-6),
        )
    )
    return value + unit, f"{low} to {high}{unit}"
