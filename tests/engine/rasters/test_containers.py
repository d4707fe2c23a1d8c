"""Cubes, catalogue items and nested archives open, and values come in physical units."""

import json
import shutil

import numpy as np
import pytest
from osgeo import gdal

from comic_engine import InputError
from comic_engine.basics.gdal_support import spatial_reference
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.example_scene import CRS
from tests.support import products
from tests.support.opening import opened
from tests.support.products import CLOUD, COLOURS, SUFFIXES, cube, hides_cloud
from tests.support.scenes import SIZE, mirrored, write
from tests.support.serving import sent, serving


def whole(image):
    return image.read(image.grid.whole)


@pytest.mark.parametrize("days", [(), (12,), (2, 12)])
@pytest.mark.parametrize("driver", SUFFIXES)
def test_a_cube_gives_its_bands_and_its_clouds(driver, days, tmp_path, scene, pair):
    if gdal.GetDriverByName(driver) is None:
        pytest.skip(f"this GDAL has no {driver} driver")
    name = cube(tmp_path, scene, driver, days) + "#2022-04-13" * (len(days) > 1)
    image = opened(name, pair[1]).pre
    values, valid = whole(image)
    assert sorted(image.roles) == sorted(COLOURS) and hides_cloud(valid)
    assert np.allclose(values[image.roles.index("red")], scene.optical[0] / 1e4 * valid)
    assert image.sensing.date == ("2022-04-13" if days else None)
    assert spatial_reference(image.source.grid.crs).IsSame(spatial_reference(CRS))


def test_a_cube_with_its_axes_swapped_is_refused(tmp_path, scene, pair):
    with pytest.raises(InputError, match=r"by \(x, y\)"):
        opened(cube(tmp_path, scene, "netCDF", order="xy"), pair[1])


def test_a_netcdf_file_without_coordinates_is_not_read_upside_down(tmp_path, scene, pair):
    path = str(tmp_path / "bare.nc")
    root = gdal.GetDriverByName("netCDF").CreateMultiDimensional(path).GetRootGroup()
    axes = [root.CreateDimension(name, None, None, SIZE) for name in "yx"]
    for name, values in zip(COLOURS, scene.optical.astype(np.float32)):
        root.CreateMDArray(name, axes, gdal.ExtendedDataType.Create(gdal.GDT_Float32)).Write(values)
    del root, axes
    with pytest.raises(InputError, match="which way is up"):
        opened(path, pair[1])


def test_one_variable_of_several_dates_brings_a_warning(tmp_path, scene, pair):
    red = f'NETCDF:"{cube(tmp_path, scene, "netCDF", (2, 12))}":red'
    assert "2 different times" in opened(red, pair[1]).warnings[0]
    assert not opened(red, pair[1], pre_bands="2").warnings


def test_one_variable_may_name_its_bands_along_an_axis(tmp_path, scene, pair):
    path, typed = str(tmp_path / "stack.nc"), gdal.ExtendedDataType
    root = gdal.GetDriverByName("netCDF").CreateMultiDimensional(path).GetRootGroup()
    axes, centres = [root.CreateDimension("band", None, None, 4)], 10 * np.arange(SIZE) + 5.0
    root.CreateMDArray("band", axes, typed.CreateString()).Write([*COLOURS, "cs"])
    for name, values in (("y", products.Y - centres), ("x", products.X + centres)):
        axes.append(root.CreateDimension(name, f"HORIZONTAL_{name.upper()}", None, SIZE))
        root.CreateMDArray(name, axes[-1:], typed.Create(gdal.GDT_Float64)).Write(values)
    array = root.CreateMDArray("data", axes, typed.Create(gdal.GDT_Float32))
    array.SetSpatialRef(spatial_reference(CRS))
    array.Write(np.array([*scene.optical, 0.9 - 0.8 * CLOUD], np.float32))
    del root, axes, array
    image = opened(path, pair[1]).pre
    assert image.roles == COLOURS and hides_cloud(whole(image)[1])


@pytest.mark.parametrize("time", ["time", "acquisition"])
def test_a_cube_of_several_dates_asks_for_one(time, tmp_path, scene, pair):
    path = cube(tmp_path, scene, "netCDF", (2, 12), time)
    assert run_task("view", {"image": path}) == {"dates": ["2022-04-03", "2022-04-13"]}
    with pytest.raises(InputError, match=r"several dates: 2022-04-03, 2022-04-13.*nc#2022-04-13"):
        opened(path, pair[1])
    assert opened(f"{path}#2022-04-03", f"{path}#2022-04-13").pre.sensing.date == "2022-04-03"


