"""Bands that are not imagery are left out, and those that mark clouds are understood."""

import re

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from comic_engine import InputError
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.example_scene import TRANSFORM
from tests.support.opening import opened
from tests.support.products import CLOUD, LANDSAT_CLEAR, LANDSAT_CLOUD, hides_cloud, named, put
from tests.support.scenes import SIZE, kappa, on_scene_grid, read, write

ROWS, COLUMNS = np.indices((SIZE, SIZE))
NOISE = np.random.default_rng(0).normal(size=(SIZE, SIZE))
WATER = (COLUMNS < 20) & ~CLOUD
SHADOW = CLOUD & (ROWS > 50)


def valid_in(image):
    return image.read(image.grid.whole)[1]


def stack(*parts):
    return np.concatenate([np.reshape(part, (-1, SIZE, SIZE)) for part in parts]).astype(np.float32)


OTHER_BANDS = {
    "angle": 38 + COLUMNS / 900 + ROWS / 5000,
    "incidenceAngleFromEllipsoid": np.where(COLUMNS < 30, np.nan, np.round(30 + COLUMNS / 60)),
    "projectedLocalIncidenceAngle": 38 + 30 * ndimage.gaussian_filter(NOISE, 1.5),
    "AOT": np.round(200 + 3000 * ndimage.gaussian_filter(NOISE, 25)),
    "QA_RADSAT": np.where(NOISE > 2, 2048, 0),
    "dataMask": np.ones((SIZE, SIZE)),
}


@pytest.mark.parametrize("has_name", [True, False])
@pytest.mark.parametrize("name", OTHER_BANDS)
def test_another_band_is_left_out_with_its_nodata(name, has_name, tmp_path, pair, scene):
    values = stack(20 * np.log10(scene.radar), OTHER_BANDS[name])
    path = named(tmp_path / "s.tif", values, ["VV", name] * has_name, nodata=0)
    image = opened(pair[0], path).post
    assert image.band_names == ["VV" if has_name else "band 1"]
    assert valid_in(image).all()
    assert f"not image bands: {name if has_name else 'band 2'}." in " ".join(image.notes)


