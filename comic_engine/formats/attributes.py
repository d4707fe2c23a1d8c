"""The user's own fields on an example, as plain values that survive JSON."""

from __future__ import annotations

import json
import math
from typing import Any, Union

#: The field that says whether the ground changed.
CLASS_FIELD = "change"
Value = Union[int, float, str]


def attributes_of(feature: Any) -> dict[str, Value]:
    """The fields of an OGR feature that are filled in, but for its class. Dates become text."""
    found: dict[str, Value] = {}
    for index, name in enumerate(feature.keys()):
        if name.lower() == CLASS_FIELD or not feature.IsFieldSetAndNotNull(index):
            continue
        value = feature.GetField(index)
        if isinstance(value, (list, dict)):
            found[name] = json.dumps(value)
        elif not isinstance(value, (int, float)):
            found[name] = feature.GetFieldAsString(index).encode(errors="replace").decode()
        elif math.isfinite(value):
            found[name] = value
    return found
