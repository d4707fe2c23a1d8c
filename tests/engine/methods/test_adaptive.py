import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from comic_engine.methods.adaptive import trained
from comic_engine.tools.example_scene import COVERS, FIRE_BANDS, WATER, generate_fire
from tests.support.scenes import BRIEF_TRAINING, ROOT, example, kappa, read, write, write_pair


def disc(shape, row, column, radius):
    rows, columns = np.indices(shape)
    return np.hypot(rows - row, columns - column) < radius


def name_bands(path, names):
    dataset = gdal.Open(path, gdal.GA_Update)
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)


def speckled(decibels, seed):
    power = 10 ** (decibels / 10) * np.random.default_rng(seed).gamma(5, 1 / 5, decibels.shape)
    return np.sqrt(power).astype(np.float32)


@pytest.mark.parametrize("target", ["any", "flood"])
@pytest.mark.parametrize(("share", "least"), [(0.03, 0.6), (0.12, 0.85), (0.3, 0.85), (0.5, 0.75)])
def test_floods_of_any_size_are_found(share, least, target, tmp_path, detect):
    scene = example(256, share, 1)
    result = detect(*write_pair(tmp_path, scene), target=target)
    assert kappa(read(result.change), scene.changed) > least
    assert result.warnings == []


@pytest.mark.parametrize("target", ["any", "flood"])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_pair_without_change_is_left_nearly_blank(seed, target, tmp_path, detect):
    result = detect(*write_pair(tmp_path, example(256, 0, seed)), target=target)
    assert (read(result.change) == 1).mean() <= 0.01
    assert not result.record["result"]["significant_change"]
    assert target == "flood" or result.summary.startswith("No significant change")


def test_swapped_dates_give_the_same_map(pair, clean_run, detect):
    result = detect(pair[1], pair[0])
    assert result.record["fit"]["translates_to"] == "pre"
    assert kappa(read(result.change), read(clean_run.change) == 1) > 0.99


def test_water_that_has_gone_is_no_flood(pair, detect):
    assert (read(detect(pair[1], pair[0], target="flood").change) == 1).mean() < 0.01


def cloudy_pair(folder):
    scene = example(256, 0.12, 1)
    cloud = disc(scene.changed.shape, 50, 200, 30)
    white = np.random.default_rng(0).normal(7000, 100, cloud.shape)
    optical = write(folder / "o.tif", np.where(cloud, white, scene.optical).astype(np.uint16))
    return [optical, write(folder / "r.tif", scene.radar)], scene.changed, cloud


@pytest.mark.parametrize("order", [1, -1])
def test_a_cloud_is_reported_and_does_not_displace_the_flood(order, tmp_path, detect):
    images, flood, cloud = cloudy_pair(tmp_path)
    result = detect(*images[::order])
    assert kappa(read(result.change), flood) > 0.85
    assert (read(result.change)[cloud & ~flood] == 1).mean() < 0.05
    assert "not observed" in result.summary


def test_a_second_kind_of_change_is_mapped_unless_only_water_is_wanted(tmp_path, detect):
    scene, built = example(256, 0.12, 1), np.s_[20:55, 190:235]
    radar = scene.radar.copy()
    radar[0][built] *= 5
    images = write(tmp_path / "o.tif", scene.optical), write(tmp_path / "r.tif", radar)
    anything, water = (read(detect(*images, target=t).change) == 1 for t in ("any", "flood"))
    assert min(anything[scene.changed].mean(), water[scene.changed].mean()) > 0.85
    assert (anything[built].mean() > 0.8, water[built].mean()) == (True, 0)


@pytest.mark.xfail(reason="the weights overlook a fainter change in the other image", strict=True)
def test_change_is_seen_in_both_directions_at_once(tmp_path, detect):
    scene, gone = example(256, 0.12, 1), np.s_[20:60, 190:240]
    optical = scene.optical.copy()
    optical[(slice(None), *gone)] = np.array([2600, 500, 400])[:, None, None]
    change = read(
        detect(write(tmp_path / "o.tif", optical), write(tmp_path / "r.tif", scene.radar)).change
    )
    assert min((change[part] == 1).mean() for part in (scene.changed, gone)) > 0.8


def test_the_river_is_not_flood(tmp_path, detect):
    scene = example(256, 0.12, 1)
    river = scene.optical[2] > 2 * scene.optical[0]
    change = read(detect(*write_pair(tmp_path, scene), target="flood").change)
    assert river.sum() > 1000
    assert (change[river] == 1).mean() < 0.2
    # The banks are mixed pixels.
    assert (change[ndimage.binary_erosion(river)] == 1).mean() < 0.1


@pytest.mark.xfail(reason="the weights take a shadow with no cloud for water", strict=True)
def test_a_flood_in_a_colour_image_is_told_from_a_shadow(tmp_path, detect):
    scene, noise = example(256, 0.12, 1), np.random.default_rng(0).normal(1, 0.02, (3, 256, 256))
    shadow = disc(scene.changed.shape, 50, 205, 32)
    after = np.where(scene.changed, COVERS[WATER, :3, None, None] * 5000, scene.optical) * noise
    after = np.where(shadow, after / 3, after).astype(np.uint16)
    images = write(tmp_path / "a.tif", scene.optical), write(tmp_path / "b.tif", after)
    change = read(detect(*images, target="flood").change)
    assert (change[scene.changed] == 1).mean() > 0.5
    assert (change[shadow & ~scene.changed] == 1).mean() < 0.2


