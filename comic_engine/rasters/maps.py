"""Reading difference and change maps back, strip by strip."""

from __future__ import annotations

import numpy as np

from ..basics.paths import PathLike
from ..errors import InputError
from ..grids.arrays import read_bands
from ..grids.grid import Window
from .bands.decoding import Decoder
from .sources.image_source import open_source

STRIP_PIXELS = 4_000_000


class Map:
    """A raster of one band."""

    def __init__(self, path: PathLike, label: str) -> None:
        self.source = open_source(path, label)
        self.grid, self.files = self.source.grid, self.source.files
        if self.source.band_count > 1:
            raise InputError(
                f"The {label} '{path}' has {self.source.band_count} bands. "
                "Choose a map of one band, as a detection writes."
            )
        self._decoder = Decoder(self.source, [1])

    def strips(self) -> list[Window]:
        rows = int(np.clip(STRIP_PIXELS // self.grid.columns // 256 * 256, 256, 1024))
        return list(self.grid.whole.tiles(rows, self.grid.columns))

    def read(
        self, window: Window, shape: tuple[int, int] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        stored, valid = self._decoder.read_stored(window, shape or window.shape)
        return stored[0], valid & self._decoder.has_data(stored)

    def values(self, window: Window, shape: tuple[int, int] | None = None) -> np.ndarray:
        """As stored, NoData included: the quick way to read a map that COMIC wrote."""
        with self.source.reading():
            return read_bands(self.source.dataset, [1], window, shape)[0]


class ChangeMap(Map):
    def __init__(self, path: PathLike) -> None:
        super().__init__(path, "change map")

    def changed(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        values, valid = self.read(window)
        if (valid & (values != 0) & (values != 1)).any():
            raise InputError(
                f"The change map '{self.source.path}' holds values other than 0 and 1. "
                "Choose a change map, or threshold this one first."
            )
        return valid & (values == 1), valid
