"""Looking at images before a run, by their headers alone."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..basics.image_names import short_name
from ..basics.paths import PathLike
from ..formats.workspace import workspace
from ..grids.alignment import footprint
from ..grids.areas import describe_grid
from ..options import Options
from ..progress import Monitor
from ..rasters.scene import lay_out
from ..rasters.sources.image_source import Source, open_source
from ..rasters.sources.products.stack import for_display


def inspect_pair(
    pre: PathLike, post: PathLike, options: Options, monitor: Monitor
) -> dict[str, Any]:
    """The working grid and the overlap, from the headers alone. Refuses as a run would."""
    monitor.check()
    layout = lay_out(pre, post, options)
    grids = layout.pre.grid, layout.post.grid
    return {
        "grid": describe_grid(layout.grid),
        "overlap": [footprint(layout.grid, grid).pixels / grid.whole.pixels for grid in grids],
        "warnings": layout.warnings,
        "pre": _describe(layout.pre),
        "post": _describe(layout.post),
    }


def view_image(image: PathLike, monitor: Monitor, out: PathLike | None = None) -> dict[str, Any]:
    """What an image is, and a path that QGIS can show: for a product, a VRT written to `out`."""
    monitor.check()
    source = open_source(image, "image")
    path: str | None = source.path
    if source.virtual:
        path = _write_view(source, Path(out).absolute()) if out else None
    bands = {role: number for number, role in reversed(list(source.sensing.roles.items()))}
    rgb = [bands.get(role) for role in ("red", "green", "blue")]
    return {**_describe(source), "path": path, "rgb": rgb if all(rgb) else None}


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