def test_named_infrared_bands_find_muddy_water_after_a_radar_image(tmp_path, detect):
    scene, dry = example(256, 0.12, 1), example(256, 0, 1)
    red, green, _ = dry.optical
    river, shadow = dry.optical[2] > 2 * red, disc(red.shape, 50, 205, 32)
    after = np.array([green, red, 2000 + 2 * green - red], float)
    after[:, scene.changed | river] = [[1100], [1000], [400]]
    after *= np.where(shadow, 0.4, 1) * np.random.default_rng(0).normal(1, 0.02, after.shape)
    name_bands(write(tmp_path / "b.tif", after.astype(np.uint16)), ("green", "red", "nir"))
    result = detect(write(tmp_path / "a.tif", dry.radar), tmp_path / "b.tif", target="flood")
    assert kappa(read(result.change), scene.changed) > 0.8
    assert (read(result.change)[shadow] == 1).mean() < 0.05


@pytest.mark.parametrize("step", [0, -7, 7])
def test_two_radar_images_are_compared_directly(step, tmp_path, detect):
    ground = 20 * np.log10(ndimage.median_filter(example(256, 0, 2).radar[0], 7))
    changed = disc(ground.shape, 130, 70, 45) & bool(step)
    result = detect(
        write(tmp_path / "a.tif", speckled(ground, 1)),
        write(tmp_path / "b.tif", speckled(ground + step * changed, 2)),
    )
    assert result.record["fit"]["compared_directly"]
    assert np.mean(read(result.change) != changed) < 0.01


def test_a_burn_over_most_of_a_scene_is_outlined_by_dnbr(tmp_path, detect):
    before, after, burnt = (part[..., 90:230, 30:140] for part in generate_fire(256))
    lightly = np.where(burnt, 0.45 * after + 0.55 * before, after).astype(np.uint16)
    images = write(tmp_path / "a.tif", before), write(tmp_path / "b.tif", lightly)
    for path in images:
        name_bands(path, FIRE_BANDS)
    ratios = [
        (nir - swir) / (nir + swir) for nir, swir in np.array([before, lightly], float)[:, [3, 5]]
    ]
    by_dnbr = ratios[0] - ratios[1] > 0.1
    assert by_dnbr.mean() > 0.5
    assert kappa(read(detect(*images, target="fire").change), by_dnbr) > 0.93


def test_the_seed_fixes_the_result(detect, clean_run):
    assert np.array_equal(read(detect(seed=0).difference), read(clean_run.difference))
    assert not np.array_equal(read(detect(seed=1).difference), read(clean_run.difference))


def test_sensitivity_moves_the_threshold_and_nothing_else(detect, clean_run):
    result = detect(sensitivity=2)
    threshold = result.record["decision"]["threshold"]
    assert threshold == pytest.approx(clean_run.record["decision"]["threshold"] - 2)
    assert np.array_equal(read(result.change), read(clean_run.difference) > threshold)
    assert read(result.change).sum() > read(clean_run.change).sum()


def test_the_translation_looks_like_the_after_image_without_the_flood(scene, detect):
    translated = read(detect(translated=True).path("translated"))
    ratio = np.log(translated / scene.radar[0])
    assert abs(np.median(ratio[~scene.changed])) < 0.1
    assert np.median(ratio[scene.changed]) > 0.7


def test_the_cyclegan_can_translate_for_it(scene, detect):
    assert kappa(read(detect(translator="cyclegan", **BRIEF_TRAINING).change), scene.changed) > 0.7


def test_a_saved_model_keeps_its_map_when_the_weights_are_trained_anew(
    clean_run, detect, tmp_path, monkeypatch
):
    shipped = trained.Trained.load()
    other = {name: array / 2 for name, array in shipped.weights.items()}
    replace(shipped, weights=other, stacking=shipped.stacking / 2).save(tmp_path / "w.npz")
    monkeypatch.setattr(trained, "SHIPPED", tmp_path / "w.npz")
    before = read(clean_run.difference)
    assert not np.array_equal(read(detect().difference), before)
    assert np.array_equal(read(detect(model=clean_run.path("model")).difference), before)


def test_the_weights_are_small_plain_arrays():
    assert trained.SHIPPED.stat().st_size < 1_000_000
    with np.load(trained.SHIPPED, allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} == {"f"}


def test_it_needs_numpy_and_scipy_alone(pair, tmp_path):
    code = (
        "import sys, comic_engine; comic_engine.detect(*sys.argv[1:]); "
        "print({'torch', 'dask', 'distributed', 'sklearn', 'skimage'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code, *pair, tmp_path], cwd=ROOT)
    assert output.strip() == b"set()"
