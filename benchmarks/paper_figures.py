"""Our versions of the paper's Figures 5, 6, 8 and 10."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .paper_runs import Run

#: For true negatives, misses, false alarms and hits.
OUTCOME_COLOURS = np.array([(0, 0, 0), (86, 180, 233), (213, 94, 0), (255, 255, 255)], np.uint8)


def draw_maps(runs: Mapping[str, Run], path: Path) -> None:
    """For each method: its difference map, that map's histogram, and its errors."""
    figure, panels = _figure(len(runs), 3)
    for (name, run), (left, middle, right) in zip(runs.items(), panels):
        low, high = np.nanmin(run.difference), np.nanmax(run.difference)
        scaled = (run.difference - low) / (high - low)
        left.imshow(scaled, cmap="gray")
        left.set(title=f"{name}: difference map", xticks=[], yticks=[])
        for label, ground in (("unchanged", ~run.actual), ("changed", run.actual)):
            middle.hist(
                scaled[ground & run.counted], 50, (0, 1), density=True, alpha=0.6, label=label
            )
        middle.set(xlabel="normalised difference", ylabel="density")
        middle.legend()
        right.imshow(OUTCOME_COLOURS[(2 * run.mapped + run.actual) * run.counted])
        legend = "white: found, orange: false, blue: missed"
        right.set(title=f"KC {run.measures()[0]:.3f}", xlabel=legend, xticks=[], yticks=[])
    figure.savefig(path)


def draw_sweep(counts: Sequence[int], measures: np.ndarray, path: Path) -> None:
    """`measures` is (counts, seeds, 3), with KC, Fm and ACC last."""
    figure, panels = _figure(1, 3)
    for panel, name, index in zip(panels[0], ("ACC", "KC", "Fm"), (2, 0, 1)):
        values = measures[..., index]
        panel.plot(counts, np.median(values, axis=1), "o-", label="median")
        panel.fill_between(counts, values.min(axis=1), values.max(axis=1), alpha=0.3, label="seeds")
        panel.set(xlabel="$N_S$", ylabel=name, ylim=(min(0.5, values.min()), 1))
        panel.legend()
    figure.savefig(path)


def _figure(rows: int, columns: int) -> tuple[Any, np.ndarray]:
    from matplotlib.figure import Figure

    figure = Figure((4.5 * columns, 4 * rows), constrained_layout=True)
    return figure, figure.subplots(rows, columns, squeeze=False)