def item(folder, scene, side=SIZE, version="1.0", **properties):
    assets = {"thumbnail": {"href": "absent.tif", "roles": ["thumbnail"]}} if side > SIZE else {}
    files = {**dict(zip(("B04", "B03", "B02"), scene.optical + 1000)), "SCL": 4 + 5 * CLOUD}
    for (key, values), colour in zip(files.items(), [*COLOURS, None]):
        values = mirrored(values.astype(np.uint16), side, side)
        write(folder / f"{key}.tif", values, options=["TILED=YES"])
        assets[key] = {"href": f"./{key}.tif", "type": "image/tiff; application=geotiff"}
        if colour and version == "1.0":
            assets[key]["eo:bands"] = [{"name": key, "common_name": colour}]
            assets[key]["raster:bands"] = [{"scale": 1e-4, "offset": -0.1, "nodata": 0}]
        elif colour:
            assets[key] |= {"bands": [{"eo:common_name": colour}], "raster:scale": 1e-4}
            assets[key]["raster:offset"] = -0.1
    properties = {"datetime": "2022-04-13T10:00:00Z", "platform": "sentinel-2b", **properties}
    content = {"type": "Feature", "stac_version": version, "properties": properties}
    (folder / "item.json").write_text(json.dumps({**content, "assets": assets}))
    return folder / "item.json"


def in_a_search(path):
    path.write_text(f'{{"type": "FeatureCollection", "features": [{path.read_text()}]}}')
    return path


ITEMS = {
    "1.0": item,
    "1.1": lambda f, s: item(f, s, version="1.1"),
    "its folder": lambda f, s: item(f, s).parent,
    "a search": lambda f, s: in_a_search(item(f, s)),
}


@pytest.mark.parametrize("form", ITEMS)
def test_a_stac_item_gives_its_scales_date_and_clouds(form, tmp_path, scene, pair):
    image = opened(ITEMS[form](tmp_path, scene), pair[1]).pre
    values, valid = whole(image)
    assert image.roles == COLOURS[::-1] and hides_cloud(valid)
    assert (image.sensing.sensor, image.sensing.date) == ("Sentinel-2", "2022-04-13")
    assert np.allclose(values, scene.optical[::-1] / 1e4 * valid, atol=1e-6)


def test_an_offset_that_the_catalogue_has_applied_is_not_applied_again(tmp_path, scene, pair):
    path = item(tmp_path, scene, **{"earthsearch:boa_offset_applied": True})
    assert np.isclose(
        whole(opened(path, pair[1]).pre)[0][2, 0, 0], scene.optical[0, 0, 0] / 1e4 + 0.1
    )


