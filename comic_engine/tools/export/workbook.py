"""An Excel workbook of one sheet. Its cells have types, so they suit any decimal mark.

GDAL's driver holds the whole sheet in memory, and fails in a folder with ".xlsx" in its name.
"""

from __future__ import annotations

import itertools
import math
import string
import zipfile
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...progress import Report
from .features import Features, writable

MOST_ROWS = 2**20 - 1
SCHEMAS = "http://schemas.openxmlformats.org"
MAIN = f'xmlns="{SCHEMAS}/spreadsheetml/2006/main"'
LINKS = f"{SCHEMAS}/officeDocument/2006/relationships"
CONTENT = "application/vnd.openxmlformats-"
BOOK, SHEET = "xl/workbook.xml", "xl/worksheets/sheet1.xml"
PROLOGUE = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'


def write_workbook(features: Features, path: Path, report: Report) -> None:
    if len(features.numbers) > MOST_ROWS:
        raise InputError(
            f"An Excel sheet cannot hold {len(features.numbers):,} rows. "
            "Export a CSV table, or remove the smallest patches first."
        )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in _fixed_parts(features.name).items():
            archive.writestr(name, PROLOGUE + content)
        with archive.open(SHEET, "w") as sheet:
            widths = f'<cols><col min="1" max="{len(features.fields)}" width="16"/></cols>'
            sheet.write(f"{PROLOGUE}<worksheet {MAIN}>{widths}<sheetData>".encode())
            sheet.write(_row(1, map(writable, features.fields)))
            for line, (_, row) in enumerate(features.rows(report), 2):
                sheet.write(_row(line, row.values()))
            sheet.write(b"</sheetData></worksheet>")


def _row(line: int, values: Iterable[Any]) -> bytes:
    cells = [
        f'<c r="{column}{line}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        if isinstance(value, str)
        else f'<c r="{column}{line}"><v>{value:{"d" if type(value) is int else ".11g"}}</v></c>'
        for column, value in zip(_column_names(), values)
        if value is not None and (isinstance(value, str) or math.isfinite(value))
    ]
    return f'<row r="{line}">{"".join(cells)}</row>'.encode()


def _column_names() -> Iterator[str]:
    for length in itertools.count(1):
        yield from map("".join, itertools.product(string.ascii_uppercase, repeat=length))


def _fixed_parts(title: str) -> dict[str, str]:
    def link(kind: str, target: str) -> str:
        return (
            f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">'
            f'<Relationship Id="rId1" Type="{LINKS}/{kind}" Target="{target}"/></Relationships>'
        )

    parts = "".join(
        f'<Override PartName="/{name}" '
        f'ContentType="{CONTENT}officedocument.spreadsheetml.{kind}+xml"/>'
        for name, kind in ((BOOK, "sheet.main"), (SHEET, "worksheet"))
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{CONTENT}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{parts}</Types>',
        "_rels/.rels": link("officeDocument", BOOK),
        "xl/_rels/workbook.xml.rels": link("worksheet", SHEET.removeprefix("xl/")),
        BOOK: f'<workbook {MAIN} xmlns:r="{LINKS}"><sheets>'
        f'<sheet name="{title}" sheetId="1" r:id="rId1"/></sheets></workbook>',
    }
