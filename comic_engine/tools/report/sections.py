"""The sections that a client reads."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from ...basics.colours import CHANGED_COLOUR
from ...basics.figures import counted, hectares, percent
from ...formats.record import Input, Kind, Record
from ..spot_check import Findings, wording
from .graticule import angle_label
from .imagery import NOT_COMPARED
from .markup import Markup, aside, bullets, joined, section, swatch, table, tag

UNKNOWN = "not recorded"
GRADE_MEANINGS = {
    "high": "The automatic checks found no reason to doubt the map.",
    "medium": "The automatic checks found reason to look the map over before relying on it.",
    "low": "The automatic checks found that the map may well be wrong.",
}
STRATUM_NAMES = ("Mapped as changed", "Unchanged, but near change or the threshold", "The rest")


def period(record: Record) -> Markup:
    dates = record.inputs.pre.date, record.inputs.post.date
    if not (dates[0] and dates[1]):
        return joined()
    days = ""
    with contextlib.suppress(ValueError):
        apart = date.fromisoformat(dates[1]) - date.fromisoformat(dates[0])
        days = f", {counted(abs(apart.days), 'day')} apart"
    return tag("p", f"From {dates[0]} to {dates[1]}{days}", class_="period")


def headline(record: Record, findings: Findings | None) -> Markup:
    grade, remarks = record.result.reliability, []
    if record.warnings:
        remarks.append(f"See the {counted(len(record.warnings), 'warning')} under Reliability.")
    if grade and grade != "high":
        remarks.insert(0, GRADE_MEANINGS[grade])
    badge = tag("span", f"Reliability: {grade}", class_=f"grade {grade}") if grade else ""
    checked = findings and findings.enough and wording.summary(findings)
    return joined(
        tag("p", record.result.finding, class_="summary"),
        tag("p", badge, " ".join(remarks)),
        tag("p", tag("b", "Spot check. "), checked) if checked else "",
    )


def legend(record: Record, partly_compared: bool) -> Markup:
    entries = [(kind.colour, kind.name) for kind in record.kinds if kind.changed_pixels]
    entries = entries or [(CHANGED_COLOUR, "Changed")]
    entries += [(NOT_COMPARED, "Not compared")] if partly_compared else []
    items = (tag("li", swatch(colour), name) for colour, name in entries)
    return tag("ul", *items, class_="legend")


def images(record: Record) -> Markup:
    def row(title: str, image: Input) -> tuple[str, ...]:
        short = (title, image.date or UNKNOWN, image.sensor or UNKNOWN)
        return *(tag("span", text, class_="unbroken") for text in short), image.name

    rows = [row("Before", record.inputs.pre), row("After", record.inputs.post)]
    return section(
        "Dates and sensors",
        table(("", "Date", "Sensor", "Image"), rows),
        aside(f"Compared on {record.grid.summary}."),
    )


def area_by_kind(record: Record) -> Markup:
    result = record.result

    def row(name: object, pixels: int, area: float | None) -> tuple[object, ...]:
        whole = result.changed_hectares or result.changed_pixels or 1
        of_change = (pixels if area is None else area) / whole
        return name, _area(pixels, area), percent(of_change), percent(pixels / result.valid_pixels)

    mapped = sorted(
        (kind for kind in record.kinds if kind.changed_pixels), key=lambda k: -k.changed_pixels
    )
    rows = [row(_kind_label(kind), kind.changed_pixels, kind.changed_hectares) for kind in mapped]
    total = row("All change", result.changed_pixels, result.changed_hectares)
    rows.append(tuple(tag("b", cell) for cell in total))
    left_out = "; ".join(
        f"{_area(kind.pixels, kind.hectares)} of “{kind.name}”"
        for kind in record.kinds
        if kind.pixels and not kind.changed_pixels
    )
    return section(
        "Area by kind",
        table(("Kind of change", "Area", "Of the change", "Of the area compared"), rows, (1, 2, 3)),
        aside(f"Left out of the map: {left_out}.") if left_out else "",
        "" if record.kinds or not result.changed_pixels else aside("This run has no kinds."),
    )


def reliability(record: Record) -> Markup:
    grade = record.result.reliability
    verdict = joined("Not graded: the run was made by a version of COMIC that gave no grade.")
    if grade:
        verdict = joined(tag("b", f"{grade.capitalize()}. "), GRADE_MEANINGS[grade])
    warnings = [warning for warning in record.warnings if warning not in record.result.doubts]
    scope = " of the first map, before it was corrected" if record.correction else ""
    return section(
        "Reliability",
        tag("p", verdict),
        bullets([*record.result.doubts, *(f"Warning: {warning}" for warning in warnings)]),
        aside(f"The grade is an automatic judgement{scope}. Only a spot check measures accuracy.")
        if grade
        else "",
    )


def spot_check(record: Record, findings: Findings | None) -> Markup:
    if findings is None:
        return section("Spot check", tag("p", "None was made, so the accuracy is not measured."))
    if not findings.enough:
        return section("Spot check", tag("p", f"Not finished: {wording.summary(findings)}"))
    accuracy, drawn, result = findings.current.accuracy(), findings.drawn, record.result
    mapped = percent(result.changed_share)
    if result.changed_hectares is not None:
        mapped = hectares(result.changed_hectares)
    measures = (
        ("Ground mapped rightly (overall accuracy)", accuracy.overall),
        ("Mapped change that is real (user's accuracy)", accuracy.users),
        ("Real change that is mapped (producer's accuracy)", accuracy.producers),
    )
    rows = [
        (f"Area that really changed ({mapped} mapped)", *wording.changed_area(findings)),
        *((name, *wording.in_percent(interval)) for name, interval in measures if interval),
    ]
    tallies = (values.sum(axis=1) for values in (drawn.sizes, drawn.asked, drawn.changed))
    strata = [
        (name, percent(size / drawn.sizes.sum()), asked, changed)
        for name, size, asked, changed in zip(STRATUM_NAMES, *tallies)
        if size
    ]
    return section(
        "Spot check",
        tag("p", f"The analyst judged {findings.answered} random points on the images."),
        table(("", "Estimate", "95% interval"), rows, (1, 2)),
        bullets(wording.notes(findings)),
        table(
            ("Stratum, when sampled", "Of the area", "Points", "Found changed"), strata, (1, 2, 3)
        ),
        aside(
            "Stratified estimates after Olofsson et al. (2014), with Jeffreys intervals. "
            "They allow for the luck of the sample, and take the analyst's answers to be right."
        ),
    )


def largest_patches(record: Record, rows: Sequence[Mapping[str, Any]], count: int) -> Markup:
    if not rows:
        return section("Largest patches", tag("p", "The map has no patches of change."))
    columns: dict[str, list[object]] = {
        "Patch": [row["patch"] for row in rows],
        "Area": [_area(row["pixels"], row["area_ha"]) for row in rows],
    }
    labels = {kind.id: _kind_label(kind) for kind in record.kinds}
    if labels:
        columns["Main kind"] = [labels.get(row["kind"], "") for row in rows]
    if all(row["latitude"] is not None for row in rows):
        columns["Latitude"] = [angle_label(row["latitude"], 1, 5) for row in rows]
        columns["Longitude"] = [angle_label(row["longitude"], 0, 5) for row in rows]
        units = "WGS 84"
    elif record.grid.transform:
        columns.update({axis: [f"{row[axis]:,.9g}" for row in rows] for axis in "xy"})
        units = "map units"
    else:
        columns["Column"] = [int(row["x"]) for row in rows]
        columns["Row"] = [int(-row["y"]) for row in rows]
        units = "pixels from the top left"
    return section(
        "Largest patches",
        table(list(columns), zip(*columns.values()), (1, len(columns) - 2, len(columns) - 1)),
        aside(
            f"{len(rows)} of {counted(count, 'patch', 'patches')}, numbered as on the map and in "
            f"the exported files. Each position is a point inside the patch, in {units}."
        ),
    )


def corrections(record: Record) -> Markup:
    if not record.correction:
        return joined()
    first, now = record.correction.first, record.result
    return section(
        "How the map was corrected",
        tag("p", record.correction.summary),
        tag(
            "p",
            f"The automatic map showed {_area(first.changed_pixels, first.changed_hectares)} of "
            f"change, and the corrected one shows {_area(now.changed_pixels, now.changed_hectares)}"
            ". This report describes the corrected map.",
        ),
    )


def _kind_label(kind: Kind) -> Markup:
    """With its number, by which the corrections and the exported files know it."""
    return joined(swatch(kind.colour), f"{kind.id}. {kind.name}")


def _area(pixels: int, area: float | None) -> str:
    return counted(pixels, "pixel") if area is None else hectares(area)