def test_remote_assets_are_read_by_window(tmp_path, scene, pair, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    item(tmp_path, scene, side=2048)
    with serving(tmp_path) as address:
        assert hides_cloud(whole(opened(f"{address}/item.json", pair[1]).pre)[1])
        assert (
            0 < sum(size for _, size in sent(tmp_path)) < (tmp_path / "B04.tif").stat().st_size / 2
        )
        text = (tmp_path / "item.json").read_text()
        for name, href, cause in (
            ("gone", "./gone.tif", "cannot be opened on its server"),
            ("local", (tmp_path / "B04.tif").as_uri(), "is not there"),
        ):
            (tmp_path / f"{name}.json").write_text(text.replace("./B04.tif", href))
            with pytest.raises(InputError, match=cause):
                opened(f"{address}/{name}.json", pair[1])


@pytest.mark.skipif(int(gdal.VersionInfo()) < 3_040_000, reason="gs needs credentials before 3.4")
@pytest.mark.parametrize("scheme", ["s3", "gs"])
def test_assets_in_a_bucket_are_read(scheme, tmp_path, scene, pair, monkeypatch):
    (tmp_path / "bucket").mkdir()
    path = item(tmp_path / "bucket", scene)
    path.write_text(path.read_text().replace("./", f"{scheme}://bucket/"))
    with serving(tmp_path) as address:
        # Unsigned, so that GDAL asks no other host for credentials.
        for key, value in {
            "no_proxy": "127.0.0.1",
            "AWS_NO_SIGN_REQUEST": "YES",
            "AWS_S3_ENDPOINT": address.removeprefix("http://"),
            "AWS_HTTPS": "NO",
            "AWS_VIRTUAL_HOSTING": "FALSE",
            "GS_NO_SIGN_REQUEST": "YES",
            "CPL_GS_ENDPOINT": f"{address}/",
        }.items():
            monkeypatch.setenv(key, value)
        assert hides_cloud(whole(opened(path, pair[1]).pre)[1]) and sent(tmp_path)


def test_a_cloud_asset_may_be_a_percentage(tmp_path, scene, pair):
    path = item(tmp_path, scene)
    content = json.loads(path.read_text())
    content["assets"]["cloud"] = {**content["assets"].pop("SCL"), "title": "Cloud Probabilities"}
    path.write_text(json.dumps(content))
    write(tmp_path / "SCL.tif", (np.arange(SIZE) % 20 + 70 * CLOUD).astype(np.uint8))
    assert hides_cloud(whole(opened(path, pair[1]).pre)[1])


def packed(folder, form):
    archive = shutil.make_archive(folder.with_name(f"{folder.name}-packed"), form, folder)
    shutil.rmtree(folder)
    return archive


def nested(folder, scene):
    packed(products.landsat(folder / "order" / "a", scene), "tar")
    return packed(folder / "order", "zip")


def deep(folder, scene, form="zip"):
    products.landsat(folder / "order" / "a" / "b" / "c", scene)
    return packed(folder / "order", form)


def with_mtl(folder, scene, change):
    header = next(products.landsat(folder, scene).glob("*MTL.txt"))
    for suffix in (".json", ".xml"):
        header.with_suffix(suffix).unlink()
    header.write_text(change(header.read_text()))
    return header


def old_sentinel2(folder, scene):
    safe = products.sentinel2(folder, scene, "1C")
    (safe / "MTD_MSIL1C.xml").rename(safe / "S2A_OPER_MTD_SAFL1C_PDMC_20160413T000000_R025.xml")
    granule = next((safe / "GRANULE").iterdir())
    shutil.copytree(granule, granule.with_name("S2A_OPER_MSI_L1C_TL_T32TPQ"))
    return safe


@pytest.mark.parametrize("make", [nested, deep, old_sentinel2])
def test_a_product_is_found_however_it_is_packed(make, tmp_path, scene, pair):
    image = opened(make(tmp_path, scene), pair[1]).pre
    assert image.bands == 6 and hides_cloud(whole(image)[1])
    assert all(path.startswith(str(tmp_path)) for path in image.source.files)


def test_a_band_whose_factors_are_null_is_left_out(tmp_path, scene, pair):
    header = with_mtl(
        tmp_path, scene, lambda text: text.replace("BAND_2 = 2.75e-05", 'BAND_2 = "NULL"')
    )
    image = opened(header, pair[1]).pre
    assert (
        image.band_names == ["B3", "B4", "B5", "B6", "B7"] and "no scale for B2" in image.notes[1]
    )


def level_one(folder, scene):
    return with_mtl(
        folder, scene, lambda text: f'PROCESSING_LEVEL = "L1TP"\nSUN_ELEVATION = 30\n{text}'
    )


@pytest.mark.parametrize("name", ["*MTL.txt", "*_B4.TIF", "*_B[45].TIF"])
def test_landsat_level_1_is_divided_by_the_sine_of_the_suns_elevation(name, tmp_path, scene, pair):
    image = opened(level_one(tmp_path, scene).with_name(name), pair[1]).pre
    values, valid = whole(image)
    assert hides_cloud(valid)
    assert np.allclose(values[image.roles.index("red")], scene.optical[0] / 5e3 * valid, atol=1e-4)


@pytest.mark.parametrize("part", ["", "measurement/*.tiff", "measurement/*-vv-*"])
def test_sentinel_1_is_calibrated_across_its_swath(part, tmp_path, scene, pair):
    image = opened(pair[0], products.sentinel1(tmp_path, scene, calibrated=True) / part).post
    decibels = 10 * np.log10(whole(image)[0][image.roles.index("vv")] / scene.radar[0] ** 2)
    assert np.abs(np.median(decibels, axis=0)).max() < 0.15


def test_a_tar_with_long_paths_never_loses_its_mask(tmp_path, scene, pair):
    try:
        assert hides_cloud(whole(opened(deep(tmp_path, scene, "tar"), pair[1]).pre)[1])
    except InputError as refusal:
        assert "Unpack it" in str(refusal)


def holding(folder, name):
    (folder / "in").mkdir()
    (folder / "in" / name).write_text("text")
    return packed(folder / "in", "zip")


def without(path, pattern):
    next(path.glob(pattern)).unlink()
    return path


REFUSALS = {
    "neither a product nor image files.*readme.pdf": lambda f, s: holding(f, "readme.pdf"),
    "Unpack it": lambda f, s: holding(f, "scene.7z"),
    "Sentinel-2 product without its metadata": lambda f, s: without(
        products.sentinel2(f, s), "MTD*"
    ),
    "'./B03.tif' is not there": lambda f, s: without(item(f, s).parent, "B03*") / "item.json",
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_the_true_cause(cause, tmp_path, scene, pair):
    with pytest.raises(InputError, match=cause) as refusal:
        opened(REFUSALS[cause](tmp_path, scene), pair[1])
    assert "Download" not in str(refusal.value)
