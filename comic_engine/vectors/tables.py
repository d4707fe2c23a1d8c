"""Reading a text table of places, as spreadsheets and people save them."""

from __future__ import annotations

import codecs
import contextlib
import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr

from ..basics.gdal_support import quiet
from ..errors import InputError
from .feature_list import FeatureList, place_of

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
#: Pairs of column names, and whether they say that the values are degrees.
COORDINATES = (
    (r"(point|coord)?x(coord(inate)?)?|east(ing)?", r"(point|coord)?y(coord(inate)?)?|north(ing)?",
     False),
    (r"(decimal)?(lon|long|lng|longitude)(dd|deg)?", r"(decimal)?(lat|latitude)(dd|deg)?", True),
)  # fmt: skip
SHAPE_COLUMN = r"wkt|wktgeom|geom|geometry|thegeom|shape"
HEADER_SEARCH_ROWS = 20
#: A table is held in memory, at several times its size.
MOST_BYTES = 300_000_000
CHUNK_ROWS = 500
#: How spreadsheets name a row of sums or means.
SUMMARY = re.compile(
    r"\n(grand |sub-?)?(tot(al|als|ale|aal)|sum|summe|somme|suma|somma|soma|gesamt\w*|average|avg"
    r"|mean|moyenne|mittelwert|promedio|m[eé]dia|count|итого|合计|合計)\b",
    re.IGNORECASE,
)
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Table(FeatureList):
    #: Whether the coordinates' names say longitude and latitude.
    degrees: bool
    #: The line that each row ends on.
    lines: np.ndarray


def read_text(data: bytes) -> str:
    """Decode by the byte-order mark, else as UTF-8, else in the code page that Excel saves in.

    That is Windows' own, "mbcs". Elsewhere the Western one is the best guess.
    """
    marked = [encoding for mark, encoding in BYTE_ORDER_MARKS if data.startswith(mark)]
    if not marked and b"\0" in data[:2]:
        marked = ["utf-16-le" if data[0] else "utf-16-be"]
    try:
        text = data.decode(marked[0] if marked else "utf-8-sig")
    except UnicodeDecodeError:
        try:
            text = data.decode("mbcs")
        except (LookupError, UnicodeDecodeError):
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").strip("\0\x1a")


def read_table(path: str, label: str) -> Table:
    try:
        if Path(path).stat().st_size > MOST_BYTES:
            raise InputError(
                f"The {label} '{path}' is over the limit of {MOST_BYTES // 10**6} MB for a table. "
                "Give a sample of its rows, or convert it to a raster."
            )
        text = read_text(Path(path).read_bytes())
    except OSError:
        raise InputError(f"The {label} '{path}' cannot be opened. Check the path.") from None
    for separator in ",;\t| ":
        reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
        try:
            for row in itertools.islice(reader, HEADER_SEARCH_ROWS):
                header = [cell.strip() for cell in row]
                places, degrees = _place_columns(header)
                if places:
                    return _table(header, reader, places, degrees, f"{label} '{path}'")
        except csv.Error:
            continue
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


