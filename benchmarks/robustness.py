"""The adaptive method on altered pairs, and on generated scenes with more or less change."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from .folds import out_of_fold
from .pairs import PairFiles, data_parser, find_pairs, print_row
from .variations import VARIATIONS, generated, load, outcome

#: The scenes of the other groups are sampled in tiles, which cannot be cropped or shifted.
GROUPS = ("benchmark", "field", "same")
SHARES = (0, 0.01, 0.03, 0.1, 0.3, 0.5)
SCENES = range(11, 16)


def altered(pair: PairFiles) -> list[float]:
    with out_of_fold(pair.name):
        return [outcome(change(load(pair))) for change in VARIATIONS.values()]


def flooded(share: float) -> list[float]:
    return [outcome(generated(share, seed)) for seed in SCENES]


def main() -> None:
    given = data_parser(__doc__).parse_args()
    pairs = [p for p in find_pairs(given.data, given.pairs) if p.reference and p.group in GROUPS]
    with ProcessPoolExecutor(given.jobs) as pool:
        table = np.array(list(pool.map(altered, pairs)))
        print_row("kappa", *VARIATIONS, header=True)
        for pair, row in zip(pairs, table):
            print_row(pair.name, *row.tolist())
        for group in dict.fromkeys(pair.group for pair in pairs):
            members = [pair.group == group for pair in pairs]
            print_row(f"mean of {group}", *table[members].mean(axis=0).tolist())

        print(f"\nKappa on {len(SCENES)} generated scenes (with no change, the share flagged):\n")
        print_row("changed", "median", "lowest", "highest", header=True)
        for share, values in zip(SHARES, pool.map(flooded, SHARES)):
            print_row(f"{share:.0%}", float(np.median(values)), min(values), max(values))


if __name__ == "__main__":
    main()
