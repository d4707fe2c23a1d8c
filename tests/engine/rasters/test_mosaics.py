"""Files of the same bands on different ground are one image."""

import pickle
import shutil

import numpy as np
import pytest
from osgeo import gdal

from comic_engine import InputError
from comic_engine.interfaces.tasks import run_task
from tests.support import products
from tests.support.opening import opened
from tests.support.products import CLOUD, X, Y, hides_cloud, named, put
from tests.support.scenes import SIZE, kappa, on_scene_grid, read

SPANS = {"TNQ": (0, 110), "TPQ": (90, SIZE)}


def cut(path, values, tile, **settings):
    left, right = SPANS[tile]
    return put(
        path, values[..., left:right], transform=(X + 10 * left, 10, 0, Y, 0, -10), **settings
    )


def stacks(folder, scene):
    return [cut(folder / f"{tile}.tif", scene.optical, tile) for tile in SPANS]


def band_files(folder, scene):
    for tile in SPANS:
        for name, band in zip(("B02", "B03", "B04"), scene.optical):
            cut(folder / tile / f"T32{tile}_20220413T150759_{name}.tif", band, tile)
    return folder


def cut_to_one_area(folder, scene):
    for tile, (left, right) in SPANS.items():
        own = (left <= np.arange(SIZE)) & (np.arange(SIZE) < right)
        put(folder / f"{tile}.tif", scene.optical * own, nodata=0)
    return folder / "*.tif"


def in_two_zones(folder, scene):
    first, second = stacks(folder, scene)
    gdal.Warp(str(folder / "east.tif"), second, dstSRS="EPSG:32633", xRes=10, yRes=10, dstNodata=0)
    return [first, folder / "east.tif"]


def sheets(folder, values, names):
    for name, tile in zip(names, SPANS):
        cut(folder / f"ortho_{name}.tif", values, tile)
    return folder


FORMS = {
    "sheets named as bands are": lambda f, s: sheets(f, s.optical, ("A1", "B1")),
    "quarters named as flags are": lambda f, s: sheets(f, s.optical, ("Q1", "Q2")),
    "a list": stacks,
    "a folder": lambda f, s: stacks(f, s) and f,
    "a zip": lambda f, s: stacks(f / "in", s) and shutil.make_archive(f / "a", "zip", f, "in"),
    "band files in folders": band_files,
    "band files by a pattern": lambda f, s: band_files(f, s) / "*" / "*.tif",
    "cut to one area": cut_to_one_area,
    "two UTM zones": in_two_zones,
}


@pytest.mark.parametrize("form", FORMS)
def test_tiles_give_the_whole_image(form, tmp_path, scene, pair):
    name = FORMS[form](tmp_path / "tiles", scene)
    image = pickle.loads(pickle.dumps(opened(name, pair[1]).pre))
    values, valid = image.read(image.grid.whole)
    assert values.shape == scene.optical.shape and valid.mean() > 0.995
    view = run_task("view", {"image": name, "out": tmp_path / "view.vrt"})["path"]
    for shown in (values, np.nan_to_num(on_scene_grid(view))):
        if "zones" in form:
            assert (
                np.corrcoef(shown[0, 2:-2, 2:-2].flat, scene.optical[0, 2:-2, 2:-2].flat)[0, 1]
                > 0.97
            )
        else:
            assert np.array_equal(shown, scene.optical)


def test_single_nameless_bands_side_by_side_map_like_the_whole(tmp_path, scene, clean_run, detect):
    result = detect(post=[cut(tmp_path / f"{tile}.tif", scene.radar, tile) for tile in SPANS])
    assert kappa(read(result.change), read(clean_run.change) == 1) > 0.99
    assert run_task("explain", {"folder": result.folder, "x": X + 1800, "y": Y - 300})["post"]


