"""A model of 0.1.0 or 0.2.0 gets the bands, masks and values that those releases read."""

import numpy as np
import pytest

from comic_engine import Options
from comic_engine.detection.reopening import reopen_job
from comic_engine.formats.model import Model
from comic_engine.progress import Monitor
from comic_engine.rasters.scene import lay_out, open_scene
from tests.support import products
from tests.support.products import CLOUD, X, Y, named, put
from tests.support.scenes import ROOT, SIZE, read


def as_before(name, other, bands):
    counts = {"pre": bands, "post": 1}
    layout = lay_out(name, other, Options(), counts)
    image = open_scene(layout, Options(), lambda: None, 1, model_bands=counts).pre
    return image.read(image.grid.whole)


@pytest.mark.parametrize("release", ["format-1", "format-2"])
def test_a_released_model_and_its_run_mask_no_snow_and_no_rim(release, tmp_path, detect):
    folder = ROOT / "tests" / "released" / release
    colours = read(folder / "pre.tif")
    classes = np.full(colours.shape[1:], 4, colours.dtype)
    classes[10:20, 10:20], classes[30:40, 30:40] = 9, 11
    path = named(tmp_path / "s.tif", np.array([*colours, classes]), ["red", "green", "blue", "SCL"])
    result = detect(path, folder / "post.tif", model=folder / "adaptive.npz")
    job = reopen_job(result, Monitor())
    for valid in (read(result.change) != 255, job.read(job.scene.layout.grid.whole)[0].valid):
        assert np.array_equal(valid, classes != 9)


def test_a_new_model_is_not_taken_for_a_released_one(clean_run):
    assert Model.load(clean_run.folder / "model.npz").scaling.legacy_bands is None


def test_unknown_bands_are_still_imagery(tmp_path, scene, pair):
    values = np.array([*scene.optical, scene.radar[0]], np.float32)
    path = named(tmp_path / "s.tif", np.array([*values, CLOUD]), ["B4", "B3", "B2", "cs", "qa"])
    assert np.array_equal(as_before(path, pair[1], 4)[0], values)


def test_products_keep_their_values(tmp_path, scene, pair):
    assert (
        as_before(products.sentinel1(tmp_path, scene, calibrated=True), pair[1], 2)[0].max() > 100
    )
    header = next(products.landsat(tmp_path, scene).glob("*MTL.txt"))
    header.write_text(f'PROCESSING_LEVEL = "L1TP"\nSUN_ELEVATION = 30\n{header.read_text()}')
    values, valid = as_before(header, pair[1], 6)
    assert np.allclose(values[2], scene.optical[0] / 1e4 * valid, atol=1e-4)


@pytest.mark.parametrize(("bands", "columns"), [(6, 60), (3, SIZE)])
def test_tiles_are_stacked_if_the_model_was_fitted_so(bands, columns, tmp_path, scene, pair):
    east = {"transform": (X + 600, 10, 0, Y, 0, -10)}
    tiles = [put(tmp_path / "a.tif", scene.optical[..., :120])]
    tiles += [put(tmp_path / "b.tif", scene.optical[..., 60:], **east)]
    values, valid = as_before(tiles, pair[1], bands)
    assert (len(values), valid.all(axis=0).sum()) == (bands, columns)
