"""Place, dates, impact and reliability, in the same words for the report and the print layout."""

from __future__ import annotations

import contextlib
from datetime import date

import numpy as np

from ...basics.figures import counted, percent
from ...formats.record import Input, Record
from ...formats.spot_check import doubts_left
from ...grids.areas import has_ground_units, pixel_size
from ...grids.grid import Grid
from ..positions import degrees
from ..spot_check import Findings, wording
from .graticule import angle_label

GRADE_MEANINGS = {
    "high": "The automatic checks found no reason to doubt the map.",
    "medium": "The automatic checks found some doubts. Check the map before you use it.",
    "low": "The automatic checks found that the map may be wrong.",
}
NOT_OBSERVED = "Not observed"


def byline(record: Record) -> str:
    made = f"Mapped on {record.created[:10]} with COMIC {record.versions['comic']}"
    return f"{record.author}. {made}." if record.author else f"{made}."


def centre(grid: Grid) -> list[float] | None:
    """Longitude and latitude."""
    angles = degrees(grid, np.array([[grid.columns, grid.rows]]) / 2)[0]
    return angles.tolist() if np.isfinite(angles).all() else None


def where(record: Record, grid: Grid) -> str:
    text = f"{grid.columns:,} by {grid.rows:,} pixels"
    if has_ground_units(grid):
        sides = np.array(pixel_size(grid)) * (grid.columns, grid.rows) / 1000
        text = "{} by {} km".format(*(f"{side:,.{1 if side >= 1 else 2}f}" for side in sides))
    if place := centre(grid):
        text += f" around {angle_label(place[1], 1, 3)}, {angle_label(place[0], 0, 3)}"
    unseen = 1 - record.result.valid_pixels / grid.whole.pixels
    rest = f" Of this, {percent(unseen)} was left out, or has cloud or no data."
    return f"{text}." + (rest if unseen > 0 else "")


def when(record: Record) -> list[str]:
    def told(title: str, image: Input) -> str:
        source = f"{image.sensor} ({image.name})" if image.sensor else image.name
        return f"{title}: {', '.join(filter(None, [image.date, source]))}"

    pre, post, apart = record.inputs.pre, record.inputs.post, ""
    with contextlib.suppress(ValueError):
        days = (date.fromisoformat(post.date or "") - date.fromisoformat(pre.date or "")).days
        apart = f", {counted(abs(days), 'day')} {'later' if days >= 0 else 'earlier'}"
    return [told("Before", pre), told("After", post) + apart]


def how_sure(record: Record, findings: Findings | None) -> list[str]:
    """What the spot check measured, or else what the grade means."""
    if findings and findings.enough:
        return [f"Spot check: {wording.summary(findings, record.target)}"]
    meaning = GRADE_MEANINGS.get(record.result.reliability or "", "")
    return [f"{meaning} The accuracy has not been measured.".strip()]


def doubts(record: Record, findings: Findings | None) -> list[str]:
    return doubts_left(record.result.doubts, findings.check if findings else None)