def _lines(text: str) -> Iterator[str]:
    """A part at a time, since StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _table(header: list[str], reader: Any, places: list[int], degrees: bool, of: str) -> Table:
    fields = {name: index for index, name in enumerate(header) if name and index not in places}
    # Tuples of text, unlike one long list, are not searched again and again for garbage.
    parts: dict[str, list[tuple[str, ...]]] = {name: [] for name in fields}
    others: dict[int, ogr.Geometry] = {}
    found, lines, titled = [np.empty((0, 2))], [np.empty(0, int)], [np.empty(0, bool)]
    count = 0
    for own_lines, cells in _chunks(header, reader, of):
        given = [cells[index] for index in places]
        points, shapes = _places(given)
        is_read = np.isfinite(points).all(axis=1)
        texts = [c for index, c in enumerate(cells) if not (index in places and is_read.all())]
        is_titled = np.any([is_read & False, *map(_is_title, texts)], axis=0)
        for row in np.flatnonzero(~is_read & ~is_titled).tolist():
            text = " ".join(column[row] for column in given).strip()
            if text and row not in shapes:
                raise InputError(
                    f"Line {own_lines[row]} of the {of} has '{text[:60]}' as its place. "
                    "Give coordinates as plain decimal numbers."
                )
        for name, index in fields.items():
            parts[name].append(tuple(map(str.strip, cells[index])))
        others |= {count + row: shape for row, shape in shapes.items()}
        count += len(points)
        found.append(points)
        lines.append(own_lines)
        titled.append(is_titled)
    points = np.concatenate(found)
    columns = {name: list(itertools.chain.from_iterable(own)) for name, own in parts.items()}
    points[_summaries(points, np.concatenate(titled))] = np.nan
    # The values in a row without a place, such as one of totals, are no classes.
    for row in set(np.flatnonzero(~np.isfinite(points).all(axis=1)).tolist()) - set(others):
        for values in columns.values():
            values[row] = ""
    return Table(points, others, columns, degrees, np.concatenate(lines))


def _chunks(header: list[str], reader: Any, of: str) -> Iterator[tuple[np.ndarray, list[Any]]]:
    """Some rows at a time: their lines, and their cells by column."""
    start = reader.line_num
    while rows := list(itertools.islice(reader, CHUNK_ROWS)):
        lines, start = start + 1 + np.arange(len(rows)), reader.line_num
        if lines[-1] != start:
            lines += np.cumsum(["".join(row).count("\n") for row in rows])
        cells = list(zip(*rows)) if set(map(len, rows)) == {len(header)} else [("",)]
        if "" in cells[0] or header[0] in cells[0] or "#" in "".join(cells[0]):
            tidy = {line: _tidied(row, header, line, of) for line, row in zip(lines.tolist(), rows)}
            lines = np.array([line for line, row in tidy.items() if row])
            cells = list(zip(*filter(None, tidy.values())))
        if cells:
            yield lines, cells


def _tidied(row: list[str], header: list[str], line: int, of: str) -> list[str]:
    """As long as the header; empty for a comment, a blank row or the header again."""
    row = [cell.strip() for cell in row]
    if not any(row) or row == header or re.match(r"#( |$)", row[0]):
        return []
    if any(row[len(header) :]):
        raise InputError(
            f"Line {line} of the {of} has more values than the header has names. "
            "Put quotes around values that hold the separator, such as a decimal comma."
        )
    return (row + [""] * len(header))[: len(header)]


def _is_title(cells: Sequence[str]) -> np.ndarray:
    if not SUMMARY.search("\n".join(["", *set(cells)])):
        return np.zeros(len(cells), bool)
    return np.array([bool(SUMMARY.match(f"\n{cell}")) for cell in cells])


def _summaries(points: np.ndarray, titled: np.ndarray) -> list[int]:
    """Rows of sums or means. A title alone does not make one, as a place may be called Total."""
    placed = np.isfinite(points).all(axis=1)
    plain = points[placed & ~titled]
    if not len(plain):
        return []
    low, high, mean = plain.min(axis=0), plain.max(axis=0), plain.mean(axis=0)
    margin = high - low + 0.2 * np.abs(mean)
    rows = [
        row
        for row in np.flatnonzero(placed & titled).tolist()
        if (np.abs(points[row] - mean) > margin).any()
        or (np.abs(points[row] - mean) <= (high - low) / 1000).all()
    ]
    # In any language, a last row that holds the sums of the others.
    if len(plain) > 3 and np.allclose(plain[-1], plain[:-1].sum(axis=0), rtol=1e-4, atol=0):
        rows.append(int(np.flatnonzero(placed & ~titled)[-1]))
    return rows


def _places(given: Sequence[Sequence[str]]) -> tuple[np.ndarray, dict[int, ogr.Geometry]]:
    """From two columns of numbers or one of WKT: the points, NaN if none, and the other shapes."""
    if len(given) == 2:
        return np.column_stack([_numbers(cells) for cells in given]), {}
    points, shapes = np.full((len(given[0]), 2), np.nan), {}
    with quiet():
        for row, text in enumerate(given[0]):
            with contextlib.suppress(RuntimeError):
                shape = ogr.CreateGeometryFromWkt(text.strip())
                if place := place_of(shape):
                    points[row] = place
                elif shape is not None:
                    shapes[row] = shape
    return points, shapes


def _numbers(cells: Sequence[str]) -> np.ndarray:
    """NaN for what is no number. Most tables need only the first, quick ways."""
    for forms in (cells, (cell.replace(",", ".") for cell in cells)):
        with contextlib.suppress(ValueError):
            return np.fromiter(map(float, forms), float, len(cells))
    return np.array([_number(cell) for cell in cells])


def _number(cell: str) -> float:
    text = re.sub(r"[\s'’°]", "", unicodedata.normalize("NFKC", cell)).replace("−", "-")
    marks = re.findall(r"[.,]", text)
    # The last mark is the decimal one, unless it is repeated.
    decimal = marks[-1] if marks and marks.count(marks[-1]) == 1 else ""
    text = re.sub(r"[.,]", lambda mark: "." if mark[0] == decimal else "", text)
    is_number = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text)
    return float(text) if is_number else np.nan
