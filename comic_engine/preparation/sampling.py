"""Drawing the bounded sample that a method is fitted on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..basics.storable import stored
from ..basics.subsets import evenly
from ..errors import InputError
from ..grids.grid import Grid, Window
from ..options import Options
from ..progress import Report
from ..rasters.regions import Region
from ..rasters.scene import Image, Scene
from .native_bands import native_bands
from .pair import Pair
from .radar import block_texture
from .radiometry import Radiometry, fit_radiometry

#: A scene up to this size is its own sample.
WHOLE_SCENE_PIXELS = 1_600_000
TILE, TILES_A_SIDE, GUTTER = 96, 12, 12
MOST_TILES_TRIED = 4000
GUIDE_TILES = 24
FEWEST_PIXELS = 900
FEWEST_GUIDE_PIXELS = 200
RADIOMETRY_VALUES = 4_000_000
OVERLAP_REMEDY = "Check their overlap, their NoData values, the area and the exclusion mask."


@stored("scaling")
@dataclass(frozen=True)
class Scaling:
    """The radiometry of both images."""

    pre: Radiometry
    post: Radiometry
    #: Whether a pair also carries the bands in their own units.
    native: bool = False

    @property
    def band_counts(self) -> dict[str, int]:
        return {"pre": len(self.pre.input_names), "post": len(self.post.input_names)}

    @property
    def legacy_bands(self) -> dict[str, int] | None:
        """What `lay_out` needs to read images as they were read for a model of 0.1.0 or 0.2.0."""
        return self.band_counts if self.pre.legacy else None

    def read(self, scene: Scene, window: Window) -> Pair:
        pre, pre_valid = scene.pre.read(window, partial(self._convert, self.pre))
        post, post_valid = scene.post.read(window, partial(self._convert, self.post))
        valid = pre_valid & post_valid & scene.layout.wanted(window)
        return replace(self._pair(pre, post, valid), origin=(window.row, window.column))

    def apply(self, pre: np.ndarray, post: np.ndarray, valid: np.ndarray) -> Pair:
        """Scale two (bands, rows, columns) images that are in memory."""
        pair = self._pair(self._convert(self.pre, pre), self._convert(self.post, post), valid)
        return replace(pair, radiometry=(self.pre, self.post))

    def _convert(self, radiometry: Radiometry, values: np.ndarray) -> np.ndarray:
        scaled = radiometry.apply(values)
        return np.stack([*scaled, *native_bands(radiometry, values)]) if self.native else scaled

    def _pair(self, pre: np.ndarray, post: np.ndarray, valid: np.ndarray) -> Pair:
        if not valid.all():
            pre, post = pre * valid, post * valid
        first, second = len(self.pre.names), len(self.post.names)
        native = (pre[first:], post[second:]) if self.native else None
        return Pair(pre[:first], post[:second], valid, native=native)


@dataclass(frozen=True)
class Sites:
    """The windows that make up the sample, with their valid pixels."""

    windows: list[Window]
    masks: list[np.ndarray]
    #: An estimate of the whole scene's valid pixels.
    scene_pixels: int


def choose_sites(scene: Scene, report: Report) -> Sites:
    """The whole scene if it is small, or else tiles spread evenly over its valid part."""
    grid = scene.layout.grid
    whole = grid.whole.pixels <= WHOLE_SCENE_PIXELS
    windows: list[Window] = []
    masks, seen = [], 0
    for window in [grid.whole] if whole else _candidate_tiles(scene):
        report(len(windows) / TILES_A_SIDE**2)
        valid = scene.layout.wanted(window)
        for image in (scene.pre, scene.post):
            if valid.any():
                valid &= image.read(window, lambda values: values[:0])[1]
        seen += window.pixels
        if valid.any():
            windows.append(window)
            masks.append(valid)
        if len(windows) == TILES_A_SIDE**2:
            break
    count = sum(np.count_nonzero(mask) for mask in masks)
    if count < FEWEST_PIXELS:
        raise InputError(
            f"The images have {f'too few pixels ({count})' if count else 'no valid pixels'} in "
            f"common, where {FEWEST_PIXELS} are needed. "
            + " ".join(scene.warnings or [OVERLAP_REMEDY])
        )
    return Sites(windows, masks, round(grid.whole.pixels * count / seen))


def fit_scaling(
    scene: Scene, sites: Sites, options: Options, components: int, report: Report
) -> Scaling:
    def radiometry(image: Image, logarithm: str) -> Radiometry:
        count = sum(np.count_nonzero(mask) for mask in sites.masks)
        step = count * image.bands // RADIOMETRY_VALUES + 1
        pixels, textures = [], []
        for window, mask in zip(sites.windows, sites.masks):
            for piece, values, _ in image.pieces(window):
                report(0)
                valid = mask[piece.within(window)]
                pixels.append(values[:, valid][:, ::step].copy())
                textures.append(block_texture(values, valid))
        fitted = fit_radiometry(
            np.concatenate(pixels, axis=1),
            np.concatenate(textures, axis=1),
            image.band_names,
            label=image.source.label,
            logarithm=logarithm,
            components=components,
            kind=image.sensing.kind,
        )
        return replace(fitted, roles=list(image.roles))

    return Scaling(radiometry(scene.pre, options.pre_log), radiometry(scene.post, options.post_log))


def read_sample(scene: Scene, sites: Sites, scaling: Scaling, report: Report) -> Pair:
    """The sites as one image: tiles lie side by side, with masked gutters between them."""
    guide, tiles = scene.layout.unchanged, []
    for index, window in enumerate(sites.windows):
        report(index / len(sites.windows))
        tile = scaling.read(scene, window)
        if guide is not None:
            known = guide.marked(scene.layout.grid.cut(window))[0] & tile.valid
            tile = replace(tile, unchanged=known)
        tiles.append(tile)
    known = None if guide is None else mosaic([tile.unchanged for tile in tiles])
    if known is not None and np.count_nonzero(known) < FEWEST_GUIDE_PIXELS:
        raise InputError(
            f"The known unchanged ground covers {np.count_nonzero(known)} valid pixels, where "
            f"{FEWEST_GUIDE_PIXELS} are needed. Mark more ground inside the images, or none."
        )
    pre, post, valid = (
        mosaic([getattr(tile, name) for tile in tiles]) for name in ("pre", "post", "valid")
    )
    radiometry = scaling.pre, scaling.post
    sample = Pair(pre, post, valid, known, scene_pixels=sites.scene_pixels, radiometry=radiometry)
    if not scaling.native:
        return sample
    first, second = (mosaic([t.native[side] for t in tiles if t.native]) for side in (0, 1))
    return replace(sample, native=(first, second))


def _candidate_tiles(scene: Scene) -> list[Window]:
    grid = scene.layout.grid
    cells = np.array([-(-grid.rows // TILE), -(-grid.columns // TILE)])
    # The R2 sequence: any first part of it covers the square evenly.
    spread = (0.5 + np.arange(4 * MOST_TILES_TRIED)[:, None] * (0.7548776662, 0.5698402910)) % 1
    chosen = [
        *_marked_cells(scene.layout.unchanged, grid, GUIDE_TILES),
        *_marked_cells(scene.layout.area, grid, TILES_A_SIDE**2),
        *(spread * cells).astype(int),
    ]
    distinct = list(dict.fromkeys((int(row), int(column)) for row, column in chosen))
    return [
        Window(row * TILE, column * TILE, TILE, TILE).clipped(grid.whole)
        for row, column in distinct[:MOST_TILES_TRIED]
    ]


def _marked_cells(region: Region | None, grid: Grid, most: int) -> np.ndarray:
    """Tiles in a region, which an even spread could miss."""
    if region is None:
        return np.empty((0, 2), int)
    step = max(max(grid.rows, grid.columns) // 2048, 1)
    shape = max(grid.rows // step, 1), max(grid.columns // step, 1)
    coarse = grid.coarsened(shape, Window(0, 0, shape[0] * step, shape[1] * step))
    rows, columns = (places * step // TILE for places in np.nonzero(region.marked(coarse)[0]))
    marked = np.zeros((grid.rows // TILE + 1, grid.columns // TILE + 1), bool)
    marked[rows, columns] = True
    return np.argwhere(marked)[evenly(np.count_nonzero(marked), most)]


def mosaic(tiles: list[Any]) -> np.ndarray:
    """The arrays of the sites, side by side."""
    if len(tiles) == 1:
        return tiles[0]
    across = int(np.ceil(np.sqrt(len(tiles))))
    pitch = TILE + GUTTER
    shape = (*tiles[0].shape[:-2], -(-len(tiles) // across) * pitch, across * pitch)
    whole = np.zeros(shape, tiles[0].dtype)
    for index, tile in enumerate(tiles):
        row, column = (pitch * place for place in divmod(index, across))
        whole[..., row : row + tile.shape[-2], column : column + tile.shape[-1]] = tile
    return whole
