"""Products open as they are delivered, with their values, masks, dates and sensors."""

import shutil

import numpy as np
import pytest
from osgeo import gdal

from comic_engine import InputError
from comic_engine.basics.image_names import short_name
from comic_engine.interfaces.tasks import run_task
from comic_engine.rasters.sources.sensors import GROUND_ROLES
from tests.support import products
from tests.support.opening import opened
from tests.support.products import hides_cloud, put
from tests.support.scenes import SIZE, kappa, on_scene_grid, read, snapshot


def packed(folder, form, wrapped=True):
    root, inner = (folder.parent, folder.name) if wrapped else (folder, ".")
    archive = shutil.make_archive(folder.parent.parent / "download", form, root, inner)
    shutil.rmtree(folder)
    return archive


def one(folder, pattern):
    return next(folder.glob(pattern))


def band_files(folder, scene):
    names = ("VV", "VH", "inc_map")
    values = [*products.two_polarisations(scene), np.indices((SIZE, SIZE), np.float32)[1] + 30]
    return [put(folder / f"S1A_IW_20220501_{n}.tif", v) for n, v in zip(names, values)]


OPTICAL = {
    "2A folder": products.sentinel2,
    "2A zip": lambda f, s: packed(products.sentinel2(f, s), "zip"),
    "2A XML": lambda f, s: products.sentinel2(f, s) / "MTD_MSIL2A.xml",
    "2A manifest": lambda f, s: products.sentinel2(f, s) / "manifest.safe",
    "2A unzipped into a folder": lambda f, s: products.sentinel2(f, s).parent,
    "1C": lambda f, s: products.sentinel2(f, s, "1C"),
    "1C with cloud outlines": lambda f, s: packed(products.sentinel2(f, s, "1C", True), "zip"),
    "Landsat folder": products.landsat,
    "Landsat tar": lambda f, s: packed(products.landsat(f, s), "tar", wrapped=False),
    "Landsat tar.gz": lambda f, s: packed(products.landsat(f, s), "gztar"),
    "Landsat MTL": lambda f, s: one(products.landsat(f, s), "*MTL.txt"),
    "Landsat XML": lambda f, s: one(products.landsat(f, s), "*MTL.xml"),
    "Landsat JSON": lambda f, s: one(products.landsat(f, s), "*MTL.json"),
}
RADAR = {
    "GRD folder": products.sentinel1,
    "GRD zip": lambda f, s: packed(products.sentinel1(f, s), "zip"),
    "GRD manifest": lambda f, s: products.sentinel1(f, s) / "manifest.safe",
    "SNAP": products.snap,
    "SNAP's data folder": lambda f, s: products.snap(f, s).with_suffix(".data"),
    "SNAP before terrain correction": lambda f, s: products.snap(f, s, corrected=False),
    "a list of files": band_files,
    "files joined": lambda f, s: "|".join(band_files(f, s)),
    "a pattern": lambda f, s: band_files(f, s) and f / "*_V?.tif",
    "a folder of files": lambda f, s: band_files(f, s) and f,
    "a zip of files": lambda f, s: band_files(f / "in", s) and packed(f / "in", "zip"),
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "до & 'after' [1]").mkdir()
    return tmp_path / "до & 'after' [1]"


def whole(image):
    return image.read(image.grid.whole)


@pytest.mark.parametrize("form", OPTICAL)
def test_an_optical_product_gives_reflectance_without_its_clouds(form, folder, scene, pair):
    name = OPTICAL[form](folder, scene)
    before = snapshot(folder.parent)
    image = opened(name, pair[1]).pre
    values, valid = whole(image)
    assert image.roles == list(GROUND_ROLES)
    assert image.sensing.sensor == ("Landsat 8" if "Landsat" in form else "Sentinel-2")
    assert (image.sensing.kind, image.sensing.date) == ("optical", "2022-04-13")
    assert hides_cloud(valid)
    expected = products.six_bands(scene) / 1e4 * valid
    assert np.abs(values - expected)[:4].max() < 1e-4
    assert np.abs(values - expected)[4:, ::2, ::2].max() < 1e-4
    assert "4.7% as cloud" in " ".join(image.notes)
    assert snapshot(folder.parent) == before


@pytest.mark.parametrize("form", RADAR)
def test_a_radar_product_gives_its_polarisations_in_place(form, folder, scene, pair):
    image = opened(pair[0], RADAR[form](folder, scene)).post
    values, valid = whole(image)
    assert sorted(image.roles) == ["vh", "vv"]
    assert (image.sensing.sensor, image.sensing.kind) == ("Sentinel-1", "radar")
    assert image.sensing.date == "2022-05-01"
    assert valid.shape == (SIZE, SIZE) and valid.all()
    expected = scene.radar[0] ** (2 if "SNAP" in form else 1)
    assert np.corrcoef(values[image.roles.index("vv")].ravel(), expected.ravel())[0, 1] > 0.999


@pytest.mark.parametrize(("pre", "post"), [("2A zip", "GRD zip"), ("Landsat MTL", "SNAP")])
def test_two_downloads_map_like_the_clean_pair(pre, post, tmp_path, scene, clean_run, detect):
    names = OPTICAL[pre](tmp_path / "a" / "a", scene), RADAR[post](tmp_path / "b" / "b", scene)
    result = detect(*names)
    change = on_scene_grid(result.change)
    assert hides_cloud(change != 255)
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05
    assert (result.run.inputs.pre.date, result.run.inputs.post.sensor) == (
        "2022-04-13",
        "Sentinel-1",
    )
    place = {"folder": result.folder, "x": 500_300, "y": 4_999_700}
    assert run_task("explain", place)["post"]["value"] > 0


