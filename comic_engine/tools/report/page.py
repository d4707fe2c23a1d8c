"""The report's HTML. Everything that comes from a record passes through `_text`."""

from __future__ import annotations

import base64
import html
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ...basics.colours import CHANGED_COLOUR
from ...detection.scoring import Job
from ...formats.histogram import Histogram
from ...formats.record import Record
from ...options import DECLARATIONS
from ...progress import Report
from .pictures import png, run_pictures

STYLE = """
:root { color-scheme: light dark }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em }
.pictures { display: grid; grid-template-columns: 1fr 1fr; gap: 1em }
figure { margin: 0 } img, svg { width: 100% } figcaption, td { overflow-wrap: break-word }
.summary { font-size: 1.25em } .warning { border-left: 4px solid #e69f00; padding-left: .8em }
table { border-collapse: collapse } svg text { fill: currentColor; font-size: 12px }
th, td { text-align: left; vertical-align: top; padding: .2em 1.2em .2em 0;
         border-bottom: 1px solid #8884 }
"""


def render_report(record: Record, job: Job, difference: Path, change: Path, report: Report) -> str:
    histogram, decision = record.histogram, record.decision
    pre, post = record.inputs.pre, record.inputs.post
    captions = {
        "Before": pre.name,
        "After": post.name,
        "Difference": f"{decision.unit}, low in purple and high in yellow",
        "Change": "changed ground in red",
    }
    figures = "".join(
        f'<figure><img alt="{title}" src="data:image/png;base64,'
        f'{base64.b64encode(png(picture)).decode()}">'
        f"<figcaption><b>{title}</b>: {_text(captions[title])}</figcaption></figure>"
        for title, picture in run_pictures(job, difference, change, histogram, report).items()
    )
    inputs = [
        (title, image.name, " ".join(image.steps))
        for title, image in (("Before", pre), ("After", post))
    ]
    options = [(option.label, record.options.get(option.name)) for option in DECLARATIONS]
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Change from {_text(pre.name)} to {_text(post.name)}</title>
<style>{STYLE}</style></head><body>
<h1>Change report</h1>
<p class="summary">{_text(record.result.summary)}</p>
<p>Method {_text(record.method)}; {_text(record.grid.summary)}.
Made by COMIC {_text(record.versions["comic"])} on {_text(record.created[:10])}.</p>
{"".join(f'<p class="warning">{_text(warning)}</p>' for warning in record.warnings)}
<div class="pictures">{figures}</div>
<h2>Histogram of the difference map</h2>
{_chart(histogram, decision.threshold)}
<p>Pixels, on a logarithmic scale, by {_text(decision.unit)}.</p>
<h2>Inputs</h2>{_table(("Image", "Layer", "What was done"), inputs)}
<h2>Fitted copulas</h2>{_copulas(record)}
<h2>Options</h2>{_table(("Option", "Value"), [row for row in options if row[1] is not None])}
</body></html>
"""


def _text(value: Any) -> str:
    if isinstance(value, (list, tuple)):
        return ", ".join(map(_text, value))
    return html.escape(f"{value:.8g}" if isinstance(value, float) else str(value))


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [
        "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, group in (("th", [header]), ("td", rows))
        for row in group
    ]
    return f"<table>{''.join(lines)}</table>"


def _copulas(record: Record) -> str:
    copulas = record.copulas
    if not copulas:
        return "<p>This method fits none.</p>"
    keys = [key for key in copulas[0] if not key.endswith("_band")]
    rows = [
        [
            *(
                getattr(record.inputs, side).bands[copula[f"{side}_band"]]
                for side in ("pre", "post")
            ),
            *(round(copula[k], 3) if isinstance(copula[k], float) else copula[k] for k in keys),
        ]
        for copula in copulas
    ]
    return _table(["Before", "After", *(key.replace("_", " ").capitalize() for key in keys)], rows)


def _chart(histogram: Histogram, threshold: float) -> str:
    width, height = 768, 160
    bar, tallest = width / len(histogram.pixels), math.log1p(max(histogram.pixels))
    mark = min(max((threshold - histogram.low) / histogram.width * bar, 0), width)
    bars = "".join(
        f'<rect x="{index * bar:.1f}" y="{height - size:.1f}" width="{bar:.1f}" '
        f'height="{size:.1f}" fill="{CHANGED_COLOUR if index * bar >= mark else "#8a94a0"}"/>'
        for index, size in enumerate(height * math.log1p(n) / tallest for n in histogram.pixels)
    )
    labels = (
        (0, "start", f"{histogram.low:.3g}"),
        (mark, "middle", f"threshold {threshold:.3g}"),
        (width, "end", f"{histogram.high:.3g}"),
    )
    return (
        f'<svg viewBox="0 0 {width} {height + 20}" role="img" aria-label="Histogram" '
        f'shape-rendering="crispEdges">{bars}'
        f'<path d="M{mark:.1f} 0V{height}" stroke="currentColor"/>'
        + "".join(
            f'<text x="{x:.1f}" y="{height + 15}" text-anchor="{anchor}">{label}</text>'
            for x, anchor, label in labels
        )
        + "</svg>"
    )
