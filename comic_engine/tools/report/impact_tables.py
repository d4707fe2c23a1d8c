"""The section on what was affected."""

from __future__ import annotations

from collections.abc import Sequence

from ...formats.impact import HEADINGS, MOST_RECORDED, Impact, Total
from ...formats.record import Record
from .markup import Markup, aside, joined, table, tag


def what_was_affected(record: Record) -> Markup:
    if not record.impacts:
        return joined()
    note = (
        "Not observed means that the place lies under cloud, in a gap or "
        "outside the map. Affected means that it lies on the mapped change, not that it is damaged."
    )
    layers = [_layer(impact) for impact in record.impacts]
    return joined(tag("section", tag("h2", "Impact"), aside(note), layers[0]), *layers[1:])


def _layer(impact: Impact) -> Markup:
    whole = impact.overall[0]
    classes = "; ".join(f"{whole.text(n)} in “{name}”" for name, n in whole.by_class.items())
    return tag(
        "section",
        tag("h3", impact.name),
        _table("", [(total.measure, total) for total in impact.overall]),
        tag("p", f"By kind of change: {classes}.") if len(whole.by_class) > 1 else "",
        _ranked(f"By {impact.grouped_by}", impact.by_group, impact.groups_affected),
        _ranked("By zone", impact.by_zone, impact.zones_affected),
        aside(impact.rule) if impact.rule else "",
    )


def _ranked(title: str, totals: Sequence[Total], affected: int) -> Markup:
    if not totals:
        return joined()
    note = f"Listed: {len(totals)}. Affected: {affected:,}. The exported table has all of them."
    rows = [(total.zone or total.group or "", total) for total in totals]
    return joined(_table(title, rows), aside(note) if len(totals) >= MOST_RECORDED else "")


def _table(title: str, rows: Sequence[tuple[str, Total]]) -> Markup:
    cells = [(name, *total.cells(), total.text(total.total)) for name, total in rows]
    return tag("div", table((title, *HEADINGS, "Total"), cells, range(1, 5)), class_="impact")
