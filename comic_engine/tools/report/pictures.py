"""Small pictures of a run's inputs and maps."""

from __future__ import annotations

import struct
import zlib
from pathlib import Path

import numpy as np

from ...basics.colours import CHANGED_COLOUR, RAMP
from ...detection.scoring import Job
from ...formats.histogram import Histogram
from ...progress import Report
from ...rasters.maps import Map

LONGEST_SIDE = 800


def run_pictures(
    job: Job, difference: Path, change: Path, histogram: Histogram, report: Report
) -> dict[str, np.ndarray]:
    """(rows, columns, 4) RGBA bytes, by caption. Windows are thinned as they are read."""
    grid = job.scene.layout.grid
    step = -(-max(grid.rows, grid.columns) // LONGEST_SIDE)
    maps = Map(difference, "difference map"), Map(change, "change map")
    shape = -(-grid.rows // step), -(-grid.columns // step)
    pre, post = np.zeros((2, 3, *shape), np.float32)
    evidence, changed = np.zeros((2, *shape), np.float32)
    valid = np.zeros(shape, bool)
    windows = grid.windows()
    for index, window in enumerate(windows):
        report(index / len(windows))
        taken = np.s_[..., -window.row % step :: step, -window.column % step :: step]
        pair = job.model.scaling.read(job.scene, window)
        rows, columns = pair.valid[taken].shape
        top, left = -(-window.row // step), -(-window.column // step)
        place = np.s_[..., top : top + rows, left : left + columns]
        valid[place] = pair.valid[taken]
        for picture, image in ((pre, pair.pre), (post, pair.post)):
            picture[place] = image[: 3 if len(image) >= 3 else 1][taken]
        evidence[place], changed[place] = (source.read(window)[0][taken] for source in maps)

    low, high = histogram.stretch()
    stops = np.linspace(low, high, len(RAMP))
    ramp = np.array([_colour(colour) for colour in RAMP]).T
    coloured = np.array([np.interp(np.nan_to_num(evidence), stops, channel) for channel in ramp])
    faded = 0.45 + 0.5 * post.mean(axis=0).clip(0, 1)
    overlay = np.where(changed == 1, _colour(CHANGED_COLOUR)[:, None, None], faded)
    pictures = {"Before": pre, "After": post, "Difference": coloured, "Change": overlay}
    return {
        caption: (np.dstack([*picture, valid]).clip(0, 1) * 255).astype(np.uint8)
        for caption, picture in pictures.items()
    }


def png(picture: np.ndarray) -> bytes:
    """Encode (rows, columns, 4) bytes."""
    rows, columns = picture.shape[:2]
    unfiltered = np.pad(picture.reshape(rows, -1), [(0, 0), (1, 0)])
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 6, 0, 0, 0),
        b"IDAT" + zlib.compress(unfiltered.tobytes()),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def _colour(code: str) -> np.ndarray:
    return np.array(list(bytes.fromhex(code[1:]))) / 255