def test_coarse_dark_and_mixed_imagery_is_kept(tmp_path, pair, scene):
    coarse = ndimage.zoom(scene.optical[0, ::6, ::6], 6, order=1)
    values = stack(scene.optical, coarse, scene.optical[2] // 50, scene.radar)
    assert opened(write(tmp_path / "s.tif", values), pair[1]).pre.bands == 6


def test_sentinel2s_bands_for_the_atmosphere_are_left_out(tmp_path, pair, scene):
    names = ["B1", "B2", "B8A", "B9", "B11", "WVP"]
    image = opened(named(tmp_path / "s.tif", stack(*[scene.optical] * 2), names), pair[1]).pre
    assert dict(zip(image.band_names, image.roles)) == {"B2": "blue", "B8A": None, "B11": "swir1"}


def test_bands_that_are_chosen_are_used(tmp_path, pair, scene):
    path = named(tmp_path / "s.tif", stack(scene.radar, OTHER_BANDS["angle"]), ["VV", "angle"])
    assert opened(pair[0], path, post_bands="1,2").post.band_names == ["VV", "angle"]


def test_an_angle_band_does_not_change_the_map(tmp_path, scene, clean_run, detect):
    result = detect(post=write(tmp_path / "s.tif", stack(scene.radar, OTHER_BANDS["angle"])))
    assert np.array_equal(read(result.change), read(clean_run.change))


def test_a_model_that_was_fitted_on_every_band_still_gets_them(tmp_path, scene, detect):
    path = write(tmp_path / "s.tif", stack(scene.radar, OTHER_BANDS["angle"]))
    first = detect(post=path, post_bands="1,2")
    again = detect(post=path, model=first.folder / "model.npz")
    assert np.array_equal(read(again.change), read(first.change))


UDM2_NAMES = ["clear", "snow", "shadow", "haze_light", "haze_heavy", "cloud", "confidence", "udm1"]
NEVER = CLOUD & False
#: Each coding's band names and values.
MASKS = {
    "SCL": (["SCL"], np.select([SHADOW, CLOUD, WATER], [3, 9, 6], 4)),
    "QA_PIXEL": (
        ["QA_PIXEL"],
        np.select([SHADOW, CLOUD, WATER], [23888, LANDSAT_CLOUD, 21952], LANDSAT_CLEAR),
    ),
    "QA60": (["QA60"], np.select([SHADOW, CLOUD], [2048, 1024], 0)),
    "UDM2": (
        UDM2_NAMES,
        stack(~CLOUD & ~WATER, NEVER, SHADOW, WATER, NEVER, CLOUD & ~SHADOW, 50 + ROWS % 50, NEVER),
    ),
}


@pytest.mark.parametrize("has_name", [True, False])
@pytest.mark.parametrize("coding", MASKS)
def test_a_stack_is_masked_by_its_own_clouds(coding, has_name, tmp_path, pair, scene):
    names, mask = MASKS[coding]
    names = ["red", "green", "blue", *names] * has_name
    path = named(tmp_path / "s.tif", stack(scene.optical, mask).astype(np.uint16), names, nodata=0)
    image = opened(path, pair[1]).pre
    assert image.bands == 3
    assert hides_cloud(valid_in(image))
    assert f"Left out 4.7% as cloud or shadow, by {coding}." in image.notes
    assert valid_in(opened(path, pair[1], cloud_mask="no").pre).all()


@pytest.mark.parametrize("coding", MASKS)
def test_an_exclusion_mask_is_read_in_its_coding(coding, tmp_path, pair):
    path = put(tmp_path / "mask.tif", MASKS[coding][1].astype(np.uint16), 2, nodata=0)
    gdal.Open(path, gdal.GA_Update).BuildOverviews("AVERAGE", [2])
    scene = opened(*pair, exclude=path)
    assert hides_cloud(scene.layout.wanted(scene.layout.grid.whole))
    assert coding in scene.notes[0]


@pytest.mark.parametrize("values", [(1, 1), (255, 255), (4, 2), (5, 5), (7, 9)])
def test_any_other_exclusion_mask_marks_what_is_not_zero(values, tmp_path, pair):
    path = write(tmp_path / "m.tif", np.select([SHADOW, CLOUD], values).astype(np.uint8))
    layout = opened(*pair, exclude=path).layout
    assert np.array_equal(layout.wanted(layout.grid.whole), ~CLOUD)


def coded(cloud, shadow, clear, water=None):
    return np.select(
        [SHADOW, CLOUD, WATER], [shadow, cloud, clear if water is None else water], clear
    )


#: A band's name and its values, each from its product's guide.
NAMED_MASKS = [
    ("cs_cdf", coded(0.05, 0.4, 0.9) + NOISE / 200),
    ("cs", coded(500, 4000, 9000)),
    ("probability", coded(95, 60, 3, 20)),
    ("CLP", coded(250, 150, 10, 60)),
    ("oa_s2cloudless_mask", coded(2, 2, 1)),
    ("CLM", coded(1, 255, 0)),
    ("oa_fmask", coded(2, 3, 1, 5)),
    ("cfmask", coded(4, 2, 0, 1)),
    ("Fmask", coded(2, 8, 0, 32)),
    ("Fmask", coded(66, 80, 64, 224)),
    ("BQA", coded(2800, 2976, 2720)),
    ("BQA", coded(752, 928, 672)),
    ("BQA", coded(53248, 28672, 20480, 20512)),
    ("pixel_qa", coded(480, 328, 322, 324)),
    ("pixel_qa", coded(224, 80, 66, 68)),
    ("QA_PIXEL", coded(LANDSAT_CLOUD, 30048, LANDSAT_CLEAR)),
    ("SCL", coded(11, 3, 4, 6)),
    ("B_opaque_clouds", coded(1, 1, 0)),
    ("B_cirrus_clouds", coded(255, 255, 0)),
    ("quality_cloud_confidence", coded(100, 70, 0, 8)),
    ("clear", coded(0, 0, 1)),
]


@pytest.mark.parametrize(("name", "values"), NAMED_MASKS, ids=[mask[0] for mask in NAMED_MASKS])
def test_a_named_quality_band_is_read(name, values, tmp_path, pair, scene):
    path = named(tmp_path / "s.tif", stack(scene.optical, values), ["B4", "B3", "B2", name])
    image = opened(path, pair[1]).pre
    assert image.band_names == ["B4", "B3", "B2"]
    assert hides_cloud(valid_in(image)) and not image.survey.warnings


@pytest.mark.parametrize(
    ("stem", "name", "values"),
    [
        ("OPERA_L2_RTC-S1_T044_v1.0", "mask", coded(1, 3, 0)),
        ("S1A_IW_20220501T052600_DVP_RTC30", "ls_map", coded(17, 5, 1)),
    ],
)
@pytest.mark.parametrize("given", ["", "*_VV.tif"])
def test_layover_and_shadow_are_left_out(given, stem, name, values, tmp_path, pair, scene):
    write(tmp_path / f"{stem}_VV.tif", scene.radar)
    write(tmp_path / f"{stem}_{name}.tif", values.astype(np.uint8), nodata=255)
    image = opened(pair[0], tmp_path / given).post
    assert image.roles == ["vv"] and np.array_equal(valid_in(image), ~CLOUD)


@pytest.mark.parametrize(
    ("image", "mask"),
    [
        ("20220413_0941_24_3B_AnalyticMS_SR_clip", "20220413_0941_24_3B_udm2_clip"),
        ("0941_24_3B_AnalyticMS_SR_8b_clip_reproject", "0941_24_3B_udm2_clip_reproject"),
        ("composite", "composite_udm2"),
    ],
)
def test_planets_mask_is_found_beside_its_image(image, mask, tmp_path, pair, scene):
    write(tmp_path / f"{mask}.tif", MASKS["UDM2"][1].astype(np.uint8))
    found = opened(write(tmp_path / f"{image}.tif", scene.optical), pair[1]).pre
    values, valid = found.read(found.grid.whole)
    assert found.bands == 3 and hides_cloud(valid)
    assert (values.max() < 1) == ("_SR_" in image)
    assert valid_in(opened(write(tmp_path / "composite_2.tif", scene.optical), pair[1]).pre).all()


@pytest.mark.parametrize(
    ("names", "used"),
    [
        ("B4 B3 B2 brand_new", "B4 B3 B2"),
        ("VV VH VV/VH RVI", "VV VH"),
        ("view_zenith_B3 B2 B3 B_detector_footprint_B2", "B2 B3"),
        ("B4_contrast B4 B8_contrast B3", "B4 B3"),
        ("coherence_VV Sigma0_VV Sigma0_VH Sigma0_VV_db", "Sigma0_VV Sigma0_VH"),
        ("red rededge1 NDVI nir", "red rededge1 nir"),
        ("B4_median B3_median B2_median NDWI_median", "B4_median B3_median B2_median"),
        ("R G B N", "R G B N"),
        ("rojo verde azul NIR", "rojo verde azul NIR"),
        ("TM1 TM2 TM3 NIR_texture", "TM1 TM2 TM3 NIR_texture"),
        ("VVdB VHdB ratio RVI", "VVdB VHdB"),
        ("first second third fourth", "first second third fourth"),
    ],
)
def test_where_bands_are_recognised_only_those_are_used(names, used, tmp_path, pair, scene):
    path = named(tmp_path / "s.tif", stack(scene.optical, scene.radar), names.split())
    image, left_out = opened(path, pair[1]).pre, [n for n in names.split() if n not in used.split()]
    assert image.band_names == used.split()
    assert not left_out or f"image bands: {', '.join(left_out)}." in " ".join(image.notes)
    answer = run_task("inspect", {"pre": path, "post": pair[1], "options": {}})["pre"]
    assert (answer["used"], answer["left_out"]) == (used.split(), left_out)


@pytest.mark.parametrize("mask", ["state qa=2,3", "4=1.5:9", "STATE_QA=bit1"])
def test_a_mask_that_cannot_be_read_is_named_and_then_obeyed(mask, tmp_path, pair, scene):
    names = ["B4", "B3", "B2", "state_qa"]
    path = named(tmp_path / "s.tif", stack(scene.optical, coded(2, 3, 1)), names)
    assert re.search("state_qa, which holds 1, 2, 3.*--pre-mask", opened(path, pair[1]).warnings[0])
    told = opened(path, pair[1], pre_mask=mask)
    assert np.array_equal(valid_in(told.pre), ~CLOUD) and not told.warnings
    with pytest.raises(InputError, match="no band 'QA'.*state_qa"):
        opened(path, pair[1], pre_mask="QA=1")


@pytest.mark.parametrize(
    ("values", "given"), [((2, 3, 1), None), ((0, 0, 1), 0), ((7, 9, 2), "7:9")]
)
def test_an_exclusion_mask_may_mark_the_clear_ground(values, given, tmp_path, pair):
    path = write(tmp_path / "m.tif", coded(*values).astype(np.uint8), nodata=0)
    scene = opened(*pair, exclude=path, exclude_values=given)
    assert np.array_equal(scene.layout.wanted(scene.layout.grid.whole), ~CLOUD)
    assert ("--exclude-values" in "".join(scene.warnings)) == (given is None)


def test_land_cover_is_not_taken_for_scene_classes(tmp_path, pair, scene):
    names = ["red", "green", "blue", "land_cover"]
    path = named(tmp_path / "s.tif", stack(scene.optical, coded(9, 3, 4, 6)), names)
    assert valid_in(opened(path, pair[1]).pre).all()


def test_one_named_band_does_not_push_out_a_nameless_image(tmp_path, pair, scene):
    path = named(tmp_path / "s.tif", stack(scene.optical, scene.radar), ["", "", "", "nir"])
    assert opened(path, pair[1]).pre.bands == 4


def test_a_name_that_only_mentions_a_colour_gives_no_role(tmp_path, pair, scene):
    path = named(tmp_path / "s.tif", scene.optical[:1], ["green vegetation, %"])
    assert opened(path, pair[1]).pre.roles == [None]


def test_one_recognised_band_among_strange_ones_brings_a_warning(tmp_path, pair, scene):
    path = named(tmp_path / "s.tif", scene.optical, ["czerwony", "zielony", "NIR"])
    assert re.search("Only NIR.*czerwony, zielony.*--pre-bands", opened(path, pair[1]).warnings[0])


@pytest.mark.parametrize(("name", "unit"), [("", 1), ("", 1e4), ("visibility", 1e4)])
def test_a_cloud_score_that_no_name_gives_away_is_asked_about(name, unit, tmp_path, pair, scene):
    score = (np.where(CLOUD, 0.1, 0.88) + 0.03 * NOISE).clip(0.01, 1)
    path = named(tmp_path / "s.tif", stack(scene.optical / unit, score), ["", "", "", name])
    found = opened(path, pair[1])
    assert found.pre.bands == 3 and "in the form 4=0:0.6" in found.warnings[0]
    assert np.array_equal(valid_in(opened(path, pair[1], pre_mask="4=0:0.6").pre), ~CLOUD)


def test_landsat_in_a_quality_bands_name_is_not_saturation(tmp_path, pair, scene):
    names = ["red", "green", "blue", "landsat_qa"]
    path = named(tmp_path / "s.tif", stack(scene.optical, coded(20, 30, 12)), names)
    assert "cannot read" in opened(path, pair[1]).warnings[0]


def test_the_rim_has_no_seams_and_spares_specks(tmp_path, pair, scene):
    specks = (ROWS % 40 == 20) & (COLUMNS % 40 == 20) & (ROWS > 90)
    image = opened(
        write(tmp_path / "s.tif", stack(scene.optical, np.where(CLOUD | specks, 9, 4))), pair[1]
    ).pre
    whole = valid_in(image)
    assert hides_cloud(whole | specks) and not whole[specks].any()
    for window in image.grid.whole.tiles(61, 59):
        assert np.array_equal(image.read(window)[1], whole[window.within(image.grid.whole)])


@pytest.mark.parametrize(("clear", "cloud", "rim"), [(0, 1, 0), (4, 9, 8)])
def test_an_exclusion_mask_moves_with_its_image_and_a_products_keeps_its_rim(
    clear, cloud, rim, tmp_path, scene, detect
):
    place = {"transform": (TRANSFORM[0] + 80, *TRANSFORM[1:])}
    result = detect(
        post=write(tmp_path / "post.tif", scene.radar, **place),
        exclude=write(tmp_path / "m.tif", np.where(CLOUD, cloud, clear).astype(np.uint8), **place),
    )
    assert result.run.shift.moved == "post"
    hidden = on_scene_grid(result.change) == 255
    distance = ndimage.distance_transform_edt(~(CLOUD | np.roll(CLOUD, 8, axis=1)))
    assert hidden[distance <= rim].all()
    assert not hidden[distance > 2 * rim].any()


def test_a_cloudy_stack_maps_like_the_clean_pair(tmp_path, scene, clean_run, detect):
    values = stack(np.where(CLOUD, 9000, scene.optical), MASKS["SCL"][1])
    change = read(detect(pre=write(tmp_path / "s.tif", values)).change)
    assert hides_cloud(change != 255)
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05


@pytest.mark.parametrize(("clear_rows", "share"), [(2, "99%"), (0, "100%")])
def test_an_overcast_image_is_refused_for_its_clouds(clear_rows, share, tmp_path, scene, detect):
    values = stack(scene.optical, np.where(clear_rows > ROWS, 4, 9))
    with pytest.raises(InputError, match=rf"{share} of the before image is cloud.*SCL.*cloud-mask"):
        detect(pre=write(tmp_path / "s.tif", values))
