"""Arranging the page: the paper turns, and the texts go beside or beneath, to suit the map."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QRectF

from comic_engine import ComicError
from comic_engine.interfaces.plugin import Impact

from ...resources import tr
from ..run import Run
from ..styles import GRADE_INKS, grade_text
from .blocks import BODY, FAINT, INK, Pen
from .layers import PrintLayers
from .map_frame import FOOT, LABELS, add_map, view_of

#: The sides in millimetres, and how much larger than on A4 the lettering is.
PAPERS = {"A4": (210, 297, 1.0), "A3": (297, 420, 1.25)}
#: In millimetres on A4. The last two are what the title and the texts beneath usually take.
MARGIN, GAP, SIDE_WIDTH, TITLE_HEIGHT, BAND_HEIGHT = 10, 4, 84, 16, 75
#: Tried in turn until the texts fit: the size of the lettering, and the rows of the table.
ECONOMIES = ((1, 16), (1, 10), (0.9, 8), (0.8, 6), (0.7, 4), (0.55, 3))
DOTS_PER_INCH = 200
Block = Sequence[QgsLayoutItem]


@dataclass(frozen=True)
class Page:
    width: float
    height: float
    scale: float
    #: Of text. One stands beside the map, and more stand beneath it.
    columns: int

    @classmethod
    def for_map(cls, paper: str, extent: QgsRectangle) -> Page:
        short, long, scale = PAPERS[paper]
        sides = (long, short, 1), (short, long, 2), (long, short, 3), (short, long, 1)

        def map_scale(page: Page) -> float:
            beside = page.columns == 1
            width = page.width - scale * (2 * MARGIN + LABELS + (SIDE_WIDTH + GAP) * beside)
            height = page.height - scale * (2 * MARGIN + TITLE_HEIGHT + FOOT)
            height -= 0 if beside else scale * BAND_HEIGHT
            return float(min(width / extent.width(), height / extent.height()))

        return max((cls(w, h, scale, columns) for w, h, columns in sides), key=map_scale)

    @property
    def inner(self) -> QRectF:
        margin = MARGIN * self.scale
        return QRectF(margin, margin, self.width - 2 * margin, self.height - 2 * margin)

    @property
    def column_width(self) -> float:
        gap = 1.5 * GAP * self.scale
        shared = (self.inner.width() + gap) / self.columns - gap
        return float(SIDE_WIDTH * self.scale if self.columns == 1 else shared)


def add_layout(run: Run, data: Mapping[str, Any], paper: str) -> QgsPrintLayout:
    """Add it to the project. `data` is the answer of the engine's `print_data`."""
    record, project = run.result.run, QgsProject.instance()
    title = record.title or tr("{0} map").format(record.target.event)
    names = (f"{title}, {paper}" + f" ({n})" * (n > 1) for n in itertools.count(1))
    name = next(name for name in names if not project.layoutManager().layoutByName(name))
    layers, view = PrintLayers.add(run.layers, data, name), view_of(run, data["centre"])
    page = Page.for_map(paper, view[1])
    room, gap = page.inner, GAP * page.scale
    for size, rows in ECONOMIES:
        layout = QgsPrintLayout(project)
        layout.initializeDefaults()
        layout.pageCollection().page(0).setPageSize(QgsLayoutSize(page.width, page.height))
        wide = Pen(layout, room.width(), page.scale)
        head = [
            wide.text(tr("Title"), title, 18 if len(title) < 60 else 13, bold=True),
            wide.text(tr("Author"), data["byline"], colour=FAINT),
        ]
        room.setTop(_stack([head], room.left(), page.inner.top(), gap))
        pen = Pen(layout, page.column_width, page.scale * size)
        columns = _columns(_blocks(pen, run, data, layers, view[0].description(), rows), page)
        needed = max(_height(column, gap) for column in columns)
        if needed <= room.height() * (1 if page.columns == 1 else 0.5):
            break

    beside = page.columns == 1
    rest = room.adjusted(0, 0, -(pen.width + gap) * beside, 0 if beside else -needed - gap / 2)
    bottom = add_map(wide, rest, layers.drawn, view, bool(data["centre"]))
    for number, column in enumerate(columns):
        left = (
            room.right() - pen.width if beside else room.left() + number * (pen.width + 1.5 * gap)
        )
        _stack(column, left, room.top() if beside else bottom + gap / 2, gap)
    layout.setName(name)
    layout.renderContext().setDpi(DOTS_PER_INCH)
    layout.undoStack().stack().clear()
    project.layoutManager().addLayout(layout)
    return layout


