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
    "box": (_box, "xmin,ymin,xmax,ymax"),
}
