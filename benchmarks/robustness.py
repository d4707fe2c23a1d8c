"""The adaptive method on altered pairs, and on generated scenes with more or less change."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from .pairs import data_parser, find_pairs, print_row
from .variations import VARIATIONS, of_generated, of_pair, over

SHARES = (0, 0.01, 0.03, 0.1, 0.2, 0.3)
SCENES = 5


def main() -> None:
    given = data_parser(__doc__).parse_args()
    pairs = [pair for pair in find_pairs(given.data, given.pairs) if pair.reference]
    with ProcessPoolExecutor(given.jobs) as pool:
        table = np.array([over(pool, of_pair, pairs, variation=name) for name in VARIATIONS]).T
        print_row("kappa", *VARIATIONS, header=True)
        for pair, row in zip(pairs, table):
            print_row(pair.name, *row.tolist())
        for group in dict.fromkeys(pair.group for pair in pairs):
            members = [pair.group == group for pair in pairs]
            print_row(f"mean of {group}", *table[members].mean(axis=0).tolist())

        print(f"\nKappa on {SCENES} generated scenes (with no change, the share flagged):\n")
        print_row("changed", "median", "lowest", "highest", header=True)
        for share in SHARES:
            values = over(pool, of_generated, [(share, seed) for seed in range(SCENES)])
            print_row(f"{share:.0%}", float(np.median(values)), min(values), max(values))


if __name__ == "__main__":
    main()
