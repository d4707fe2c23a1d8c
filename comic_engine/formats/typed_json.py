"""Reading JSON into dataclasses, checking every value against its annotation."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

Record = TypeVar("Record")


class Mismatch(ValueError):
    """Names the place, such as `grid.rows`, and what is wrong there."""


def from_json(kind: type[Record], data: Any) -> Record:
    """Keys that the class lacks are ignored, and fields with a default may be absent."""
    built: Record = _build(kind, data, "")
    return built


def _build(kind: Any, value: Any, place: str) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if origin is Union:
        return None if value is None else _build(inner[0], value, place)
    if dataclasses.is_dataclass(kind) and isinstance(value, dict):
        return _build_record(kind, value, place)
    if origin is list and isinstance(value, (list, tuple)):
        return [_build(inner[0], item, place) for item in value]
    if origin is dict and isinstance(value, dict):
        return {key: _build(inner[1], item, f"{place}.{key}") for key, item in value.items()}
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return value
    if kind in (int, str, bool) and type(value) is kind:
        return value
    raise Mismatch(f"'{place[1:] or 'the content'}' has a value of the wrong kind")


def _build_record(kind: Any, value: dict[str, Any], place: str) -> Any:
    hints, content = get_type_hints(kind), {}
    for field in dataclasses.fields(kind):
        if field.name in value:
            within = f"{place}.{field.name}"
            content[field.name] = _build(hints[field.name], value[field.name], within)
        elif field.default is field.default_factory is dataclasses.MISSING:
            raise Mismatch(f"'{f'{place}.{field.name}'[1:]}' is missing")
    try:
        return kind(**content)
    except ValueError as error:
        raise Mismatch(f"'{place[1:]}' {error}".removeprefix("'' ")) from None
