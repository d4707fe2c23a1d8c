"""Time and memory on mirror-tiled scenes of up to 120 megapixels, beside Orfeo Toolbox."""

from __future__ import annotations

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal

from comic_engine import Result
from comic_engine.grids.arrays import read_bands, write_bands
from comic_engine.grids.grid import Grid
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.example_scene import CRS, TRANSFORM

from .measuring import measure, measure_detection
from .pairs import PairFiles, find_pairs, print_row

SIDES = {1: 1000, 12: 3464, 120: 10980}
PEER = "otbcli_MultivariateAlterationDetector"


def mirror_tile(source: Path, target: Path, side: int, bands: int | None = None) -> None:
    """`bands` makes that many 16-bit bands, each a noisy mixture of the source's."""
    image, rng = read_bands(gdal.Open(str(source))), np.random.default_rng(0)
    if bands:
        mixed = np.tensordot(rng.dirichlet(np.ones(len(image)), bands), image, 1)
        image = (30 * mixed + rng.normal(100, 20, mixed.shape)).clip(1).astype(np.uint16)
    rows, columns = (np.pad(np.arange(n), (0, side), "symmetric")[:side] for n in image.shape[1:])
    kind = gdal.GDT_Byte if image.dtype == np.uint8 else gdal.GDT_UInt16
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(target), side, side, len(image), kind, ["TILED=YES"]
    )
    dataset.SetGeoTransform(TRANSFORM)
    dataset.SetProjection(CRS)
    for strip in Grid(side, side).whole.tiles(512, side):
        write_bands(
            dataset, image[:, rows[strip.row : strip.row + strip.rows]][..., columns], strip
        )
    dataset.FlushCache()


def build(pair: PairFiles, folder: Path, side: int, bands: tuple[int, int] | None) -> PairFiles:
    made = PairFiles("", "", folder / "pre.tif", folder / "post.tif", folder / "reference.tif")
    for index, name in enumerate(("pre", "post", "reference")):
        count = bands[index] if bands and index < 2 else None
        mirror_tile(getattr(pair, name), getattr(made, name), side, count)
    return made


def run_comic(label: str, pair: PairFiles, out: Path, threads: int) -> Result:
    cost = measure_detection(pair.pre, pair.post, out, "--threads", threads)
    result = Result.open(out)
    scores = run_task("accuracy", {"change": result.change, "reference": pair.reference})
    print_row(
        label, f"COMIC, {threads} thread(s)", f"{cost.seconds:.1f}", cost.mebibytes, scores["kappa"]
    )
    return result


def run_peer(label: str, pair: PairFiles, out: Path) -> None:
    # It fails unless the image with more bands comes first.
    fewer, more = sorted((pair.pre, pair.post), key=lambda path: gdal.Open(str(path)).RasterCount)
    cost = measure([PEER, "-in1", more, "-in2", fewer, "-out", out])
    print_row(label, "Orfeo Toolbox MAD", f"{cost.seconds:.1f}", cost.mebibytes, "")
    out.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--pair", default="shuguang")
    parser.add_argument("--megapixels", nargs="+", type=int, choices=SIDES, default=list(SIDES))
    given = parser.parse_args()
    small = find_pairs(given.data, [given.pair])[0]
    if not shutil.which(PEER):
        print("Orfeo Toolbox (apt package otb-bin) is absent: the baseline is one thread.\n")
    scenes: list[tuple[int, tuple[int, int] | None]] = [(size, None) for size in given.megapixels]
    if 12 in given.megapixels:
        scenes.insert(0, (12, (2, 13)))

    print_row("scene", "tool", "seconds", "peak MiB", "kappa", header=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_comic(given.pair, small, folder / "out", 2)
        for size, bands in scenes:
            label = f"{size} MP" + (", 2 and 13 bands" if bands else "")
            pair = build(small, folder, SIDES[size], bands)
            result = run_comic(label, pair, folder / "out", 2)
            if shutil.which(PEER):
                run_peer(label, pair, folder / "peer.tif")
        run_comic(label, pair, folder / "out", 1)
    stages = ", ".join(f"{stage} {time:.1f} s" for stage, time in result.run.seconds.items())
    print(f"\nStages at {label} on two threads: {stages}.")


if __name__ == "__main__":
    main()
