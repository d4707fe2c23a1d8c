"""The task `print_data`: the layers and the texts of a print layout, as the run stands now.

They are a copy, so that no later correction makes a layout's map and its figures disagree.
"""

from __future__ import annotations

import shutil
from typing import Any

import numpy as np

from ..basics.colours import CHANGE, Category
from ..basics.paths import PathLike, full_path
from ..errors import InputError
from ..formats.layout import style_path
from ..formats.result import Result
from ..formats.styles import kind_categories
from ..formats.workspace import workspace
from ..grids.grid import Window
from ..progress import Monitor
from ..rasters.writing import BYTE_NODATA
from .export.geotiff import stage_map
from .exporting import impact_layers
from .impact.assessment import ClassMap
from .impact.totals import CHANGED, UNCHANGED, UNOBSERVED
from .preflight import view_image
from .report import key_facts
from .reporting import spot_check_findings
from .run_files import protected_files

#: The value of change that is of no kind.
NO_KIND = 254


def print_data(folder: PathLike, out: PathLike, monitor: Monitor, view: bool) -> dict[str, Any]:
    """`out` is a folder. With `view`, the answer also says how QGIS can show the after image."""
    result, target = Result.open(folder), full_path(out)
    record, classes = result.run, ClassMap(result.run, result.sources())
    findings = spot_check_findings(result.folder, result.sources()["change"], monitor)
    kinds = record.classes if classes.kinds else []
    # A kind that has borrowed the target's colour has no name that tells what it is either.
    prefix = "" if all(kind in record.kinds for kind in kinds) else f"{record.target.label}: "
    legend = [Category(kind.id, kind.colour, 255, prefix + kind.name) for kind in kinds]
    if not kinds or sum(kind.changed_pixels for kind in kinds) < record.result.changed_pixels:
        legend.append(record.target.categories[1]._replace(value=NO_KIND))
    uncounted = [kind.id for kind in record.uncounted] if classes.kinds else []
    legend += [one for one in kind_categories(record.uncounted) if one.value in uncounted]
    values = np.zeros(classes.columns, np.uint8)
    values[UNOBSERVED], values[CHANGED:] = BYTE_NODATA, NO_KIND
    values[[CHANGED + kind.id for kind in kinds]] = [kind.id for kind in kinds]

    def read(window: Window) -> np.ndarray:
        codes = classes.read(window)
        drawn = values[codes]
        if uncounted and classes.kinds:
            found = classes.kinds.values(window)
            np.copyto(drawn, found, where=(codes == UNCHANGED) & np.isin(found, uncounted))
        return drawn

    path, layers = target / "classes.tif", impact_layers(result, target)
    with workspace(
        [*layers, style_path(path), path], protected_files(result), overwrite=False
    ) as space:
        with monitor.stage("Writing the map", 0.9) as report:
            stage_map(classes.change, read, [CHANGE[0], *legend], path, space, report)
        for copy, layer in layers.items():
            shutil.copyfile(layer, space.staged(copy))
        space.publish()
    answer = {
        "stamp": result.stamp,
        "map": str(path),
        "legend": legend,
        "partly_observed": record.result.valid_pixels < classes.grid.whole.pixels,
        "impact_layers": list(map(str, layers)),
        "centre": key_facts.centre(classes.grid),
        "byline": key_facts.byline(record),
        "where": key_facts.where(record, classes.grid),
        "when": key_facts.when(record),
        "how_sure": key_facts.how_sure(record, findings),
        "doubts": key_facts.doubts(record, findings),
    }
    try:
        image = record.inputs.post.path
        shown = (
            view_image(image=image, out=str(target / "after.vrt"), monitor=monitor)
            if view
            else None
        )
    except InputError as reason:
        return {**answer, "view": None, "warnings": [f"The layout has no imagery. {reason}"]}
    return {**answer, "view": shown, "warnings": []}
