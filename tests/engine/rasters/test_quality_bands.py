"""Bands that are not imagery are left out, and those that mark clouds are understood."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from comic_engine import InputError
from tests.support.opening import opened
from tests.support.products import CLOUD, LANDSAT_CLEAR, LANDSAT_CLOUD, named, put
from tests.support.scenes import SIZE, kappa, read, write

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
    assert f"not imagery of the ground: {name if has_name else 'band 2'}." in " ".join(image.notes)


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
        stack(~CLOUD & ~WATER, WATER, SHADOW, NEVER, NEVER, CLOUD & ~SHADOW, 50 + ROWS % 50, NEVER),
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
    assert np.array_equal(valid_in(image), ~CLOUD)
    assert f"Left out 4.7% as cloud or shadow, by {coding}." in image.notes
    assert valid_in(opened(path, pair[1], cloud_mask="no").pre).all()


@pytest.mark.parametrize("coding", MASKS)
def test_an_exclusion_mask_is_read_in_its_coding(coding, tmp_path, pair):
    path = put(tmp_path / "mask.tif", MASKS[coding][1].astype(np.uint16), 2, nodata=0)
    gdal.Open(path, gdal.GA_Update).BuildOverviews("AVERAGE", [2])
    scene = opened(*pair, exclude=path)
    assert (scene.layout.wanted(scene.layout.grid.whole) == CLOUD).mean() < 0.001
    assert coding in scene.notes[0]


@pytest.mark.parametrize("values", [(1, 1), (255, 255), (4, 2), (5, 5), (7, 9)])
def test_any_other_exclusion_mask_marks_what_is_not_zero(values, tmp_path, pair):
    path = write(tmp_path / "m.tif", np.select([SHADOW, CLOUD], values).astype(np.uint8))
    layout = opened(*pair, exclude=path).layout
    assert np.array_equal(layout.wanted(layout.grid.whole), ~CLOUD)


def test_planets_mask_is_found_beside_its_image(tmp_path, pair, scene):
    write(tmp_path / "20220413_0941_24_3B_udm2_clip.tif", MASKS["UDM2"][1].astype(np.uint8))
    path = write(tmp_path / "20220413_0941_24_3B_AnalyticMS_SR_clip.tif", scene.optical)
    image = opened(path, pair[1]).pre
    assert (image.bands, image.sensing.sensor) == (3, "PlanetScope")
    assert np.array_equal(valid_in(image), ~CLOUD)


def test_a_cloudy_stack_maps_like_the_clean_pair(tmp_path, scene, clean_run, detect):
    values = stack(np.where(CLOUD, 9000, scene.optical), MASKS["SCL"][1])
    change = read(detect(pre=write(tmp_path / "s.tif", values)).change)
    assert np.array_equal(change == 255, CLOUD)
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05


@pytest.mark.parametrize(("clear_rows", "share"), [(2, "99%"), (0, "100%")])
def test_an_overcast_image_is_refused_for_its_clouds(clear_rows, share, tmp_path, scene, detect):
    values = stack(scene.optical, np.where(clear_rows > ROWS, 4, 9))
    with pytest.raises(InputError, match=rf"{share} of the before image is cloud.*SCL.*cloud-mask"):
        detect(pre=write(tmp_path / "s.tif", values))
