"""Writing a part of a live layer to a GeoTIFF, block by block, on a background thread."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import math
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from osgeo import gdal
from qgis.core import Qgis, QgsRasterBlock, QgsRasterBlockFeedback

from comic_engine import Cancelled, ComicError, InputError, Progress
from comic_engine.interfaces.plugin import redact

from ..resources import tr
from .layer import Frame, LiveLayer

BLOCK = 1024
#: The order of the bytes in one of Qt's pixels, as red, green, blue and alpha bands.
BGRA = [3, 2, 1, 4]
CREATION = ["TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"]


def save(
    layer: LiveLayer,
    frame: Frame,
    path: Path,
    report: Callable[[Progress], None],
    cancelled: Callable[[], bool],
) -> str:
    """Returns a short digest of the pixels and their place."""
    stage = tr("Saving the layer '{0}'").format(layer.name)
    corners = list(itertools.product(range(0, frame.rows, BLOCK), range(0, frame.columns, BLOCK)))
    digest, feedback = hashlib.sha256(repr(frame.transform).encode()), QgsRasterBlockFeedback()
    bands = 1 if layer.is_picture else layer.provider.bandCount()
    dataset, shown = _create(layer, frame, path), 0
    try:
        with _passing_on(cancelled, feedback):
            for count, (row, column) in enumerate(corners):
                report(Progress(stage, count / len(corners)))
                size = min(BLOCK, frame.columns - column), min(BLOCK, frame.rows - row)
                extent = frame.cut(column, row, *size).extent
                for band in range(1, bands + 1):
                    block = layer.provider.block(band, extent, *size, feedback)
                    if cancelled():
                        raise Cancelled(tr("Cancelled."))
                    if block is None or not block.isValid():
                        raise _unread(layer, feedback)
                    data = _write(dataset, layer, band, block, (column, row, *size), path)
                    digest.update(data)
                    shown += math.prod(size) - (data[3::4].count(0) if layer.is_picture else 0)
        gdal.ErrorReset()
        dataset.FlushCache()
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise _unwritten(path)
    except RuntimeError:
        raise _unwritten(path) from None
    finally:
        dataset = None
    if not shown:
        raise _unread(layer, feedback)
    if (missing := 1 - shown / (bands * frame.columns * frame.rows)) > 0.005:
        text = tr("The layer '{0}' gave no picture for {1:.0%} of the area, which is left out.")
        report(Progress(stage, 1, message=text.format(layer.name, missing)))
    return digest.hexdigest()[:12]


def _create(layer: LiveLayer, frame: Frame, path: Path) -> gdal.Dataset:
    form = layer.provider.bandCount(), gdal.GDT_Float32, CREATION
    if layer.is_picture:
        form = 4, gdal.GDT_Byte, [*CREATION, "PHOTOMETRIC=RGB", "ALPHA=YES"]
    dataset = None
    with contextlib.suppress(OSError, RuntimeError):
        path.parent.mkdir(parents=True, exist_ok=True)
        dataset = gdal.GetDriverByName("GTiff").Create(str(path), frame.columns, frame.rows, *form)
    if dataset is None:
        raise _unwritten(path)
    dataset.SetGeoTransform(frame.transform)
    dataset.SetProjection(frame.crs.toWkt())
    return dataset


def _write(
    dataset: gdal.Dataset,
    layer: LiveLayer,
    band: int,
    block: QgsRasterBlock,
    window: tuple[int, ...],
    path: Path,
) -> bytes:
    if layer.is_picture:
        data = bytes(block.data())
        spacing = {"buf_pixel_space": 4, "buf_line_space": 4 * window[2], "buf_band_space": 1}
        failed = dataset.WriteRaster(*window, data, band_list=BGRA, **spacing)
    else:
        block.convert(Qgis.DataType.Float32)
        data, target = bytes(block.data()), dataset.GetRasterBand(band)
        if block.hasNoDataValue():
            target.SetNoDataValue(block.noDataValue())
        failed = target.WriteRaster(*window, data)
    if failed:
        raise _unwritten(path)
    return data


@contextlib.contextmanager
def _passing_on(cancelled: Callable[[], bool], feedback: QgsRasterBlockFeedback) -> Iterator[None]:
    """A provider that waits for a server stops only when its feedback is cancelled."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            if cancelled():
                feedback.cancel()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _unread(layer: LiveLayer, feedback: QgsRasterBlockFeedback) -> InputError:
    reason = "".join(f" ({redact(error)[:200]})" for error in feedback.errors()[:1])
    text = tr(
        "The layer '{0}' gave no picture of the area{1}. Check that QGIS shows it there when you "
        "zoom in to the other image's pixels."
    )
    return InputError(text.format(layer.name, reason))


def _unwritten(path: Path) -> ComicError:
    text = tr("A layer cannot be saved in '{0}'. Free some space, or choose another folder.")
    return ComicError(text.format(path.parent))
