"""A table for spreadsheets, in which users' text stays text."""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import Any

from ...progress import Report
from .features import Features

#: Text that a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
NOT_TAKEN_AS_TEXT = re.compile(
    r"[\t\r\n]|\s*([=+\-@＝＋－＠]|[\d\s.,:/%$€£()-]*\d([\d\s.,:/%$€£()-]|e[+-]?\d)*$|(true|false)\s*$)",
    re.IGNORECASE,
)
#: A spreadsheet set to another separator starts a cell here, whatever the quotes.
FORMULA_WITHIN = re.compile(r"(?<=[;\t\r\n])(?=[\s\"]*[=+\-@])")


def write_csv(features: Features, path: Path, report: Report) -> None:
    # Excel reads UTF-8 only after a byte-order mark.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        table = csv.writer(file)
        table.writerow(map(_cell, features.fields))
        table.writerows(map(_cell, row.values()) for _, row in features.rows(report))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return ("'" if NOT_TAKEN_AS_TEXT.match(value) else "") + FORMULA_WITHIN.sub("'", value)
    return f"{value:.11g}" if isinstance(value, float) else value
