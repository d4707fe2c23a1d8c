"""Reading a text table of places, as spreadsheets and people save them."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from osgeo import ogr

from ..basics.gdal_support import quiet
from ..errors import InputError

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
#: Pairs of column names, and whether they say that the values are degrees.
COORDINATES = (
    (r"(point|coord)?x(coord(inate)?)?|east(ing)?", r"(point|coord)?y(coord(inate)?)?|north(ing)?",
     False),
    (r"(decimal)?(lon|long|lng|longitude)(dd|deg)?", r"(decimal)?(lat|latitude)(dd|deg)?", True),
)  # fmt: skip
SHAPE_COLUMN = r"wkt|wktgeom|geom|geometry|thegeom|shape"
HEADER_SEARCH_ROWS = 20
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Table:
    shapes: list[ogr.Geometry | None]
    columns: dict[str, list[str]]
    #: Whether the coordinates' names say longitude and latitude.
    degrees: bool


def read_text(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as the Western code page."""
    marked = [encoding for mark, encoding in BYTE_ORDER_MARKS if data.startswith(mark)]
    if not marked and b"\0" in data[:2]:
        marked = ["utf-16-le" if data[0] else "utf-16-be"]
    try:
        text = data.decode(marked[0] if marked else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").strip("\0\x1a")


def read_table(path: str, label: str) -> Table:
    try:
        text = read_text(Path(path).read_bytes())
    except OSError:
        raise InputError(f"The {label} '{path}' cannot be opened. Check the path.") from None
    for separator in ",;\t| ":
        try:
            reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        for index, (_, header) in enumerate(rows[:HEADER_SEARCH_ROWS]):
            places, degrees = _place_columns(header)
            if places:
                body = [
                    (line, row)
                    for line, row in rows[index + 1 :]
                    if any(row) and row != header and not re.match(r"#( |$)", row[0])
                ]
                return _table(header, body, places, degrees, f"{label} '{path}'")
    raise InputError(
        f"The {label} '{path}' has no columns of coordinates. "
        "Name them x and y, or lon and lat, in a header row."
    )


def plain_name(name: str) -> str:
    """A column's name without case, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _place_columns(header: list[str]) -> tuple[list[int], bool]:
    def find(pattern: str) -> list[int]:
        return [i for i, name in enumerate(header) if re.fullmatch(pattern, plain_name(name))][:1]

    # Longitude and latitude come first, since they need no guess at the CRS.
    for east, north, degrees in reversed(COORDINATES):
        if find(east) and find(north):
            return find(east) + find(north), degrees
    return (find(SHAPE_COLUMN) if len(header) > 1 else []), False


def _table(
    header: list[str], body: list[tuple[int, list[str]]], places: list[int], degrees: bool, of: str
) -> Table:
    shapes, rows = [], []
    for line, row in body:
        if any(row[len(header) :]):
            raise InputError(
                f"Line {line} of the {of} has more values than the header has names. "
                "Put quotes around values that hold the separator, such as a decimal comma."
            )
        rows.append(row + [""] * (len(header) - len(row)))
        cells = [rows[-1][index] for index in places]
        if not any(cells):
            # Such as a row of totals, whose values are no classes.
            rows[-1] = [""] * len(header)
        shapes.append(_shape(cells) if any(cells) else None)
        if any(cells) and shapes[-1] is None:
            raise InputError(
                f"Line {line} of the {of} has '{' '.join(cells)[:60]}' as its place. "
                "Give coordinates as plain decimal numbers."
            )
    columns = {
        name: [row[index] for row in rows]
        for index, name in enumerate(header)
        if name and index not in places
    }
    return Table(shapes, columns, degrees)


def _shape(cells: list[str]) -> ogr.Geometry | None:
    shape = None
    with quiet():
        text = cells[0] if len(cells) == 1 else f"POINT({_number(cells[0])} {_number(cells[1])})"
        shape = ogr.CreateGeometryFromWkt(text)
    return shape


def _number(cell: str) -> str:
    """With a decimal point and no grouping; '?' if it is no number."""
    text = re.sub(r"[\s'’°]", "", unicodedata.normalize("NFKC", cell)).replace("−", "-")
    marks = re.findall(r"[.,]", text)
    # The last mark is the decimal one, unless it is repeated.
    decimal = marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
    text = re.sub(r"[.,]", lambda mark: "." if mark[0] == decimal else "", text)
    return (
        repr(float(text)) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else "?"
    )
