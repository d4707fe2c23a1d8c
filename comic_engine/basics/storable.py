"""Turning fitted dataclasses into JSON and plain arrays, and back, without pickle."""

from __future__ import annotations

import dataclasses
import io
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

Class = TypeVar("Class", bound=type)

_CLASSES: dict[str, type] = {}
_SHAPES: dict[str, Mapping[str, str]] = {}


def stored(tag: str, /, **shapes: str) -> Callable[[Class], Class]:
    """Allow a dataclass in saved models. The tag and field names are part of the format.

    `shapes` gives a field's axes as letters, such as "kf". Loading checks that axes with the
    same letter are as long as each other.
    """

    def register(cls: Class) -> Class:
        _CLASSES[tag], _SHAPES[tag] = cls, shapes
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
    """Undo `encode`. A number that is not finite, or a misshapen array, is a `ValueError`."""
    if isinstance(value, list):
        return [decode(item, arrays) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("a number is not finite")
    if not isinstance(value, dict):
        return value
    if "$array" in value:
        array = arrays[value["$array"]]
        if array.dtype.kind not in "fiub" or not np.isfinite(array).all():
            raise ValueError("an array is not finite")
        return array
    content = {key: decode(item, arrays) for key, item in value.items() if key != "$type"}
    if "$type" not in value:
        return content
    _check_shapes(content, _SHAPES[value["$type"]])
    return _CLASSES[value["$type"]](**content)


def _check_shapes(content: Mapping[str, Any], shapes: Mapping[str, str]) -> None:
    lengths: dict[str, int] = {}
    for name, axes in shapes.items():
        if content.get(name) is None:
            continue
        shape = np.shape(content[name])
        if len(shape) != len(axes) or any(
            lengths.setdefault(axis, length) != length for axis, length in zip(axes, shape)
        ):
            raise ValueError(f"{name} has the wrong shape")
