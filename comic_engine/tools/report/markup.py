"""Building HTML in which any text stays text, unless it is `Markup`."""

from __future__ import annotations

import html
from collections.abc import Collection, Iterable, Sequence


class Markup(str):
    """HTML that was built here, and is not escaped again."""


def joined(*parts: object) -> Markup:
    return Markup("".join(p if isinstance(p, Markup) else html.escape(str(p)) for p in parts))


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """In an attribute's name, an underscore stands for a hyphen, and one at the end is dropped."""
    settings = "".join(
        f" {key.rstrip('_').replace('_', '-')}="
        f'"{f"{value:.6g}" if isinstance(value, float) else html.escape(str(value))}"'
        for key, value in attributes.items()
    )
    ending = "" if name == "img" else f"{joined(*children)}</{name}>"
    return Markup(f"<{name}{settings}>{ending}")


def section(title: str, *children: object) -> Markup:
    return tag("section", tag("h2", title), *children)


def table(
    header: Sequence[object], rows: Iterable[Sequence[object]], numeric: Collection[int] = ()
) -> Markup:
    def line(name: str, cells: Sequence[object]) -> Markup:
        styles = [{"class_": "number"} if index in numeric else {} for index in range(len(cells))]
        return tag("tr", *(tag(name, cell, **style) for cell, style in zip(cells, styles)))

    head = tag("thead", line("th", header)) if header else ""
    return tag("table", head, tag("tbody", *(line("td", row) for row in rows)))


def bullets(lines: Iterable[str]) -> Markup:
    items = [tag("li", line) for line in lines]
    return tag("ul", *items) if items else joined()


def aside(*text: object) -> Markup:
    return tag("p", *text, class_="aside")


def swatch(colour: str) -> Markup:
    """A drawing, since browsers print no background colours by default."""
    box = tag("rect", x=0.5, y=0.5, width=11, height=11, fill=colour, stroke="#555")
    return tag("svg", box, viewBox="0 0 12 12", class_="swatch")
