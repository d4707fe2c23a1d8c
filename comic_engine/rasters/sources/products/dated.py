"""Choosing one date of a cube or a catalogue, by a name such as `cube.nc#2023-07-01`."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from ....errors import InputError

MARK = "#"


def split_choice(name: str) -> tuple[str, str]:
    """The container, and the date or the number after its mark."""
    found = re.fullmatch(rf"(.+){MARK}([\d-]+)", name, re.S)
    if (
        found
        and not os.path.exists(name)
        and (os.path.exists(found[1]) or re.match("/vsi|http", name))
    ):
        return found[1], found[2]
    return name, ""


def numbered(path: str, count: int) -> list[str]:
    return [f"{path}{MARK}{number}" for number in range(1, count + 1)]


def choose(name: str, dates: Sequence[str], label: str) -> list[str]:
    """The numbered names of the chosen date's scenes. A scene's date may be empty."""
    path, choice = split_choice(name)
    names, offered = numbered(path, len(dates)), choices(dates)
    chosen = [own for own, date in zip(names, dates) if own == name or (choice and date == choice)]
    if chosen or (not choice and len(offered) == 1):
        return chosen or names
    listed = ", ".join(offered if len(offered) < 9 else [*offered[:4], "…", *offered[-4:]])
    fault = f"has no image {choice}, but these" if choice else "holds several dates"
    raise InputError(
        f"The {label} '{path}' {fault}: {listed}. Name one, as in '{path}{MARK}{offered[-1]}'."
    )


def choices(dates: Sequence[str]) -> list[str]:
    """What may follow the mark."""
    return list(dict.fromkeys(date or str(number) for number, date in enumerate(dates, 1)))