def test_the_subdataset_that_qgis_loads_keeps_the_products_clouds(folder, scene, pair):
    header = products.sentinel2(folder, scene) / "MTD_MSIL2A.xml"
    image = opened(f"SENTINEL2_L2A:{header}:10m:EPSG_32632", pair[1]).pre
    assert image.roles == ["red", "green", "blue", "nir"]
    assert hides_cloud(whole(image)[1])
    assert abs(whole(image)[0][0, -1, -1] - scene.optical[0, -1, -1] / 1e4) < 1e-4


@pytest.mark.parametrize("form", ["1C with cloud outlines", "Landsat tar", "GRD zip"])
def test_the_view_of_a_product_can_stand_in_for_it(form, folder, scene, pair):
    name = {**OPTICAL, **RADAR}[form](folder, scene)
    view = run_task("view", {"image": name, "out": folder / "view.vrt"})
    product, stand_in = (opened(pair[0], path).post for path in (name, view["path"]))
    assert view["rgb"] == (None if form in RADAR else [3, 2, 1])
    assert stand_in.sensing == product.sensing
    assert all(map(np.array_equal, whole(stand_in), whole(product)))


@pytest.mark.parametrize("form", [*OPTICAL, *RADAR])
def test_stretching_a_view_as_qgis_does_leaves_the_product_untouched(
    form, folder, scene, tmp_path_factory
):
    name = {**OPTICAL, **RADAR}[form](folder, scene)
    before, out = snapshot(folder), tmp_path_factory.mktemp("views") / "view.vrt"
    view = gdal.Open(run_task("view", {"image": name, "out": out})["path"])
    low, high, *_ = view.GetRasterBand(1).ComputeStatistics(False)
    assert sum(view.GetRasterBand(1).GetHistogram(low, high, 16, True, False)) > 0
    del view
    assert snapshot(folder) == before


def test_dates_that_run_backwards_bring_a_warning(folder, scene, detect):
    result = detect(band_files(folder, scene), products.landsat(folder, scene))
    assert any("(2022-05-01) is later than" in warning for warning in result.warnings)


def test_a_plain_raster_is_its_own_view(tmp_path, pair):
    assert run_task("view", {"image": pair[0], "out": tmp_path / "view.vrt"})["path"] == pair[0]
    assert not list(tmp_path.iterdir())


def test_band_files_may_differ_in_resolution_and_extent(folder, scene, pair):
    red, green, blue = scene.optical
    files = [put(folder / "a.tif", red, 2), put(folder / "b.tif", green)]
    values, valid = whole(opened([*files, put(folder / "c.tif", blue[:, :150])], pair[1]).pre)
    assert valid[:, :150].all() and not valid[:, 150:].any()
    assert np.array_equal(values[:, ::2, :150:2], scene.optical[:, ::2, :150:2])


def test_inspecting_a_pair_tells_dates_and_sensors(folder, scene):
    pre, post = products.landsat(folder, scene), "|".join(band_files(folder, scene))
    answer = run_task("inspect", {"pre": pre, "post": post, "options": {}})
    assert (answer["pre"]["date"], answer["pre"]["sensor"]) == ("2022-04-13", "Landsat 8")
    assert answer["post"]["bands"] == ["VV", "VH", "inc_map"]
    assert answer["post"]["name"] == short_name(post) == "S1A_IW_20220501 (3 files)"


def without_images(folder, scene):
    safe = products.sentinel2(folder, scene)
    shutil.rmtree(one(safe, "GRANULE/*/IMG_DATA"))
    return safe


def cut_short(folder, scene):
    archive = packed(products.sentinel1(folder, scene), "zip")
    with open(archive, "r+b") as file:
        file.truncate(9000)
    return archive


def two(folder, scene, first, second, **settings):
    return [put(folder / first, scene.radar), put(folder / second, scene.radar, **settings)]


REFUSALS = {
    "image files are missing": without_images,
    "incomplete or damaged": cut_short,
    "Download the GRD": lambda f, s: products.sentinel1(f, s, "SLC"),
    "several products": lambda f, s: products.sentinel1(f, s) and products.landsat(f, s).parent,
    "not clearly the bands": lambda f, s: two(f, s, "pre.tif", "post.tif") and f,
    "several dates": lambda f, s: two(f, s, "20220501_VV.tif", "20220513_VH.tif"),
    "same CRS": lambda f, s: two(f, s, "VV.tif", "VH.tif", crs="EPSG:32633"),
    "absent.tif' does not exist": lambda f, s: [*band_files(f, s), f / "absent.tif"],
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_bad_delivery_is_refused_with_its_cause(cause, folder, scene, pair):
    with pytest.raises(InputError, match=cause):
        opened(pair[0], REFUSALS[cause](folder, scene))


@pytest.mark.parametrize(
    ("pattern", "sensor", "date", "cloud"),
    [
        ("LC08*", "Landsat 8", "2021-05-03", "QA_PIXEL"),
        ("*.zip", "Sentinel-2", "2021-07-13", "MSK"),
    ],
)
def test_real_layouts_open(pattern, sensor, date, cloud, shared_data):
    path = one(shared_data / "products", pattern)
    size = {"pixel_size": 2000, "post_bands": "1"}
    image = opened(path, path, **size).pre
    assert (image.sensing.sensor, image.sensing.date) == (sensor, date)
    assert image.roles == list(GROUND_ROLES)
    assert f"cloud or shadow by its own mask ({cloud}" in image.survey.warnings[0]
