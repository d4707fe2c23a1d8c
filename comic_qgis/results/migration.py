"""Projects of COMIC 0.1, where Apply added a map beside the run's own and recorded nothing."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from comic_engine.interfaces.plugin import same_file

from ..resources import tr
from ..runtime.tasks import Tasks, warm_work
from .corrections import FIRST, Corrections
from .finding import file_of, shows
from .previews import Estimate
from .run import Run


def carry_over_applied_map(run: Run, tasks: Tasks) -> None:
    """Make the map that the project showed the current one, with the settings that gave it."""
    file = _applied_map(run)
    run.layers.show()
    if file is None:
        return

    def found(answer: dict[str, Any]) -> None:
        if run.open and run.wanted == FIRST:
            corrections = Corrections(threshold=answer["threshold"], min_patch=answer["min_patch"])
            size = Estimate(answer["changed_pixels"], answer["changed_hectares"])
            run.carry_over(corrections, file, size)

    work = warm_work("applied", change=str(file), difference=str(run.result.difference))
    tasks.start(tr("Reading the applied map"), work, found, run.failed.emit)


def _applied_map(run: Run) -> Path | None:
    result, group = run.result, run.layers.group()
    if result.run.correction is not None or result.run.working or group is None:
        return None
    maps = [n for n in group.findLayers() if n.layer() and shows(n.layer(), result, "change")]
    # None is ticked if the project was saved while another threshold was being tried.
    maps.sort(key=lambda node: not node.itemVisibilityChecked())
    file = file_of(maps[0].layer()) if maps else result.change
    return None if same_file(file, result.change) else file
