"""Error handling and settings for GDAL that leave the host process as it was."""

from __future__ import annotations

import contextlib
import textwrap
import threading
from collections.abc import Callable, Iterator
from typing import Any

from osgeo import gdal, osr

from ..errors import ComicError, InputError

CACHE_BYTES = 128 * 2**20


@contextlib.contextmanager
def gdal_errors(problem: str, remedy: str, kind: type[ComicError] = InputError) -> Iterator[None]:
    """Raise any GDAL failure in the block as one line: the problem, GDAL's reason, the remedy.

    `gdal.UseExceptions()` is process-wide and QGIS's plugins share the process, so this
    works with it on or off.
    """
    failures: list[str] = []

    def collect(level: int, _number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    except (AttributeError, TypeError, ValueError):
        # Without exceptions GDAL returns None, which the block then trips over.
        if not failures:
            raise
    finally:
        gdal.PopErrorHandler()
    if failures:
        reason = textwrap.shorten(failures[0], 240, placeholder=" …").rstrip(".")
        raise kind(f"{problem} ({reason}). {remedy}")


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """For probes whose failure is an answer rather than an error."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        with contextlib.suppress(RuntimeError):
            yield
    finally:
        gdal.PopErrorHandler()


@contextlib.contextmanager
def leaving_no_index() -> Iterator[None]:
    """GDAL would write a .properties file beside a compressed tar that it lists."""
    key = "CPL_VSIL_GZIP_WRITE_PROPERTIES"
    # Before GDAL 3.4, Python can set an option only for the whole process.
    get = getattr(gdal, "GetThreadLocalConfigOption", gdal.GetConfigOption)
    put = getattr(gdal, "SetThreadLocalConfigOption", gdal.SetConfigOption)
    before = get(key, None)
    put(key, "NO")
    try:
        yield
    finally:
        put(key, before)


@contextlib.contextmanager
def bounded_cache() -> Iterator[None]:
    """Cap the block cache, which by default grows to a share of the machine's memory."""
    before = gdal.GetCacheMax()
    gdal.SetCacheMax(min(before, CACHE_BYTES))
    try:
        yield
    finally:
        gdal.SetCacheMax(before)


def spatial_reference(definition: str) -> osr.SpatialReference:
    """Parse WKT, a PROJ string or an authority code, with easting or longitude first."""
    reference = osr.SpatialReference()
    failed = True
    with quiet():
        failed = definition.startswith("http") or reference.SetFromUserInput(definition) != 0
    if failed:
        raise InputError(f"'{definition[:60]}' is not a known CRS. Give a code such as EPSG:32632.")
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


class ThreadHandles:
    """One open dataset for each thread, since GDAL's cannot be shared. Pickles as empty."""

    def __init__(self) -> None:
        self._local = threading.local()

    def get(self, opener: Callable[[], Any]) -> Any:
        if not hasattr(self._local, "handle"):
            self._local.handle = opener()
        return self._local.handle

    def close(self) -> None:
        vars(self._local).pop("handle", None)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ThreadHandles, ()
