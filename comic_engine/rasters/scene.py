"""Two rasters of the same place, opened, checked and put on one grid."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..basics.cores import side_by_side
from ..basics.paths import PathLike, same_file
from ..errors import InputError
from ..grids.alignment import reconcile, widened, working_grid
from ..grids.grid import Grid, Window, bounding_window, box_grid, lattice
from ..grids.resampling import Resampler
from ..options import Options
from .bands.inspection import Survey, Wishes, checked_bands
from .bands.mosaics import survey
from .exclusion import survey_exclusion
from .regions import PolygonRegion, Region, open_region
from .sources.image_source import Source, open_source

#: A survey that saw this share of what is read holds for all of it.
SURVEYED = 0.99

#: For "pre" or "post": a 3 by 3 matrix, as `Image` takes it.
Moves = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Layout:
    """What the headers alone say. Finding it reads no pixels."""

    pre: Source
    post: Source
    grid: Grid
    area: Region | None
    exclude: Region | None
    unchanged: Region | None
    warnings: list[str]
    #: The area's bounds and the extent, which the grid stays within.
    limits: list[Grid]
    #: How an image was moved. The exclusion mask may have been drawn on it, so it moves too.
    move: np.ndarray | None = None

    @property
    def files(self) -> list[str]:
        inputs = (self.pre, self.post, self.area, self.exclude, self.unchanged)
        return [name for item in inputs if item is not None for name in item.files]

    def wanted(self, window: Window) -> np.ndarray:
        """The pixels inside the area and outside the exclusion mask."""
        wanted = np.ones(window.shape, bool)
        if self.area is not None:
            wanted &= self.area.marked(self.grid.cut(window))[0]
        if self.exclude is not None:
            wanted &= ~self.exclude.marked(self.grid.cut(window))[0]
            if self.move is not None and not self.pre.legacy:
                wanted &= ~self.exclude.marked(self.grid.cut(window).moved(self.move))[0]
        return wanted


class Image(Resampler):
    """One of the two images, read on the working grid."""

    def __init__(self, found: Survey, grid: Grid, move: np.ndarray | None = None) -> None:
        """`move` takes a place on the grid to where the image's georeferencing puts it."""
        decoder, self.source = found.decoder, found.decoder.source
        grid = grid if move is None else grid.moved(move)
        super().__init__(decoder, len(decoder.band_names), self.source.grid, grid)
        self.survey, self.band_names, self.sensing = found, decoder.band_names, self.source.sensing
        #: For each of `band_names`, such as "nir" or "vv"; None where it is not known.
        self.roles = [self.sensing.roles.get(number) for number in decoder.bands]
        self.roles += [None] * (self.bands - len(self.roles))
        self.notes = [self.describe(), *found.notes]


@dataclass(frozen=True)
class Scene:
    layout: Layout
    pre: Image
    post: Image
    #: What was done to both images, and what the user should know of the masks.
    notes: list[str]
    warnings: list[str]