def export_pdf(layout: QgsPrintLayout, path: Path) -> None:
    """An earlier file is replaced only by a whole one."""
    unfinished = path.with_name(f".{path.stem}.comic-new.pdf")
    outcome = QgsLayoutExporter(layout).exportToPdf(
        str(unfinished), QgsLayoutExporter.PdfExportSettings()
    )
    with contextlib.suppress(OSError):
        done = outcome == QgsLayoutExporter.ExportResult.Success
        if done and unfinished.read_bytes().rstrip().endswith(b"%%EOF"):
            os.replace(unfinished, path)
            return
    with contextlib.suppress(OSError):
        unfinished.unlink()
    text = tr(
        "'{0}' could not be written. Close it in other programs, check the disk's space, and "
        "export the layout '{1}' from Project > Layouts."
    )
    raise ComicError(text.format(path, layout.name()))


def _blocks(
    pen: Pen, run: Run, data: Mapping[str, Any], layers: PrintLayers, crs: str, rows: int
) -> list[Block]:
    record, grade = run.result.run, run.result.run.result.reliability
    blocks = [
        [
            pen.text(tr("Result"), record.finding, BODY + 3.5, bold=True),
            pen.text(tr("Place"), data["where"]),
        ],
        [pen.legend(layers)],
    ]
    if record.impacts:
        table = pen.table(tr("Impact table"), _impact_rows(record.impacts, rows))
        blocks.append([pen.heading(tr("Impact")), table])
    verdict = grade_text(grade) if grade else tr("Reliability: not graded")
    reasons = "\n".join([*data["how_sure"], *data["doubts"]])
    if warnings := set(record.warnings) - set(record.result.doubts):
        reasons += "\n" + tr("Warnings: {0}. The report lists them.").format(len(warnings))
    sources = [*data["when"], *([tr("Grid: {0}").format(crs)] if crs else [])]
    sources += [record.correction.summary] if record.correction else []
    return [
        *blocks,
        [pen.heading(verdict, GRADE_INKS.get(grade or "", INK)), pen.text(tr("Accuracy"), reasons)],
        [pen.heading(tr("Dates and sources")), pen.text(tr("Sources"), "\n".join(sources))],
    ]


def _impact_rows(impacts: Sequence[Impact], most: int) -> list[tuple[bool, Sequence[str]]]:
    """Each layer, and as many of its zones or groups as fit, the most affected first."""
    rows: list[tuple[bool, Sequence[str]]] = []
    rows.append((True, ["", tr("Affected"), tr("Not affected"), tr("Not observed")]))
    each = max(most // len(impacts) - 1, 0)
    for impact in impacts:
        rule = " " + tr("(min. {0:.0%})").format(impact.min_share) if impact.min_share else ""
        rows.append((True, [impact.name + rule, *impact.overall[0].cells()]))
        parts = impact.by_zone or impact.by_group
        affected = impact.zones_affected if impact.by_zone else impact.groups_affected
        shown = parts if len(parts) <= each else parts[: max(each - 1, 0)]
        rows += [(False, [f"  {total.zone or total.group}", *total.cells()]) for total in shown]
        # A zone that is left out without a word would be taken for spared.
        if shown and len(shown) < len(parts):
            more = tr("and {0:,} more affected") if affected > len(shown) else tr("and others")
            rows.append((False, ["  " + more.format(affected - len(shown)), "", "", ""]))
    return rows


def _columns(blocks: Sequence[Block], page: Page) -> list[Sequence[Block]]:
    """In their order, split so that the highest column is as low as it can be."""
    splits = [
        [blocks[start:end] for start, end in zip((0, *cuts), (*cuts, len(blocks)))]
        for cuts in itertools.combinations(range(1, len(blocks)), page.columns - 1)
    ]
    return min(splits, key=lambda split: max(_height(one, GAP * page.scale) for one in split))


def _height(blocks: Sequence[Block], gap: float) -> float:
    return float(sum(item.rect().height() for b in blocks for item in b) + gap * (len(blocks) - 1))


def _stack(blocks: Sequence[Block], left: float, top: float, gap: float) -> float:
    for block in blocks:
        for item in block:
            item.attemptMove(QgsLayoutPoint(left, top))
            top += item.rect().height()
        top += gap
    return top
