"""Accuracy, time and memory for each pair, method and seed."""

from __future__ import annotations

import itertools
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from comic_engine import Result
from comic_engine.options import METHODS
from comic_engine.rasters.maps import ChangeMap, Map
from comic_engine.tools.metrics import Confusion

from .measuring import measure_detection
from .pairs import PairFiles, area_under_curve, data_parser, find_pairs, print_row

COLUMNS = ("kappa", "F-measure", "accuracy", "AUC", "flagged", "seconds", "peak MiB")


def run(pair: PairFiles, method: str, seed: int) -> tuple[float, ...]:
    with tempfile.TemporaryDirectory() as out:
        cost = measure_detection(pair.pre, pair.post, out, "--method", method, "--seed", seed)
        result = Result.open(out)
        change = ChangeMap(result.change)
        mapped, valid = change.changed(change.grid.whole)
        evidence, _ = Map(result.difference, "difference map").read(change.grid.whole)
    actual, labelled = pair.truth(change.grid)
    counted = valid & labelled
    measures = Confusion.of(mapped[counted], actual[counted]).measures()
    return (
        *(measures[name] if pair.reference else np.nan for name in ("kappa", "f_measure")),
        measures["accuracy"],
        area_under_curve(evidence[counted], actual[counted]),
        result.run.result.changed_share,
        cost.seconds,
        cost.mebibytes,
    )


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--seeds", type=int, default=3, help="how many, counted from 0")
    given = parser.parse_args()
    pairs = find_pairs(given.data, given.pairs)
    cases = list(itertools.product(pairs, given.methods, range(given.seeds)))

    print_row("pair", "method", "seed", *COLUMNS, header=True)
    kappas: dict[tuple[PairFiles, str], list[float]] = {}
    with ThreadPoolExecutor(given.jobs) as pool:
        for (pair, method, seed), row in zip(cases, pool.map(lambda case: run(*case), cases)):
            print_row(pair.name, method, seed, *row[:-2], f"{row[-2]:.1f}", row[-1])
            kappas.setdefault((pair, method), []).append(row[0])

    print("\nMedian kappa (lowest to highest):\n")
    print_row("pair", *given.methods, header=True)
    for group, members in itertools.groupby(pairs, lambda pair: pair.group):
        scored = [pair for pair in members if pair.reference]
        table = np.array([[kappas[pair, method] for method in given.methods] for pair in scored])
        for pair, row in zip(scored, table):
            print_row(pair.name, *(f"{np.median(k):.3f} ({min(k):.3f}–{max(k):.3f})" for k in row))
        if scored:
            print_row(f"mean of {group}", *np.median(table, axis=2).mean(axis=0).tolist())


if __name__ == "__main__":
    main()
