"""The paper's tables and figures beside ours, on the settings of its section 4."""

from __future__ import annotations

import argparse
import importlib.util
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .pairs import PairFiles, find_pairs, print_row
from .paper_figures import draw_maps, draw_sweep
from .paper_runs import SETTINGS, Run, run, spread

NONE = float("nan")
#: The paper's Tables 1 to 3, as KC, Fm and ACC. It quotes all but its own three from elsewhere.
TABLES: dict[str, dict[str, tuple[float, float, float]]] = {
    "sardinia": {
        "COMIC": (0.761, 0.774, 0.974),
        "ITS": (0.635, 0.660, 0.954),
        "C3D": (NONE, NONE, 0.925),
        "IRG-McS.dist": (0.739, 0.754, 0.971),
        "IRG-McS.sim": (0.733, 0.749, 0.971),
        "AFL-DSR": (NONE, NONE, 0.929),
        "M3CD": (0.669, 0.689, 0.963),
        "ITA": (0.362, 0.412, 0.902),
        "SCCN": (0.412, 0.462, 0.892),
        "CAN": (0.401, 0.439, 0.929),
        "NPSG": (0.559, 0.587, 0.947),
        "CAA": (0.631, 0.658, 0.949),
        "INLPG": (0.506, 0.546, 0.918),
        "TSCNet": (0.654, 0.676, 0.955),
    },
    "gloucester_ndvi": {
        "COMIC": (0.807, 0.830, 0.960),
        "ITS": (0.687, 0.723, 0.937),
        "C3D": (NONE, NONE, 0.899),
        "IRG-McS.dist": (0.714, 0.749, 0.939),
        "IRG-McS.sim": (0.735, 0.768, 0.942),
        "AFL-DSR": (NONE, NONE, 0.836),
        "M3CD": (0.588, 0.636, 0.915),
        "NPSG": (0.608, 0.663, 0.902),
        "MDER": (NONE, NONE, 0.818),
        "ALSC": (0.641, 0.693, 0.907),
        "PSGM": (0.675, 0.719, 0.922),
        "SCASC": (0.771, 0.800, 0.949),
    },
    "texas": {"COMIC": (0.878, 0.890, 0.977), "ITS": (0.847, 0.864, 0.971)},
}
#: Not used in development.
SEEDS = (31, 32, 33, 34, 35)
CLUSTERS = (2, 3, 4, 5)
SWEPT_PAIR, SWEPT_COUNTS = "sardinia", (500, 1000, 1500, 2000, 2500, 3000)


def reproduce_table(pair: PairFiles, seeds: Sequence[int], pictures: Path) -> None:
    settings = SETTINGS[pair.name]
    print(f"\nTable {list(TABLES).index(pair.name) + 1}, {pair.name}, with {settings}\n")
    its = {
        count: [run(pair, method="its", seed=seed, clusters=count, **settings) for seed in seeds]
        for count in CLUSTERS
    }
    # The paper gives ITS "the optimal number of clusters", which takes the reference.
    best = max(its, key=lambda count: np.median(_kappas(its[count])))
    ours = {
        "COMIC": [run(pair, method="published", seed=seed, **settings) for seed in seeds],
        "ITS": its[best],
        "C3D": [run(pair, method="c3d")],
    }
    print_row("method", "paper's KC", "Fm", "ACC", "our KC", "Fm", "ACC", header=True)
    for name, printed in TABLES[pair.name].items():
        print_row(name, *printed, *_cells(ours.get(name, [])))
    runs = [run(pair, method="published", seed=seed, in_place="both", **settings) for seed in seeds]
    print_row("COMIC, images as given", NONE, NONE, NONE, *_cells(runs))
    for name, method in (("COMIC", "published"), ("ITS", "its")):
        runs = [run(pair, method=method, seed=seed) for seed in seeds]
        print_row(f"{name}, default options", NONE, NONE, NONE, *_cells(runs))
    tried = "; ".join(f"{count}: {spread(_kappas(runs))}" for count, runs in its.items())
    print(f"\nITS has {best} clusters. Its KC with {tried}.")
    draw_maps({name: _middle(runs) for name, runs in ours.items()}, pictures / f"{pair.name}.png")


def reproduce_sweep(pair: PairFiles, seeds: Sequence[int], pictures: Path) -> None:
    print(f"\nFigure 6, {pair.name}\n")
    print_row("N_S", "KC", "Fm", "ACC", header=True)
    measures = []
    for count in SWEPT_COUNTS:
        settings = {**SETTINGS[pair.name], "fit_superpixels": count}
        runs = [run(pair, method="published", seed=seed, **settings) for seed in seeds]
        print_row(count, *_cells(runs))
        measures.append([one.measures() for one in runs])
    draw_sweep(SWEPT_COUNTS, np.array(measures), pictures / "superpixel_sweep.png")


def _kappas(runs: Sequence[Run]) -> list[float]:
    return [one.measures()[0] for one in runs]


def _middle(runs: Sequence[Run]) -> Run:
    return runs[np.argsort(_kappas(runs))[len(runs) // 2]]


def _cells(runs: Sequence[Run]) -> list[object]:
    if not runs:
        return [NONE] * 3
    medians = np.median([one.measures() for one in runs], axis=0)
    return [spread(_kappas(runs)), *medians[1:].tolist()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds a folder for each pair, at any depth")
    parser.add_argument("--pairs", nargs="+", choices=list(TABLES), default=list(TABLES))
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    parser.add_argument("--pictures", type=Path, default=Path("build", "reproduce"))
    given = parser.parse_args()
    if not importlib.util.find_spec("matplotlib"):
        raise SystemExit("The pictures need matplotlib: .venv/bin/pip install matplotlib")
    found = {pair.name: pair for pair in find_pairs(given.data, given.pairs)}
    given.pictures.mkdir(parents=True, exist_ok=True)
    print(f"Ours are medians (lowest–highest) of seeds {', '.join(map(str, given.seeds))}.")
    for name in given.pairs:
        if name not in found or not found[name].reference:
            print(f"\nSkipped {name}: '{given.data}' has no such pair with a reference.")
            continue
        reproduce_table(found[name], given.seeds, given.pictures)
        if name == SWEPT_PAIR:
            reproduce_sweep(found[name], given.seeds, given.pictures)
    print(f"\nThe pictures are in {given.pictures}.")


if __name__ == "__main__":
    main()
