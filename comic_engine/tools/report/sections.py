"""The sections that a client reads."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...basics.colours import NOT_OBSERVED_COLOUR
from ...basics.figures import counted, hectares, percent
from ...basics.legends import CHANGE, UNOBSERVED
from ...basics.targets import TARGETS
from ...formats.impact import OUTSIDE_ZONES
from ...formats.record import Input, Kind, Record
from ...grids.grid import Grid
from ..spot_check import Findings, wording
from . import key_facts
from .graticule import angle_label
from .markup import Markup, aside, bullets, joined, section, swatch, table, tag

UNKNOWN = "not recorded"
#: The first page has room for so many layers.
FIRST_IMPACTS = 4
STRATUM_NAMES = ("Mapped as changed", "Unchanged, but near change or the threshold", "The rest")
SEVERITY_METHOD = (
    "Severity is the decrease in the normalised burn ratio (dNBR), in the classes of Key and "
    "Benson (2006). It was not checked on the ground."
)


def first_answers(record: Record, grid: Grid, findings: Findings | None) -> Markup:
    """What a client asks first."""
    grade, sure = record.result.reliability, key_facts.how_sure(record, findings)
    if record.warnings:
        sure.append(f"See the {counted(len(record.warnings), 'warning')} under Reliability.")
    badge = tag("span", f"Reliability: {grade}", class_=f"grade {grade}") if grade else ""
    affected = [impact.summary for impact in record.impacts[:FIRST_IMPACTS]]
    for impact in [one for one in record.impacts if one.zones_affected][:1]:
        worst = [t.zone or "" for t in impact.by_zone if t.affected and t.zone != OUTSIDE_ZONES]
        if worst:
            affected.append(f"Most affected zones ({impact.name}): {', '.join(worst[:3])}.")
    answers: dict[str, Sequence[object]] = {
        "Where": [key_facts.where(record, grid)],
        "When": key_facts.when(record),
        "Impact": affected,
        "How sure": [joined(badge, " ".join(sure))],
    }
    rows = [
        (tag("b", question), joined(*(tag("div", line) for line in lines)))
        for question, lines in answers.items()
        if lines
    ]
    return joined(
        tag("p", key_facts.byline(record), class_="byline"),
        tag("p", record.finding, class_="summary"),
        tag("div", table((), rows), class_="answers"),
    )


def legend(record: Record, partly_observed: bool) -> Markup:
    target = record.target
    entries = [(kind.colour, kind.name) for kind in record.classes]
    heading = tag("li", tag("b", f"{target.label}:")) if entries else ""
    if record.has_classes or target.label in [name for _, name in entries]:
        heading = ""
    entries = entries or [(target.colour, target.label)]
    entries += [(kind.colour, f"{kind.name} (not counted)") for kind in record.uncounted]
    entries += [(NOT_OBSERVED_COLOUR, key_facts.NOT_OBSERVED)] if partly_observed else []
    items = (tag("li", swatch(colour), name) for colour, name in entries)
    return tag("ul", heading, *items, class_="legend")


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

    mapped = record.classes
    if not record.has_classes:
        mapped = sorted(mapped, key=lambda kind: -kind.changed_pixels)
    rows = [row(_kind_label(kind), kind.changed_pixels, kind.changed_hectares) for kind in mapped]
    state = record.target.state.removeprefix("of ")
    total = row(
        "All change" if record.target is TARGETS["any"] else f"All {state}",
        result.changed_pixels,
        result.changed_hectares,
    )
    rows.append(tuple(tag("b", cell) for cell in total))
    beside = [k for k in record.kinds if k.role != CHANGE and k.pixels and not k.kept]
    for kind in beside:
        share = "" if kind.role == UNOBSERVED else percent(kind.pixels / result.valid_pixels)
        rows.append((_kind_label(kind), _area(kind.pixels, kind.hectares), "not counted", share))
    left_out = "; ".join(
        f"{_area(kind.pixels, kind.hectares)} of “{kind.name}”"
        for kind in record.kinds
        if kind.role == CHANGE and kind.pixels and not kind.changed_pixels
    )
    return section(
        "Area by kind",
        table(("Kind of change", "Area", "Of the change", "Of the area compared"), rows, (1, 2, 3)),
        aside(f"Left out of the map: {left_out}.") if left_out else "",
        aside(SEVERITY_METHOD) if record.legend == "burn_severity" else "",
        "" if record.kinds or not result.changed_pixels else aside("This run has no kinds."),
    )


def reliability(record: Record, findings: Findings | None) -> Markup:
    grade = record.result.reliability
    verdict = joined("Not graded: the run was made by a version of COMIC that gave no grade.")
    if grade:
        verdict = joined(tag("b", f"{grade.capitalize()}. "), key_facts.GRADE_MEANINGS[grade])
    warnings = [warning for warning in record.warnings if warning not in record.result.doubts]
    scope = " of the first map, before it was corrected" if record.correction else ""
    measured = "Only a spot check measures accuracy."
    if findings and findings.enough:
        measured = "The spot check below measures the accuracy."
    return section(
        "Reliability",
        tag("p", verdict),
        bullets(
            [*key_facts.doubts(record, findings), *(f"Warning: {warning}" for warning in warnings)]
        ),
        aside(f"The grade is an automatic judgement{scope}. {measured}") if grade else "",
    )


def spot_check(record: Record, findings: Findings | None) -> Markup:
    if findings is None:
        return section("Spot check", tag("p", "None was made, so the accuracy is not measured."))
    if not findings.enough:
        return section(
            "Spot check", tag("p", f"Not finished: {wording.summary(findings, record.target)}")
        )
    accuracy, drawn, result = findings.current.accuracy(), findings.drawn, record.result
    mapped = percent(result.changed_share)
    if result.changed_hectares is not None:
        mapped = hectares(result.changed_hectares)
    measures = (
        ("Area mapped correctly (overall accuracy)", accuracy.overall),
        ("Mapped change that is real (user's accuracy)", accuracy.users),
        ("Real change that is mapped (producer's accuracy)", accuracy.producers),
    )
    rows = [
        (
            f"{record.target.label}: the true area ({mapped} mapped)",
            *wording.changed_area(findings),
        ),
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
            "They cover sampling error only, and assume that the analyst's answers are correct."
        ),
    )


def largest_patches(record: Record, rows: Sequence[Mapping[str, Any]], count: int) -> Markup:
    if not rows:
        return section("Largest patches", tag("p", "The map has no patches of change."))
    columns: dict[str, list[object]] = {
        "Patch": [row["patch"] for row in rows],
        "Area": [_area(row["pixels"], row["area_ha"]) for row in rows],
    }
    labels = {kind.id: _kind_label(kind) for kind in record.classes}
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
            f"The automatic map showed {_area(first.changed_pixels, first.changed_hectares)} "
            f"{record.target.state}, and the corrected one shows "
            f"{_area(now.changed_pixels, now.changed_hectares)}. This report describes the "
            "corrected map.",
        ),
    )


def _kind_label(kind: Kind) -> Markup:
    """With its number, by which the corrections and the exported files know it."""
    return joined(swatch(kind.colour), f"{kind.id}. {kind.name}")


def _area(pixels: int, area: float | None) -> str:
    return counted(pixels, "pixel") if area is None else hectares(area)
