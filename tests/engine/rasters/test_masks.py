"""Masked pixels influence nothing, make no false change, and come out as NoData."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

import comic_engine
from comic_engine.interfaces.tasks import run_task
from tests.support.scenes import SIZE, box, kappa, read, write, write_polygon

pytestmark = pytest.mark.usefixtures("shared_fits")

HOLE = np.zeros((SIZE, SIZE), bool)
HOLE[20:70, 110:170] = True
ROWS, COLUMNS = np.indices(HOLE.shape)
COLLAR = (ROWS + 3 * COLUMNS < 110) | (3 * ROWS + COLUMNS > 650)


def filled(image, value, where=HOLE):
    return np.where(where, value, image).astype(image.dtype)


def with_mask_band(path, scene):
    dataset = gdal.Open(write(path, filled(scene.radar, 9)), gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(~HOLE * 255)
    dataset.FlushCache()
    return {"post": str(path)}


def with_alpha(path, scene):
    stack = np.concatenate([filled(scene.optical, 5), (~HOLE * 65535)[None]]).astype(np.uint16)
    return {"pre": write(path, stack, options=["PHOTOMETRIC=RGB", "ALPHA=YES"])}


def with_three_kinds(path, scene):
    return {
        "post": write(
            path, filled(scene.radar, np.choose(ROWS % 3, [-1, np.nan, np.inf])), nodata=-1
        )
    }


WAYS = {
    "declared": lambda p, s: {"pre": write(p, filled(s.optical, 1234 * 9), nodata=1234 * 9)},
    "NaN and infinity beside it": with_three_kinds,
    "mask band": with_mask_band,
    "alpha band": with_alpha,
    "undeclared -9999": lambda p, s: {"post": write(p, filled(s.radar, -9999))},
    "undeclared -3e38": lambda p, s: {"post": write(p, filled(s.radar, -3.4e38))},
    "undeclared 65535": lambda p, s: {"pre": write(p, filled(s.optical, 65535))},
    "undeclared 1e7": lambda p, s: {"post": write(p, filled(s.radar, 1e7))},
    "override": lambda p, s: {"post": write(p, filled(s.radar, 2), nodata=7), "post_nodata": 2},
    "exclusion raster": lambda p, s: {"exclude": write(p, HOLE.astype(np.uint8), nodata=0)},
    "exclusion polygons": lambda p, s: {
        "exclude": write_polygon(p.with_suffix(".gpkg"), box(110, 20, 170, 70), crs="EPSG:4326")
    },
}


@pytest.fixture(scope="module")
def excluded(tmp_path_factory, pair):
    folder = tmp_path_factory.mktemp("excluded")
    options = comic_engine.Options(exclude=write(folder / "hole.tif", HOLE.astype(np.uint8)))
    return comic_engine.detect(*pair, folder / "out", options)


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_masking_gives_the_same_map(way, tmp_path, scene, excluded, detect):
    result = detect(**WAYS[way](tmp_path / "masked.tif", scene))
    assert np.array_equal(read(result.change) == 255, HOLE)
    assert np.array_equal(read(result.difference), read(excluded.difference), equal_nan=True)


def test_a_mask_makes_no_change_along_its_edge(scene, excluded, clean_run):
    change = read(excluded.change)
    assert np.array_equal(np.isnan(read(excluded.difference)), HOLE)
    # The flood's own shore is uncertain by a pixel, with or without a mask.
    dry = ~ndimage.binary_dilation(scene.changed, iterations=2)
    assert not change[ndimage.binary_dilation(HOLE, iterations=5) & ~HOLE & dry].any()
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05


def test_a_collar_of_zeros_is_masked(tmp_path, scene, clean_run, detect):
    result = detect(post=write(tmp_path / "c.tif", filled(scene.radar, 0, COLLAR)))
    assert np.array_equal(read(result.change) == 255, COLLAR)
    assert (
        kappa(read(result.change), scene.changed)
        > kappa(read(clean_run.change), scene.changed) - 0.05
    )
    assert "black fill" in " ".join(result.record["inputs"]["post"]["steps"])


def test_water_as_dark_as_zero_is_not_masked(tmp_path, scene, clean_run, detect):
    # The river, which is zero too, reaches the border.
    amplitude = np.where(ndimage.median_filter(scene.radar, 3) < 0.14, 0, scene.radar * 200)
    change = read(detect(post=write(tmp_path / "d.tif", amplitude.astype(np.uint8))).change)
    assert (change != 255).all()
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05


def test_a_pixel_saturated_in_one_band_is_valid(tmp_path, scene, detect):
    colours = (scene.optical / 14).clip(0, 254).astype(np.uint8)
    colours[0, 5:9, 5:9] = colours[:, HOLE] = 255
    assert np.array_equal(
        read(detect(pre=write(tmp_path / "s.tif", colours, nodata=255)).change) == 255, HOLE
    )


def test_an_extent_and_a_pixel_size_set_the_grid(detect):
    change = gdal.Open(str(detect(extent=box(20, 40, 180, 160), pixel_size=20).change))
    left, _, _, top = box(20, 40, 180, 160)
    assert change.GetGeoTransform() == (left, 20, 0, top, 0, -20)
    assert (change.RasterXSize, change.RasterYSize) == (80, 60)


def test_area_polygons_crop_the_maps(tmp_path, detect):
    result = detect(area=write_polygon(tmp_path / "a.gpkg", box(30, 50, 170, 150), crs="EPSG:3857"))
    assert (read(result.change) != 255).sum() == 140 * 100
    assert read(result.change).shape == (100, 140)


def test_part_of_a_plain_pair_lies_on_the_images_and_their_reference(tmp_path, scene, detect):
    pre, post, reference = (
        write(tmp_path / f"{index}.tif", values, transform=None)
        for index, values in enumerate((scene.optical, scene.radar, scene.changed.astype(np.uint8)))
    )
    change = detect(pre, post, extent=(20, -180, 180, -30)).change
    assert gdal.Open(str(change)).GetGeoTransform() == (20, 1, 0, -30, 0, -1)
    assert run_task("accuracy", {"change": change, "reference": reference})["kappa"] > 0.8
