"""Looking at images before a run, by their headers and a few pixels."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..basics.image_names import short_name
from ..basics.paths import PathLike
from ..formats.model import Model
from ..formats.workspace import workspace
from ..grids.alignment import footprint, upright
from ..grids.areas import describe_grid
from ..grids.grid import Window
from ..methods.catalogue import unused_options
from ..methods.suitability import Offered, target_doubts
from ..options import Options
from ..preparation.radar import MOST_POLARISATIONS, block_texture, judge
from ..progress import Monitor
from ..rasters.bands.decoding import Decoder
from ..rasters.bands.mosaics import glance
from ..rasters.scene import lay_out, window_under, wishes_for
from ..rasters.sources.image_source import Source, open_source
from ..rasters.sources.products import dates_in
from ..rasters.sources.products.dated import choices, split_choice
from ..rasters.sources.products.stack import for_display
from ..rasters.sources.sensors import RADAR

SPECKLE_REACH = 128


def inspect_pair(
    pre: PathLike, post: PathLike, options: Options, monitor: Monitor
) -> dict[str, Any]:
    """The working grid and the overlap, and the bands that a run would use. Refuses as it would."""
    monitor.check()
    scaling = Model.load(options.model, to_score=False).scaling if options.model else None
    layout = lay_out(pre, post, options, scaling.legacy_bands if scaling else None)
    grids = layout.pre.grid, layout.post.grid
    images, offered, warnings = {}, [], list(layout.warnings)
    for side, source in (("pre", layout.pre), ("post", layout.post)):
        monitor.check()
        wishes = wishes_for(side, options, scaling.band_counts[side] if scaling else None)
        found = glance(source, window_under(layout.grid, source), wishes)
        images[side] = {**_describe(source), **_choice(found.decoder), "tiles": len(source.tiles)}
        warnings += found.warnings
        if options.target != "any" and "target" not in unused_options(options):
            offered.append(_offered(found.decoder, window_under(layout.grid, source)))
    if offered:
        warnings += [text for _, text in target_doubts(options.target, *offered)]
    return {
        "grid": describe_grid(layout.grid),
        "overlap": [footprint(layout.grid, grid).pixels / grid.whole.pixels for grid in grids],
        "warnings": warnings,
        **images,
    }


def view_image(image: PathLike, monitor: Monitor, out: PathLike | None = None) -> dict[str, Any]:
    """What an image is, and a path that QGIS can show: for a product, a VRT written to `out`.

    For a cube or a catalogue of several dates, the answer is only the `dates` to choose from.
    """
    monitor.check()
    if isinstance(image, str) and not split_choice(image)[1]:
        dates = choices(dates_in(image, "image"))
        if len(dates) > 1:
            return {"dates": dates}
    source = open_source(image, "image")
    path: str | None = source.path
    if source.virtual:
        path = _write_view(source, Path(out).absolute()) if out else None
    bands = {role: number for number, role in reversed(list(source.sensing.roles.items()))}
    rgb = [bands.get(role) for role in ("red", "green", "blue")]
    grid = describe_grid(source.grid if source.grid.north_up else upright(source.grid))
    return {**_describe(source), "path": path, "rgb": rgb if all(rgb) else None, "grid": grid}


def _offered(decoder: Decoder, used: Window) -> Offered:
    """Radar that does not say so is known by the speckle in the middle of the area."""
    sensing = decoder.source.sensing
    radar = sensing.kind == RADAR
    if sensing.kind is None and len(decoder.bands) <= MOST_POLARISATIONS:
        middle = Window(used.row + used.rows // 2, used.column + used.columns // 2, 1, 1)
        values, valid = decoder.read(middle.grown(SPECKLE_REACH).clipped(used))
        if valid.mean() > 0.25:
            radar = judge(values[:, valid], block_texture(values, valid), None).radar
    return Offered(radar, [sensing.roles.get(number) for number in decoder.bands])


def _choice(decoder: Decoder) -> dict[str, Any]:
    source, mask = decoder.source, decoder.mask
    accounted = {*decoder.bands, decoder.alpha_band, *(mask.rules if mask else ())}
    others = [number for number in range(1, source.band_count + 1) if number not in accounted]
    return {
        "used": decoder.band_names,
        "left_out": [source.band_title(number) for number in others],
        "mask": mask and mask.title,
    }


def _describe(source: Source) -> dict[str, Any]:
    return {
        "name": short_name(source.path),
        "date": source.sensing.date,
        "sensor": source.sensing.sensor,
        "kind": source.sensing.kind,
        "bands": [source.band_title(number) for number in range(1, source.band_count + 1)],
    }


def _write_view(source: Source, path: Path) -> str:
    with workspace([path], source.files, overwrite=True) as space:
        space.staged(path).write_text(for_display(source.virtual or ""), encoding="utf-8")
        space.publish()
    return str(path)
