"""The `.qml` files from which QGIS takes the colours of a map on opening it."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..basics.colours import NO_KIND, RAMP, Category
from ..basics.legends import CHANGE, UNOBSERVED, WATER
from .layout import style_path
from .record import Kind, Record

#: Of 255. The ground shows through every kind.
KEPT_OPACITY, GROUND_OPACITY, LEFT_OUT_OPACITY = 215, 190, 110


def write_styles(record: Record, paths: Mapping[str, Path]) -> None:
    """Beside each map among `paths`, which are by role."""
    styles = {
        "difference": ramp_style(*record.histogram.stretch()),
        "change": category_style(record.target.categories),
        "first_change": category_style(record.target.categories),
        "kinds": category_style(kind_categories(record.kinds, record.has_classes)),
    }
    for role in styles.keys() & paths.keys():
        style_path(paths[role]).write_text(styles[role], encoding="utf-8")


def category_style(categories: Sequence[Category]) -> str:
    entries = "".join(
        f'<paletteEntry value="{value}" color="{colour}" alpha="{opacity}" '
        f'label="{html.escape(label)}"/>'
        for value, colour, opacity, label in categories
    )
    return _document('type="paletted"', f"<colorPalette>{entries}</colorPalette>")


def kind_categories(kinds: Sequence[Kind], classes: bool = True) -> list[Category]:
    """Clusters, unlike `classes`, stay in sight when unticked: only the map tells what they are."""

    def category(kind: Kind) -> Category:
        if kind.kept:
            # Ground that was brought back is drawn only if it counts as change.
            return Category(
                kind.id, kind.colour, KEPT_OPACITY * bool(kind.changed_pixels), kind.name
            )
        remark = {CHANGE: " (left out)", UNOBSERVED: ""}.get(kind.role, " (not counted)")
        opacity = GROUND_OPACITY if kind.role in (WATER, UNOBSERVED) else LEFT_OUT_OPACITY
        if classes and kind.role == CHANGE and not kind.changed_pixels:
            opacity = 0
        return Category(kind.id, kind.colour, opacity, kind.name + remark)

    return [NO_KIND, *(category(kind) for kind in kinds if kind.pixels)]


def ramp_style(low: float, high: float) -> str:
    # The legend shows these two in full.
    digits = 2 - math.floor(math.log10(high - low))
    low, high = round(low, digits), round(high, digits)
    values = [low + (high - low) * index / (len(RAMP) - 1) for index in range(len(RAMP))]
    items = "".join(
        f'<item value="{value:.6g}" color="{colour}" alpha="255" label="{value:.3g}"/>'
        for value, colour in zip(values, RAMP)
    )
    return _document(
        f'type="singlebandpseudocolor" '
        f'classificationMin="{low:.6g}" classificationMax="{high:.6g}"',
        '<rastershader><colorrampshader colorRampType="INTERPOLATED" classificationMode="1" '
        f'labelPrecision="2" minimumValue="{low:.6g}" maximumValue="{high:.6g}">{items}'
        "</colorrampshader></rastershader>",
    )


def _document(attributes: str, body: str) -> str:
    return (
        '<qgis version="3.22.0" styleCategories="Symbology"><pipe>'
        f'<rasterrenderer {attributes} band="1" opacity="1" alphaBand="-1">{body}</rasterrenderer>'
        "</pipe></qgis>\n"
    )
