"""Looking at a pair before a run."""

from __future__ import annotations

from typing import Any

from ..basics.paths import PathLike
from ..options import Options
from ..progress import Monitor
from ..rasters.alignment import footprint
from ..rasters.areas import describe_grid
from ..rasters.scene import lay_out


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
    }
