"""Finding the field that says which features changed, and reading its values."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, Optional

from ..errors import InputError
from .tables import plain_name

CHANGED = {"1", "255", "yes", "y", "true", "t", "change", "changed", "flood", "flooded", "positive"}
CHANGED |= {"ja", "oui", "si", "sí", "sim", "wahr", "vrai", "verdadero"}
UNCHANGED = {"0", "no", "n", "false", "f", "unchanged", "same", "stable", "dry", "negative"}
UNCHANGED |= {"nein", "non", "não", "falsch", "faux", "falso"}
NEGATED = r"(no|not|non|un)(changed?|flood(ed)?)"
BLANK = {"", "null", "na", "nan"}
#: Names that a class field has, the likeliest first.
CLASS_NAMES = (
    r"(is|has)?changed?",
    r"(is)?flood(ed)?|(change|ref|reference)?(class|label)(id|name|value|code)?|(ground)?truth"
    r"|ref(erence)?|dn|gridcode",
)
#: Running numbers, which for two features are 0 and 1 too.
IDENTIFIERS = r"(f|o|object|ogcf)?id|cat|index|no|nr|num(ber)?|patch"
#: QGIS and KML add these, with values that look like classes.
HOUSEKEEPING = {"tessellate", "extrude", "visibility", "draworder"}
#: As `field`, it says that every feature is changed ground.
NO_FIELD = "none"
#: A field with more values than this holds no classes, so the rest need no look.
MOST_VALUES = 300

Classes = list[Optional[bool]]
Columns = Mapping[str, Sequence[Any]]


def classify(columns: Columns, field: str | None, of: str) -> tuple[str | None, Classes | None]:
    """The class field, and whether each feature changed (None where blank); Nones without one.

    `field` is a name, or `name=value,value` with the values that mean changed.
    """
    if not field or not field.strip():
        found = _find_field(columns, of)
        return found, _classes(found, columns[found], of) if found else None
    name, listed = field, ""
    if field not in columns:
        name, _, listed = field.partition("=")
    matches = [n for n in columns if n == name] or [n for n in columns if _word(n) == _word(name)]
    if not matches:
        if field.strip().lower() == NO_FIELD:
            return None, None
        raise InputError(f"The {of} has no field '{name}'. Choose from: {field_list(columns)}.")
    name, values = matches[0], columns[matches[0]]
    if not listed:
        return name, _classes(name, values, of)
    changed, words = {_word(value) for value in listed.split(",")}, _words(values)
    if not changed & set(words.values()):
        raise InputError(
            f"No feature of the {of} has {listed} in '{name}'. Choose from: {_some(values)}."
        )
    meanings = {value: None if word in BLANK else word in changed for value, word in words.items()}
    return name, [meanings[value] for value in values]


def field_list(columns: Columns) -> str:
    return ", ".join(columns) or "(it has no fields)"


def _find_field(columns: Columns, of: str) -> str | None:
    words = {name: set(map(_word, _distinct(values))) - BLANK for name, values in columns.items()}
    meanings = {name: {_meaning(word) for word in found} for name, found in words.items()}
    likeliest, likely = (
        [name for name in columns if words[name] and re.fullmatch(pattern, plain_name(name))]
        for pattern in CLASS_NAMES
    )
    two_classes = [
        name
        for name in columns
        if meanings[name] == {True, False}
        and not re.fullmatch(IDENTIFIERS, plain_name(name))
        and plain_name(name) not in HOUSEKEEPING
    ]
    for candidates in (
        [name for name in likeliest if None not in meanings[name] or len(words[name]) > 1],
        [name for name in likely if name in two_classes],
        two_classes,
        # Several classes that cannot be read, which `_classes` then asks about.
        [name for name in likely if len(words[name]) > 1],
        [name for name in columns if None in meanings[name] and _says_unchanged(words[name])],
        [name for name in likely if None not in meanings[name]],
    ):
        if len(candidates) > 1:
            raise InputError(
                f"The {of} has several fields that could hold its classes: "
                f"{', '.join(candidates)}. Name the one to use as the class field."
            )
        if candidates:
            return candidates[0]
    return None


def _says_unchanged(words: set[str]) -> bool:
    return any(re.fullmatch(NEGATED, word) for word in words)


def _classes(name: str, values: Sequence[Any], of: str) -> Classes:
    words = _words(values)
    # As in a reference raster, 255 beside 1 is not labelled.
    blank = BLANK | ({"255"} if "1" in words.values() else set())
    unclear = [v for v, word in words.items() if word not in blank and _meaning(word) is None]
    if unclear:
        raise InputError(
            f"The field '{name}' of the {of} holds {_some(values)}, so it is unclear what changed. "
            f"Use 1 and 0 or yes and no, or give the class field as '{name}={_text(unclear[0])}' "
            "with the values that mean changed."
        )
    meanings = {value: None if word in blank else _meaning(word) for value, word in words.items()}
    return [meanings[value] for value in values]


def _distinct(values: Sequence[Any]) -> list[Any]:
    found: dict[Any, None] = {}
    for start in range(0, len(values), 10 * MOST_VALUES):
        found |= dict.fromkeys(values[start : start + 10 * MOST_VALUES])
        if len(found) > MOST_VALUES:
            break
    return list(itertools.islice(found, MOST_VALUES))


def _words(values: Sequence[Any]) -> dict[Any, str]:
    return {value: _word(value) for value in dict.fromkeys(values)}


def _meaning(word: str) -> bool | None:
    if word in UNCHANGED or re.fullmatch(NEGATED, word):
        return False
    return True if word in CHANGED else None


def _text(value: Any) -> str:
    text = "" if value is None else str(value).strip()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)


def _word(value: Any) -> str:
    text = _text(value)
    return text if re.fullmatch(r"-?\d*[.,]?\d+", text) else plain_name(text)


def _some(values: Sequence[Any]) -> str:
    distinct = sorted({" ".join(_text(value).split())[:30] for value in _distinct(values)} - {""})
    return ", ".join(distinct[:8]) + (", …" if len(distinct) > 8 else "")
