"""The colours of the outputs, and the `.qml` files from which QGIS takes them on opening."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

#: Samples of viridis, whose lightness rises evenly.
RAMP = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
CHANGED_COLOUR = "#e8342c"


class Category(NamedTuple):
    value: int
    colour: str
    opacity: int
    label: str


CHANGE = (Category(0, "#ffffff", 0, "Unchanged"), Category(1, CHANGED_COLOUR, 255, "Changed"))
AGREEMENT = (
    Category(0, "#ffffff", 0, "Unchanged in both"),
    Category(1, "#009e73", 255, "Hit"),
    Category(2, "#0072b2", 255, "Miss"),
    Category(3, "#e69f00", 255, "False alarm"),
)


def style_path(raster: Path) -> Path:
    return raster.with_suffix(".qml")


def category_style(categories: Sequence[Category]) -> str:
    entries = "".join(
        f'<paletteEntry value="{value}" color="{colour}" alpha="{opacity}" label="{label}"/>'
        for value, colour, opacity, label in categories
    )
    return _document('type="paletted"', f"<colorPalette>{entries}</colorPalette>")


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
