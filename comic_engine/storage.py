"""Turning fitted dataclasses into JSON and plain arrays, and back, without pickle."""

from __future__ import annotations

import dataclasses
import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}


def stored(tag: str) -> Callable[[Class], Class]:
    """Allow a dataclass in saved models. The tag and field names are part of the format."""

    def register(cls: Class) -> Class:
        _CLASSES[tag] = cls
        return cls

    return register


def save_arrays(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Through memory: on a full disk, NumPy's own writer leaves a zip that fails again later."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    path.write_bytes(buffer.getvalue())


def encode(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Return JSON data, and add to `arrays` those that it refers to."""
    if isinstance(value, np.ndarray):
        key = f"array_{len(arrays)}"
        arrays[key] = value
        return {"$array": key}
    if dataclasses.is_dataclass(value):
        tag = next(tag for tag, cls in _CLASSES.items() if cls is type(value))
        content = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"$type": tag, **encode(content, arrays)}
    if isinstance(value, dict):
        return {key: encode(item, arrays) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [encode(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def decode(value: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "$array" in value:
        return arrays[value["$array"]]
    content = {key: decode(item, arrays) for key, item in value.items() if key != "$type"}
    return _CLASSES[value["$type"]](**content) if "$type" in value else content
