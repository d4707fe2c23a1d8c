"""The kinds of value that options take. Each parser accepts text or the Python value."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Callable, Sequence
from typing import Any


def _items(value: Any) -> Sequence[Any]:
    if isinstance(value, str):
        return [item for item in re.split(r"[,;\s]+", value) if item]
    return [value] if isinstance(value, numbers.Real) else list(value)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not math.isfinite(float(value)):
        raise ValueError(value)
    return float(value)


def _integer(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError(value)
    return int(float(value))


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(value)
    return value


def _bands(value: Any) -> tuple[int, ...] | None:
    bands: list[int] = []
    for item in _items(value):
        first, _, last = str(item).partition("-")
        start, end = _integer(first), _integer(last or first)
        if not 1 <= start <= end <= 65535:
            raise ValueError(value)
        bands += range(start, end + 1)
    return tuple(dict.fromkeys(bands)) or None


def _ranges(value: Any) -> tuple[tuple[float, float], ...] | None:
    ranges = []
    for item in _items(value):
        limits = item.split(":") if isinstance(item, str) else _items(item)
        low, high = float(limits[0]), float(limits[-1])
        if len(limits) > 2 or low > high:
            raise ValueError(value)
        ranges.append((low, high))
    return tuple(ranges) or None


def codes(text: str) -> tuple[tuple[tuple[float, float], ...], list[int]]:
    """The ranges of values, and the bits, in a list such as "2,8:11,bit3"."""
    items = _items(re.sub(r"bit\s+", "bit", text.lower()))
    bits = [_integer(item[3:]) for item in items if item.startswith("bit")]
    ranges = _ranges([item for item in items if not item.startswith("bit")]) or ()
    if not items or not all(0 <= bit < 32 for bit in bits):
        raise ValueError(text)
    return ranges, bits


def _codes(value: Any) -> str:
    text = value.strip() if isinstance(value, str) else ",".join(map(str, _items(value)))
    codes(text)
    return text


def _band_codes(value: Any) -> str:
    band, _, listed = str(value).rpartition("=")
    if not band.strip():
        raise ValueError(value)
    return f"{band.strip()}={_codes(listed)}"


def _box(value: Any) -> tuple[float, ...]:
    left, bottom, right, top = (_number(item) for item in _items(value))
    if left >= right or bottom >= top:
        raise ValueError(value)
    return left, bottom, right, top


#: For each kind: its parser, and how a refusal describes a good value.
KINDS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "choice": (str, "one of"),
    "integer": (_integer, "a whole number"),
    "number": (_number, "a number"),
    "switch": (_switch, "true or false"),
    "text": (str, "text"),
    "file": (os.fspath, "a path"),
    "polygons": (os.fspath, "the path of a polygon layer"),
    "region": (os.fspath, "the path of a raster or polygon layer"),
    "examples": (os.fspath, "the path of a point or polygon layer"),
    "bands": (_bands, "band numbers counted from 1, such as 2-4,8"),
    "ranges": (_ranges, "values or ranges, such as -9999 or 0,250:255"),
    "codes": (_codes, "values, ranges or bits, such as 2,3 or 0:0.6 or bit3"),
    "band codes": (_band_codes, "a band's name or number and its values, such as QA=2,3"),
    "box": (_box, "xmin,ymin,xmax,ymax"),
}
