"""The files of a delivery, whether they lie in a folder, a zip or a tar."""

from __future__ import annotations

import html
import os
import re

from osgeo import gdal

from ....basics.gdal_support import leaving_no_index, quiet
from ....errors import InputError
from ....vectors.tables import read_text

ARCHIVES = {".zip": "/vsizip/", ".tar": "/vsitar/", ".tar.gz": "/vsitar/", ".tgz": "/vsitar/"}
MOST_BYTES = 200_000_000


def as_folder(path: str) -> str | None:
    """The name under which GDAL lists a folder or an archive; None for any other file."""
    if os.path.isdir(path):
        return path
    if os.path.isfile(path):
        prefixes = [prefix for end, prefix in ARCHIVES.items() if path.lower().endswith(end)]
        return prefixes[0] + path if prefixes else None
    return path.rstrip("/") if path.startswith(tuple(ARCHIVES.values())) and _names(path) else None


def find(folder: str, pattern: str) -> list[str]:
    """The paths whose parts match those of `pattern`, each a regular expression, in any case."""
    first, _, rest = pattern.partition("/")
    names = [name for name in _names(folder) if re.fullmatch(first, name, re.I)]
    paths = [f"{folder}/{name}" for name in names]
    return [found for path in paths for found in find(path, rest)] if rest else paths


def on_disk(path: str) -> str:
    """The file itself, or the archive that holds it."""
    inner = re.match(r"/vsi(?:zip|tar)/(.+?\.(?:zip|tar|tar\.gz|tgz))(?:/|$)", path, re.I)
    return inner[1] if inner else path


def read_file(path: str) -> str:
    data = None
    with quiet(), leaving_no_index():
        status, handle = gdal.VSIStatL(path), gdal.VSIFOpenL(path, "rb")
        if handle is not None:
            data = gdal.VSIFReadL(1, min(status.size, MOST_BYTES), handle)
            gdal.VSIFCloseL(handle)
    if not data:
        raise InputError(f"'{path}' is missing, empty or unreadable. Download the product again.")
    return read_text(bytes(data))


def elements(xml: str, tag: str) -> list[str]:
    """The content of each element of this name. Products' metadata is too regular to need more."""
    found = re.findall(
        rf"<(?:\w+:)?(?:{tag})(?:\s[^>]*)?(?<!/)>(.*?)</(?:\w+:)?(?:{tag})>", xml, re.S
    )
    return [
        content.strip() if "<" in content else html.unescape(content.strip()) for content in found
    ]


def element(xml: str, tag: str) -> str:
    return next(iter(elements(xml, tag)), "")


def number(text: str, default: float, path: str) -> float:
    try:
        return float(text.strip() or default)
    except ValueError:
        raise InputError(
            f"'{path}' has '{text[:30]}' in place of a number. Download the product again."
        ) from None


def _names(folder: str) -> list[str]:
    names = None
    with quiet(), leaving_no_index():
        names = gdal.ReadDir(folder)
    # macOS adds hidden twins to archives and to shared drives.
    return sorted(name for name in names or () if not name.startswith((".", "__MACOSX")))
