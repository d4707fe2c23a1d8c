"""A spot check's findings in words, the same for the panel, the command line and the report."""

from __future__ import annotations

import math

from ...basics.figures import counted
from ...basics.targets import Target
from ...formats.spot_check import FEWEST_ANSWERS
from .estimates import Interval
from .findings import Findings


def in_percent(interval: Interval) -> tuple[str, str]:
    """The value, and its limits."""
    return _rounded(interval.times(100), "%")


def changed_area(findings: Findings) -> tuple[str, str]:
    hectares = findings.changed_hectares
    return _rounded(hectares, " ha") if hectares else in_percent(findings.changed_share)


def summary(findings: Findings, target: Target) -> str:
    if not findings.enough:
        return (
            f"{findings.answered} of {counted(len(findings.check.points), 'point')} answered. "
            f"Estimates need at least {FEWEST_ANSWERS}."
        )
    area, area_limits = changed_area(findings)
    area += "" if findings.hectares else " of the area"
    accuracy = findings.current.accuracy()
    said = [
        f"From {findings.answered} points, an estimated {area} {target.state} "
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
    if findings.has_unsampled_change:
        said.append(
            "This leaves out change that was added under cloud after the points were drawn."
        )
    return " ".join(said)


def notes(findings: Findings) -> list[str]:
    if not findings.enough:
        return []
    said, points = [], findings.check.points
    area, sizes = findings.changed_share, findings.current.sizes
    # Against the limits as they are printed, or the two sentences could disagree.
    scale = findings.hectares or 100
    mapped, (_, shown) = sizes[:, 1].sum() / sizes.sum() * scale, _as_printed(area.times(scale))
    if not shown.low - 1e-6 <= mapped <= shown.high + 1e-6:
        said.append(
            f"The map shows {'more' if mapped > shown.high else 'less'} change than the interval "
            "allows. Report the estimated area, not the mapped one."
        )
    if area.high - area.low > 2 * area.value > 0:
        said.append(
            "The area's interval is wide. With four times as many points, it would be about half "
            "as wide."
        )
    if findings.corrected_since:
        then, limits = in_percent(findings.drawn.accuracy().overall)
        said.append(
            "The map was corrected after the points were drawn. The estimated area is still "
            "valid. The accuracies are for the corrected map. They are too high if the points "
            "guided the corrections; a new spot check avoids that. Before the corrections, the "
            f"overall accuracy was {then} ({limits})."
        )
    if findings.unsure:
        said.append(
            f"{counted(findings.unsure, 'point')} could not be judged. The estimates assume that "
            "they are like the rest."
        )
    given = [bool(point.answer) for point in points]
    if given != sorted(given, reverse=True):
        said.append(
            "Some points were skipped. Skipping the hard ones makes the map look better than it is."
        )
    if not all(given):
        said.append(f"{sum(given)} of the {len(points)} points are answered.")
    return said


def _as_printed(interval: Interval) -> tuple[int, Interval]:
    """To two digits of the width, or of a smaller value, with the limits rounded outwards."""
    width = min(interval.high - interval.low, interval.value or math.inf) or 10
    digits = 1 - math.floor(math.log10(width))
    value, low, high = vars(interval.times(10.0**digits)).values()
    whole = Interval(round(value), math.floor(low + 1e-6), math.ceil(high - 1e-6))
    return max(digits, 0), whole.times(10.0**-digits)


def _rounded(interval: Interval, unit: str) -> tuple[str, str]:
    decimals, shown = _as_printed(interval)
    value, low, high = (f"{number:,.{decimals}f}" for number in vars(shown).values())
    return value + unit, f"{low} to {high}{unit}"
