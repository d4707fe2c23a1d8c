"""How well images are brought into register, and that aligned pairs are not made worse.

A pair with a points.csv (pre_x, pre_y, post_x, post_y, in pixels) is scored at those points.
Each other pair is run as it is and with nothing moved, and then given known faults.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal

import comic_engine
from comic_engine import Options
from comic_engine.grids.grid import Grid, lattice
from comic_engine.preparation.registration import Registration, register
from comic_engine.rasters.maps import ChangeMap
from comic_engine.rasters.scene import lay_out, open_scene
from comic_engine.tools.run_files import hidden_ground

from .pairs import PairFiles, data_parser, find_pairs, kappa, print_row

#: The largest faults that are drawn: a share of each side, degrees, and a share of the scale.
SHIFT, TURN, SCALE = 0.1, 4, 0.04
#: In pixels.
AIM = 3


def measure(pre: object, post: object) -> tuple[Registration, Grid]:
    layout = lay_out(str(pre), str(post), Options())
    return register(open_scene(layout, Options(), lambda: None, 1), lambda: None), layout.grid


def homogeneous(places: np.ndarray) -> np.ndarray:
    return np.column_stack([places, np.ones(len(places))]).T


def score_at_points(files: PairFiles, points: Path) -> None:
    table = np.loadtxt(points, delimiter=",", skiprows=1)
    pre, post = homogeneous(table[:, :2]), homogeneous(table[:, 2:])
    best = np.linalg.lstsq(pre.T, post.T, rcond=None)[0].T
    before, after, floor = (
        np.linalg.norm(matrix @ pre - post, axis=0)
        for matrix in (np.eye(3), measure(files.pre, files.post)[0].matrix, best)
    )
    print_row(files.name, before.mean(), after.mean(), np.sqrt(np.mean(after**2)), floor.mean())


def misplaced(path: Path, grid: Grid, fault: np.ndarray, out: Path) -> str:
    """A view of an image whose georeferencing is wrong by `fault`, in map coordinates."""
    view = gdal.Translate(str(out), str(path.absolute()), format="VRT")
    view.SetGeoTransform(Grid.of(view).moved(fault).transform)
    view.SetProjection(view.GetProjection() or grid.crs)
    view.FlushCache()
    return str(out)


def error_after_fault(
    files: PairFiles, own: Registration, grid: Grid, rng: np.random.Generator, folder: Path
) -> float:
    """The root mean square error in pixels, against the pair's own match; NaN without a match."""
    angle, scale = np.radians(rng.uniform(-TURN, TURN)), 1 + rng.uniform(-SCALE, SCALE)
    turn = scale * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    size, in_pixels = np.array([grid.columns, grid.rows]), np.eye(3)
    in_pixels[:2] = np.column_stack([turn, (np.eye(2) - turn) @ size / 2])
    in_pixels[:2, 2] += size * rng.uniform(-SHIFT, SHIFT, 2)
    fault = grid.matrix @ in_pixels @ np.linalg.inv(grid.matrix)
    # The before image gets a view too, which gives a plain one coordinates.
    nudge = np.array([[1, 0, 1e-9], [0, 1, 0], [0, 0, 1]])
    found, new_grid = measure(
        misplaced(files.pre, grid, nudge, folder / "pre.vrt"),
        misplaced(files.post, grid, fault, folder / "post.vrt"),
    )
    places = grid.matrix @ homogeneous(lattice(grid.whole, 9))
    missed = (found.move("post", new_grid) - fault @ own.move("post", grid)) @ places
    errors = np.linalg.norm(np.linalg.inv(grid.matrix) @ missed, axis=0)
    return float(np.sqrt(np.mean(errors**2))) if found.matched else np.nan


def kappa_of(files: PairFiles, folder: Path, in_place: str) -> float:
    options = Options(in_place=in_place)
    result = comic_engine.detect(files.pre, files.post, folder, options, overwrite=True)
    change = ChangeMap(result.change)
    (mapped, valid), (actual, known) = change.changed(change.grid.whole), files.truth(change.grid)
    # Ground that is not observed counts as unchanged, so that hiding it gains nothing.
    valid |= hidden_ground(result, change)(change.grid.whole)
    return kappa(mapped[valid & known], actual[valid & known])


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--faults", type=int, default=3, help="drawn for each aligned pair")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    pairs, rng = find_pairs(given.data, given.pairs), np.random.default_rng(given.seed)
    points = {files: files.pre.with_name("points.csv") for files in pairs}
    print_row("pair", "mean error before", "after", "RMS after", "best affine's mean", header=True)
    for files in pairs:
        if points[files].exists():
            score_at_points(files, points[files])

    print()
    titles = "pair", "matched", "moved, pixels", "kappa unmoved", "kappa", "worst fault left"
    print_row(*titles, header=True)
    errors = []
    with tempfile.TemporaryDirectory() as name:
        for files in (files for files in pairs if not points[files].exists()):
            (found, grid), scores = measure(files.pre, files.post), [np.nan, np.nan]
            if found.error and files.reference:
                scores = [kappa_of(files, Path(name) / "run", way) for way in ("both", "auto")]
            left = [
                error_after_fault(files, found, grid, rng, Path(name)) for _ in range(given.faults)
            ]
            errors += left
            print_row(files.name, found.matched, found.error, *scores, np.max(left or np.nan))
    within, unmatched = np.sum(np.array(errors) < AIM), np.isnan(errors).sum()
    print(
        f"\nOf {len(errors)} faults, {within} were removed to within {AIM} pixels, "
        f"{unmatched} found no match, and {len(errors) - within - unmatched} were left larger."
    )


if __name__ == "__main__":
    main()
