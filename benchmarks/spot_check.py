"""How often the spot check's 95% intervals hold the truth, with the reference as the analyst."""

from __future__ import annotations

import itertools
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import comic_engine
from comic_engine.formats.spot_check import CHANGED, FORMAT_VERSION, UNCHANGED, Point, SpotCheck
from comic_engine.rasters.maps import ChangeMap, Map
from comic_engine.rasters.writing import BYTE_NODATA
from comic_engine.tools.spot_check.estimates import Accuracy, Interval
from comic_engine.tools.spot_check.findings import Tally
from comic_engine.tools.spot_check.sampling import Ground, Lottery
from comic_engine.tools.spot_check.strata import Stratifier, pixel_sizes

from .folds import out_of_fold
from .pairs import PairFiles, data_parser, find_pairs, print_row

#: Each smaller sample is the first part of the largest, as when an analyst stops early.
SIZES = (30, 100, 300)
COVERAGES = ("area", "area, ±1.96 SE", "overall", "user's", "producer's", "overall, corrected")


def simulate(result: comic_engine.Result, pair: PairFiles, trials: int, seed: int) -> np.ndarray:
    """(sizes, coverages and then the area's half-width over the true area), as means of trials."""
    change, difference = ChangeMap(result.change), Map(result.difference, "difference map")
    whole, (actual, labelled) = change.grid.whole, pair.truth(change.grid)
    # The truth is only known where the reference has labels, so the map ends there.
    strata = np.where(labelled, Stratifier(change, difference).read(whole), np.uint8(BYTE_NODATA))
    areas = pixel_sizes(change.grid, whole) * (strata != BYTE_NODATA)
    mapped, evidence = change.changed(whole)[0], difference.read(whole)[0]
    # A correction made after the draw, without its answers: the weaker half of the change goes.
    corrected = mapped & (evidence > np.median(evidence[mapped])) if mapped.any() else mapped
    overlaps = np.bincount((2 * strata + corrected)[areas > 0], areas[areas > 0], 6).reshape(3, 2)

    def part(where: np.ndarray, of: np.ndarray | bool = True) -> float:
        return float((areas * (where & of)).sum() / ((areas * of).sum() or np.nan))

    area = part(actual)
    truths = [area, area, part(mapped == actual), part(actual, mapped), part(mapped, actual)]
    truths.append(part(corrected == actual))
    outcomes = np.zeros((trials, len(SIZES), len(COVERAGES) + 1))
    ground = Ground(whole, strata, areas)
    for trial in range(trials):
        lottery = Lottery(max(SIZES), np.random.default_rng([seed, trial]))
        lottery.add(ground)
        points = [
            Point(row, column, 0, 0, stratum, CHANGED if actual[row, column] else UNCHANGED)
            for row, column, stratum in lottery.draw()
        ]
        for index, size in enumerate(SIZES):
            check = SpotCheck(FORMAT_VERSION, "", "", lottery.sizes.tolist(), points[:size])
            now = [corrected[point.row, point.column] for point in check.points]
            drawn = Tally.as_drawn(check)
            found = _intervals(drawn, Tally.of(check, overlaps, now).accuracy())
            covered = [
                i.low - 1e-9 <= truth <= i.high + 1e-9 if i else np.nan
                for i, truth in zip(found, truths)
            ]
            share = drawn.changed_share()
            outcomes[trial, index] = [*covered, (share.high - share.low) / 2 / area]
    return np.ma.masked_invalid(outcomes).mean(axis=0).filled(np.nan)


def _intervals(tally: Tally, corrected: Accuracy) -> list[Interval | None]:
    """In the order of `COVERAGES`. The second is Olofsson's own, from their equation 10."""
    weights, asked = tally.sizes.sum(axis=1) / tally.sizes.sum(), tally.asked.sum(axis=1)
    rates = tally.changed.sum(axis=1) / np.maximum(asked, 1)
    reach = 1.96 * np.sqrt(np.sum(weights**2 * rates * (1 - rates) / np.maximum(asked - 1, 1)))
    area, accuracy = tally.changed_share(), tally.accuracy()
    usual = Interval(area.value, area.value - reach, area.value + reach)
    return [area, usual, accuracy.overall, accuracy.users, accuracy.producers, corrected.overall]


def run(pair: PairFiles, trials: int, seed: int) -> np.ndarray:
    with tempfile.TemporaryDirectory() as out, out_of_fold(pair.name):
        return simulate(comic_engine.detect(pair.pre, pair.post, out), pair, trials, seed)


def print_summary(title: str, table: np.ndarray) -> None:
    """Of (pairs, sizes, measures): the mean coverage with the lowest, and the median half-width."""
    for size, rows in zip(SIZES, table.swapaxes(0, 1)):
        *coverages, widths = rows.T
        cells = [f"{np.nanmean(c):.1%} ({np.nanmin(c):.0%})" for c in coverages]
        print_row(title, len(rows), size, *cells, f"{np.median(widths):.0%}")


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--trials", type=int, default=400, help="samples drawn on each pair")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    pairs = [pair for pair in find_pairs(given.data, given.pairs) if pair.reference]

    print_row("pair", "points", *COVERAGES, "half-width / area", header=True)
    with ProcessPoolExecutor(given.jobs) as pool:
        outcomes = {}
        for pair, rows in zip(
            pairs, pool.map(partial(run, trials=given.trials, seed=given.seed), pairs)
        ):
            outcomes[pair] = rows
            for size, row in zip(SIZES, rows):
                print_row(pair.name, size, *row.tolist())

    print("\nMean coverage (lowest of any pair), and the median half-width:\n")
    print_row("group", "pairs", "points", *COVERAGES, "half-width / area", header=True)
    for group, members in itertools.groupby(pairs, lambda pair: pair.group):
        print_summary(group, np.array([outcomes[pair] for pair in members]))
    print_summary("all", np.array(list(outcomes.values())))


if __name__ == "__main__":
    main()