def lay_out(
    pre_path: PathLike,
    post_path: PathLike,
    options: Options,
    legacy_bands: Mapping[str, int] | None = None,
) -> Layout:
    """`legacy_bands` is for a model of COMIC 0.1.0 or 0.2.0: how many bands it takes of each image.

    The images then give the bands, masks and values that those releases read from them.
    """
    counts = legacy_bands or {}
    pre = open_source(pre_path, "before image", options.pre_crs, counts.get("pre", 0))
    post = open_source(post_path, "after image", options.post_crs, counts.get("post", 0))
    bands = checked_bands(pre, options.pre_bands), checked_bands(post, options.post_bands)
    if same_file(pre.path, post.path) and set(bands[0]) == set(bands[1]):
        raise InputError(
            "The before and after images are the same bands of the same layer. "
            "Choose two different layers, or different bands of this one."
        )
    pre_grid, post_grid, warnings = reconcile(pre.grid, post.grid)
    warnings += [*pre.warnings, *post.warnings]
    area, exclude, unchanged = (
        open_region(path, label, pre_grid) if path else None
        for path, label in (
            (options.area, "area layer"),
            (options.exclude, "exclusion mask"),
            (options.unchanged, "layer of unchanged ground"),
        )
    )
    if isinstance(area, PolygonRegion) and area.empty:
        raise InputError("The area layer holds no polygons. Draw one, or choose no area.")
    limits = [area.bounds] if area else []
    if options.extent:
        crs = pre_grid.crs and (options.extent_crs or pre_grid.crs)
        limits.append(box_grid(options.extent, crs))
    grid = working_grid(pre_grid, post_grid, limits, options.pixel_size)
    pre, post = (
        replace(source, grid=own, borrowed_place=not source.grid.georeferenced)
        for source, own in ((pre, pre_grid), (post, post_grid))
    )
    return Layout(pre, post, grid, area, exclude, unchanged, warnings, limits)


def open_scene(
    layout: Layout,
    options: Options,
    check: Callable[[], None],
    threads: int,
    around: Window | None = None,
    model_bands: Mapping[str, int] | None = None,
    moves: Moves | None = None,
) -> Scene:
    """Survey both images over the working grid, or only `around` a part that will be read.

    `model_bands` says how many bands of "pre" and "post" a saved model was fitted on.
    """
    used = layout.grid.cut(around or layout.grid.whole)

    def image(side: str) -> Image:
        source, move = getattr(layout, side), (moves or {}).get(side)
        wishes = wishes_for(side, options, (model_bands or {}).get(side))
        found = survey(source, window_under(used, source, move), wishes, check)
        return Image(found, layout.grid, move)

    pre, post = side_by_side(image, ["pre", "post"], threads)
    seen = layout.grid.cut((around or layout.grid.whole).clipped(layout.grid.whole))
    notes, warnings = survey_exclusion(
        layout.exclude, seen, options.exclude_values, layout.pre.legacy
    )
    layout = replace(layout, move=next(iter((moves or {}).values()), None))
    return Scene(layout, pre, post, notes, [*pre.survey.warnings, *post.survey.warnings, *warnings])


def wishes_for(side: str, options: Options, model_bands: int | None = None) -> Wishes:
    bands, nodata, mask = (getattr(options, f"{side}_{x}") for x in ("bands", "nodata", "mask"))
    return Wishes(bands, nodata, options.cloud_mask == "yes", model_bands, mask)


def with_move(scene: Scene, side: str, move: np.ndarray, check: Callable[[], None]) -> Scene:
    """The scene with "pre" or "post" moved, on a grid that takes in all that then overlaps."""
    layout, moves, images = scene.layout, {side: move}, {}
    fixed = layout.pre if side == "post" else layout.post
    grid = widened(layout.grid, [fixed.grid, *layout.limits], getattr(layout, side).grid, move)
    for name, image in (("pre", scene.pre), ("post", scene.post)):
        found, needed = image.survey, window_under(grid, image.source, moves.get(name))
        if needed.clipped(found.window).pixels < SURVEYED * needed.pixels:
            found = survey(image.source, needed, found.wishes, check)
        images[name] = Image(found, grid, moves.get(name))
    notes = list(scene.notes)
    if layout.exclude is not None and not fixed.legacy:
        notes.append(
            "The exclusion mask is applied twice: in its own position, and moved with the image."
        )
    layout = replace(layout, grid=grid, move=move)
    return replace(scene, layout=layout, notes=notes, pre=images["pre"], post=images["post"])


def window_under(grid: Grid, source: Source, move: np.ndarray | None = None) -> Window:
    grid = grid if move is None else grid.moved(move)
    window = bounding_window(grid.pixels_in(source.grid, lattice(grid.whole, 17)))
    return window.grown(1).clipped(source.grid.whole)
