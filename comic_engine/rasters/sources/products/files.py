"""The files of a delivery, whether they lie in a folder, a zip or a tar."""

from __future__ import annotations

import html
import os
import re

from osgeo import gdal

from ....basics.gdal_support import leaving_no_index, quiet
from ....errors import InputError
from ....vectors.tables import read_text
from ..gdal_dataset import is_remote

ARCHIVES = {".zip": "/vsizip/", ".tar": "/vsitar/", ".tar.gz": "/vsitar/", ".tgz": "/vsitar/"}
MOST_BYTES, CHUNK = 200_000_000, 1_000_000


def as_folder(path: str) -> str | None:
    """The name under which GDAL lists a folder or an archive; None for any other file."""
    if os.path.isdir(path):
        return path
    prefix = next((ARCHIVES[end] for end in ARCHIVES if path.lower().endswith(end)), None)
    if os.path.isfile(path):
        return prefix and prefix + path
    if not path.startswith(tuple(ARCHIVES.values())):
        return None
    if names_in_folder(path):
        return path.rstrip("/")
    return f"{prefix}{{{path}}}" if prefix and is_file(path) else None


def is_file(path: str) -> bool:
    """Also inside an archive."""
    status = None
    with quiet(), leaving_no_index():
        status = gdal.VSIStatL(path)
    return status is not None and not status.IsDirectory()


def find(folder: str, pattern: str) -> list[str]:
    """The paths whose parts match those of `pattern`, each a regular expression, in any case."""
    first, _, rest = pattern.partition("/")
    names = [name for name in names_in_folder(folder) if re.fullmatch(first, name, re.I)]
    paths = [f"{folder}/{name}" for name in names]
    return [found for path in paths for found in find(path, rest)] if rest else paths


def on_disk(path: str) -> str:
    """The file itself, or the archive or the container that holds it."""
    inner = re.search(
        r"/vsi(?:zip|tar)/\{?(?!\{|/vsi)(.+?\.(?:zip|tar|tar\.gz|tgz))(?:[/}\"]|$)", path, re.I
    )
    inner = inner or re.match(r'\w{2,}:(?:\w+:)?"(.+?)"', path)
    return inner[1] if inner else path


def read_file(path: str) -> str:
    parts: list[bytes] = []
    with quiet(), leaving_no_index():
        handle = gdal.VSIFOpenL(path, "rb")
        if handle is not None:
            while len(parts) < MOST_BYTES / CHUNK and (part := gdal.VSIFReadL(1, CHUNK, handle)):
                parts.append(bytes(part))
            gdal.VSIFCloseL(handle)
    if not parts and is_remote(path):
        link = re.sub(r"^/vsicurl\w*/", "", path)
        raise InputError(f"'{link}' does not respond. Check the link and the connection.")
    if not parts:
        raise InputError(f"'{path}' is missing, empty or unreadable. Restore it from the product.")
    return read_text(b"".join(parts))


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
            f"'{path}' has '{text[:30]}' instead of a number. Correct it, or give the band files."
        ) from None


def names_in_folder(folder: str) -> list[str]:
    names = None
    with quiet(), leaving_no_index():
        names = gdal.ReadDir(folder)
    # macOS adds hidden twins to archives and to shared drives.
    return sorted(name for name in names or () if not name.startswith((".", "__MACOSX")))
