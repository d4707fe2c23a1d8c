"""The one string that names an image: a raster, a product, or a set of single-band files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable

from .credentials import redact
from .paths import PathLike

#: Windows allows it in no file name.
SEPARATOR = "|"
#: What a user may pick as a product, besides its folder.
PRODUCT_PATTERNS = (
    "*.zip", "*.tar", "*.tar.gz", "*.tgz", "MTD_MSIL*.xml", "manifest.safe", "*_MTL.txt",
    "*_MTL.xml", "*_MTL.json", "*.dim",
)  # fmt: skip


def join_files(paths: Iterable[PathLike]) -> str:
    return SEPARATOR.join(os.fspath(path) for path in paths)


def split_files(name: str) -> list[str]:
    """The files of a set; any other name is returned as the only item."""
    parts = [part.strip() for part in name.split(SEPARATOR) if part.strip()]
    return [name] if os.path.exists(name) or name.startswith("<") or not parts else parts


def short_name(name: str) -> str:
    """What to call an image in a legend or a report."""
    paths = [os.path.normpath(redact(path)) for path in split_files(name)]
    names = [os.path.basename(path) for path in paths]
    if len(names) > 1:
        shared = re.sub(r"[\W_]*[^\W_]*$", "", os.path.commonprefix(names))
        return f"{shared} ({len(names)} files)" if shared else ", ".join(names)
    if re.fullmatch(r"MTD_MSIL\w+\.xml|manifest\.safe", names[0]):
        return os.path.basename(os.path.dirname(os.path.abspath(paths[0])))
    return names[0]
