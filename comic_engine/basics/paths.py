"""Paths as callers give them."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Union

PathLike = Union[str, "os.PathLike[str]"]


def same_file(first: PathLike, second: PathLike) -> bool:
    """Also through links. Names that are not files, such as subdatasets, compare as text."""
    try:
        return os.path.samefile(first, second)
    except (OSError, ValueError):
        return os.fspath(first) == os.fspath(second)


def full_path(path: PathLike) -> Path:
    """Absolute and without "..", which after a link leads elsewhere than it reads."""
    full = Path(path).absolute()
    return Path(os.path.realpath(full)) if ".." in full.parts else full


def absolute(path: str) -> str:
    """Anchor a relative path, also inside a subdataset or zip name, so others can open it."""
    if os.path.exists(path):
        return os.path.abspath(path)
    inner = re.match(
        r'(\w{2,}:"|/vsizip/|/vsitar/)(.+?(?=")|.+?\.(?:zip|tar\.gz|tar|tgz))(.*)', path
    )
    if inner and os.path.exists(inner[2]):
        return inner[1] + os.path.abspath(inner[2]) + inner[3]
    return path
