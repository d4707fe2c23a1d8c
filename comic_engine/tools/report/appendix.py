"""The appendix: what another analyst needs to judge or repeat the run."""

from __future__ import annotations

import math
import re
from typing import Any

from ...formats.histogram import Histogram
from ...formats.record import Record
from ...methods.catalogue import unused_options
from ...options import DECLARATIONS, IMPLIED, MACHINE, OUTPUTS, Declaration
from .markup import Markup, table, tag

#: Options that do not shape the map, or that the page tells elsewhere.
UNTOLD_GROUPS = (IMPLIED, MACHINE, OUTPUTS)
FILE_KINDS = ("file", "region", "polygons", "examples")
CHART_WIDTH, CHART_HEIGHT, AXIS = 290, 170, 40


def appendix(record: Record, evidence: Markup) -> Markup:
    decision, inputs = record.decision, record.inputs
    steps = [
        (title, ", ".join(image.bands), " ".join(image.steps))
        for title, image in (("Before", inputs.pre), ("After", inputs.post))
    ]
    figures = (
        (evidence, f"Evidence of change ({decision.unit}), from purple, low, to yellow, high."),
        (
            _chart(record.histogram, decision.threshold, record.target.colour),
            "Pixels by evidence, on a logarithmic scale.",
        ),
    )
    return tag(
        "div",
        tag("h2", "Appendix: method and options"),
        tag(
            "p",
            f"The map was made on {record.created[:10]} by COMIC {record.versions['comic']}, with "
            f"its method “{record.method}”. COMIC learns from the two images how they relate, and "
            "measures how far each place differs from that. The threshold on that evidence is "
            f"{decision.threshold:.3g}.",
        ),
        tag(
            "div",
            *(tag("figure", figure, tag("figcaption", text)) for figure, text in figures),
            class_="pair",
        ),
        _part("Options used", tag("dl", *_options(record))),
        _part("Preparation", table(("Image", "Bands used", "What was done"), steps)),
        class_="appendix",
    )


def _part(title: str, *content: Markup) -> Markup:
    return tag("section", tag("h3", title), *content)


def _options(record: Record) -> list[Markup]:
    unused = unused_options(record.chosen_options())
    return [
        tag("div", tag("dt", option.label), tag("dd", _value(option, record.options[option.name])))
        for option in DECLARATIONS
        if record.options.get(option.name) is not None
        and option.group not in UNTOLD_GROUPS
        and option.name not in unused
    ]


def _value(option: Declaration, value: Any) -> str:
    # The analyst's folders are no business of the client's.
    return re.split(r"[/\\]", str(value))[-1] if option.kind in FILE_KINDS else _figure(value, 10)


def _figure(value: Any, digits: int) -> str:
    if isinstance(value, (list, tuple)):
        return ", ".join(_figure(item, digits) for item in value)
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _chart(histogram: Histogram, threshold: float, colour: str) -> Markup:
    counts = histogram.bars()
    bar, tallest = CHART_WIDTH / len(counts), math.log1p(max(1, *counts))
    share = (threshold - histogram.low) / (histogram.high - histogram.low)
    mark = min(max(share, 0.0), 1.0) * CHART_WIDTH

    def top(pixels: float) -> float:
        return CHART_HEIGHT * (1 - math.log1p(pixels) / tallest)

    def bars(first: int, end: int, fill: str) -> Markup:
        steps = "".join(f"V{top(pixels):.1f}h{bar:.3f}" for pixels in counts[first:end])
        return tag("path", d=f"M{first * bar:.1f} {CHART_HEIGHT}{steps}V{CHART_HEIGHT}z", fill=fill)

    split, base = round(mark / bar), CHART_HEIGHT + 14
    decades = range(1, len(str(max(counts))))
    return tag(
        "svg",
        bars(0, split, "#8a94a0"),
        bars(split, len(counts), colour),
        tag("path", d=f"M0 0V{CHART_HEIGHT}H{CHART_WIDTH}M{mark:.1f} 0V{CHART_HEIGHT}",
            fill="none", stroke="currentColor"),
        *(tag("text", _power(n), x=-4, y=top(10**n) + 4, text_anchor="end") for n in decades),
        tag("text", f"{histogram.low:.3g}", y=base),
        tag("text", f"{histogram.high:.3g}", x=CHART_WIDTH, y=base, text_anchor="end"),
        tag("text", "threshold", x=min(mark, CHART_WIDTH - 25.0), y=-5, text_anchor="middle"),
        viewBox=f"{-AXIS} -18 {CHART_WIDTH + AXIS + 2} {CHART_HEIGHT + 36}",
        role="img",
        aria_label="Histogram",
    )  # fmt: skip


def _power(exponent: int) -> str:
    return f"{10 ** (exponent % 3)}{('', 'k', 'M', 'G')[exponent // 3]}"