def test_a_clear_tile_fills_in_under_anothers_cloud(tmp_path, scene, pair):
    names, clear = ["red", "green", "blue", "SCL"], np.full((1, SIZE, SIZE), 4, np.uint16)
    cloudy = np.concatenate([np.where(CLOUD, 9000, scene.optical), clear + 5 * CLOUD])
    east = np.concatenate([scene.optical, clear])[[2, 1, 0, 3], :, 100:]
    tiles = [
        named(tmp_path / "a.tif", cloudy.astype(np.uint16), names),
        named(
            tmp_path / "b.tif", east, [*names[2::-1], "SCL"], transform=(X + 1000, 10, 0, Y, 0, -10)
        ),
    ]
    image = opened(tiles, pair[1]).pre
    values, valid = image.read(image.grid.whole)
    assert valid.all() and np.array_equal(values, scene.optical)


def two_products(folder, scene, date="20220413"):
    """The second lies to the south, and only its upper half meets the other image."""
    first = products.landsat(folder, scene)
    second = folder / first.name.replace("194029", "194030").replace("20220413", date)
    second.mkdir()
    for path in first.glob("*[Ft]"):
        twin = second / path.name.replace(first.name, second.name)
        if path.suffix == ".txt":
            text = path.read_text().replace(first.name, second.name)
            twin.write_text(text.replace("2022-04-13", f"2022-04-{date[-2:]}"))
        else:
            gdal.Translate(str(twin), str(path), srcWin=(0, 96, SIZE, SIZE))
            gdal.Translate(str(folder / "north.tif"), str(path), srcWin=(0, 0, SIZE, 110))
            (folder / "north.tif").replace(path)
    return first, second


@pytest.mark.parametrize("packed", [0, 1, 2])
def test_a_folder_of_whole_products_is_a_mosaic(packed, tmp_path, scene, pair):
    for product in two_products(tmp_path, scene)[:packed]:
        shutil.make_archive(product, "tar", product)
        shutil.rmtree(product)
    image = opened(tmp_path, pair[1]).pre
    values, valid = image.read(image.grid.whole)
    assert hides_cloud(valid) and image.sensing.sensor == "Landsat 8"
    assert np.abs(values - products.six_bands(scene) / 1e4 * valid).max() < 1e-4


def test_scenes_of_two_dates_are_joined_only_when_they_are_named(tmp_path, scene, pair):
    both = two_products(tmp_path, scene, "20220420")
    assert "several dates" in opened(both, pair[1]).layout.warnings[0]
    with pytest.raises(InputError, match="several dates"):
        opened(tmp_path, pair[1])


def test_tiles_in_different_units_are_refused(tmp_path, scene, pair):
    tiles = [cut(tmp_path / f"{t}.tif", scene.optical.astype(np.uint16), t) for t in SPANS]
    gdal.Translate(str(tmp_path / "scaled.tif"), tiles[1], options="-a_scale 0.0001")
    with pytest.raises(InputError, match="different units: scaled.tif.*TNQ.tif does not"):
        opened([tiles[0], tmp_path / "scaled.tif"], pair[1])


@pytest.mark.parametrize("zones", [1, 2])
def test_zero_is_a_class_in_the_tiles_of_a_mask_or_a_reference(zones, tmp_path, pair):
    tiles = [cut(tmp_path / f"{tile}.tif", (~CLOUD).astype(np.uint8), tile) for tile in SPANS]
    if zones == 2:
        gdal.Warp(str(tmp_path / "east.tif"), tiles[1], dstSRS="EPSG:32633", dstNodata=9)
        tiles[1] = str(tmp_path / "east.tif")
    layout = opened(*pair, exclude="|".join(tiles), exclude_values="0").layout
    assert np.mean(layout.wanted(layout.grid.whole) == CLOUD) < 0.005
    change = put(tmp_path / "change.tif", (~CLOUD).astype(np.uint8))
    answer = run_task("accuracy", {"change": change, "reference": "|".join(tiles)})
    assert answer["true_negatives"] > 0.95 * CLOUD.sum()


def test_a_tile_that_lacks_a_band_is_refused(tmp_path, scene, pair):
    next(band_files(tmp_path, scene).glob("TPQ/*B04.tif")).unlink()
    with pytest.raises(InputError, match="bands differ"):
        opened(tmp_path, pair[1])
