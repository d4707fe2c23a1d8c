"""Paths as callers give them."""

from __future__ import annotations

import os
from typing import Union

PathLike = Union[str, "os.PathLike[str]"]


def same_file(first: PathLike, second: PathLike) -> bool:
    """Also through links. Names that are not files, such as subdatasets, compare as text."""
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return os.fspath(first) == os.fspath(second)
