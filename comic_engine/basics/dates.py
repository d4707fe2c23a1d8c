"""When an image was taken, as far as its metadata or its name says."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from typing import Any

from .credentials import redact

#: Metadata keys in lower case without punctuation, the most telling first. Those for when a file
#: was made, such as TIFFTAG_DATETIME, are left out on purpose.
KEYS = (
    "acquisitiondate", "acquisitiondatetime", "dateacquired", "acquisitionstarttime",
    "acquisitiontime", "acquired", "productstarttime", "datatake1datatakesensingstart",
    "sensingtime", "sensingstart", "sensingdate", "imagingdate", "firstlinetime",
    "productscenerasterstarttime", "rangebeginningdate", "timecoveragestart", "systemtimestart",
    "nitfidatim", "startdatetime", "starttime", "datetime", "date",
)  # fmt: skip
MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
)  # fmt: skip

_YEAR = r"(?P<year>19[3-9]\d|20\d\d)"
_MONTH_NAMES = "|".join([*MONTHS, "sept", *(month[:3] for month in MONTHS)])
_MONTH = rf"(?<![a-z])(?P<month>{_MONTH_NAMES})(?![a-z])"
_GAP = r"[-_./ ]"
_FORMS = [
    re.compile(rf"(?<!\d){form}(?!\d)", re.IGNORECASE | re.ASCII)
    for form in (
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:\d{{4}}|\d{{6}})?",
        rf"{_YEAR}(?P<gap>[-_./: ])(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?)",
        rf"{_YEAR}{_GAP}?{_MONTH}{_GAP}?(?P<day>\d\d?)",
        rf"(?P<day>\d\d?){_GAP}?{_MONTH}{_GAP}?{_YEAR}",
        rf"{_MONTH}{_GAP}?(?P<day>\d\d?),?{_GAP}{_YEAR}",
        rf"(?P<first>\d\d?)(?P<gap>[-_./])(?P<second>\d\d?)(?P=gap){_YEAR}",
        # Days of the year: older Landsat scene ids, MODIS, AppEEARS and HLS.
        rf"(?:L[COTEM]\d{{7}}|(?<=\.)A|doy|T\d\d[A-Z]{{3}}\.){_YEAR}(?P<ordinal>\d{{3}})",
    )
]
#: A product's folder or archive dates the files in it. Any other folder may be dated for a project.
_PRODUCT = re.compile(r"S[12][A-D]_|L[COTEM]0\d_L|.*\.(SAFE|data)$")


def acquisition_date(path: str, metadata: Mapping[str, Any] | None = None) -> datetime.date | None:
    """From the metadata, or else the file's name, or else the product that the file lies in."""
    *folders, name = re.split(r"[\\/]", redact(path).rstrip("\\/"))
    names = [name, *filter(_PRODUCT.match, reversed(folders))]
    return date_in_metadata(metadata or {}) or next(filter(None, map(date_in_name, names)), None)


def date_in_metadata(metadata: Mapping[str, Any]) -> datetime.date | None:
    """Keys match in any case and punctuation, and after a prefix such as NC_GLOBAL#."""
    values = {
        re.sub(r"[^a-z0-9]", "", key.lower().rpartition("#")[2]): str(value).strip()
        for key, value in metadata.items()
    }
    dates = (_from_epoch(values[key]) or date_in_name(values[key]) for key in KEYS if key in values)
    return next(filter(None, dates), None)


def date_in_name(name: str) -> datetime.date | None:
    """The first whole date, since products name their acquisition before their processing.

    03-04-2021 is none: it is March in one country and April in another.
    """
    name = redact(name)  # A signed link holds the dates between which it is valid.
    found = [(match.start(), _date(match)) for form in _FORMS for match in form.finditer(name)]
    return min(((start, date) for start, date in found if date), default=(0, None))[1]


def _date(match: re.Match[str]) -> datetime.date | None:
    parts = match.groupdict()
    year = int(parts["year"])
    if "ordinal" in parts:
        date = datetime.date(year, 1, 1) + datetime.timedelta(int(parts["ordinal"]) - 1)
        return date if date.year == year else None
    if "first" in parts:
        month, day = sorted((int(parts["first"]), int(parts["second"])))
        if month != day <= 12:
            return None
    else:
        month, day = _month(parts["month"]), int(parts["day"])
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return 1 + [month[:3] for month in MONTHS].index(text[:3].lower())


def _from_epoch(text: str) -> datetime.date | None:
    """Earth Engine counts milliseconds since 1970."""
    if not re.fullmatch(r"1\d{12}(\.0*)?", text):
        return None
    return datetime.date(1970, 1, 1) + datetime.timedelta(milliseconds=float(text))
