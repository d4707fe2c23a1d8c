"""Undeclared fill of any shape is masked, and ground that only looks like it is kept."""

import numpy as np
import pytest
from scipy import ndimage

from tests.support.opening import opened
from tests.support.scenes import SIZE, kappa, mirrored, read, write

ROWS, COLUMNS = np.indices((SIZE, SIZE))
RANDOM = np.random.default_rng(0)
BLOBS = ndimage.gaussian_filter(RANDOM.normal(size=(SIZE, SIZE)), 9)
ANGLE, RADIUS = np.arctan2(ROWS - 96, COLUMNS - 96), np.hypot(ROWS - 96, COLUMNS - 96)
SHAPES = {
    "collar": (np.abs(COLUMNS + ROWS / 5 - 115) > 88) | (np.abs(ROWS - COLUMNS / 5 - 77) > 88),
    "discs": (np.hypot(ROWS - 40, COLUMNS - 150) < 17) | (np.hypot(ROWS - 160, COLUMNS - 30) < 14),
    "gaps": (ROWS + COLUMNS // 7) % 40 < 3,
    "outline": 75 + 18 * np.sin(5 * ANGLE) < RADIUS,
    "clouds": np.percentile(BLOBS, 90) < BLOBS,
}
JPEG = ["COMPRESS=JPEG", "PHOTOMETRIC=YCBCR"]


def colours(scene):
    return (scene.optical / 14 + 25).clip(1, 254).astype(np.uint8)


def decibels(scene):
    return 20 * np.log10(scene.radar)


def stretched(scene, floor=-32):
    return ((decibels(scene) - floor) * 250 / (3 - floor)).clip(0, 254).astype(np.uint8)


IMAGES = {
    "black in colour": (colours, 0),
    "white in colour": (colours, 255),
    "reflectance": (lambda s: s.optical, 0),
    "decibels": (decibels, 0),
    "power": (lambda s: s.radar**2, 0),
    "grey": (stretched, 0),
}


@pytest.fixture
def surveyed(tmp_path):
    def survey(values, post_nodata=None, **settings):
        path = write(tmp_path / "image.tif", values, **settings)
        other = write(tmp_path / "other.tif", np.ones(values.shape[1:], np.uint8))
        scene = opened(other, path, post_nodata=post_nodata)
        return ~scene.post.read(scene.layout.grid.whole)[1], " ".join(scene.warnings)

    return survey


def filled(image, where, value):
    return np.where(where, value, image).astype(image.dtype)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", IMAGES)
def test_fill_is_masked_whatever_its_shape(kind, shape, scene, surveyed):
    make, value = IMAGES[kind]
    masked, warnings = surveyed(filled(make(scene), SHAPES[shape], value))
    if (kind, shape) == ("grey", "clouds"):
        assert "--post-nodata) to 0" in warnings, "these could as well be a flood"
    else:
        assert (masked != SHAPES[shape]).mean() < 0.006
    if shape in ("collar", "outline"):
        assert not warnings


@pytest.mark.parametrize("nodata", [False, True])
@pytest.mark.parametrize("value", [0, 255])
@pytest.mark.parametrize("shape", ["collar", "outline"])
def test_jpeg_ringing_goes_with_the_fill(shape, value, nodata, tmp_path, scene, surveyed):
    values, fill = filled(colours(scene), SHAPES[shape], value), SHAPES[shape]
    nodata = value if nodata else None
    resaved = read(write(tmp_path / "j.tif", values, options=JPEG))
    for masked, _ in (
        surveyed(values, options=JPEG, nodata=nodata),
        surveyed(resaved, nodata=nodata),
    ):
        assert masked[fill].mean() > 0.998
        assert not masked[~ndimage.maximum_filter(fill, 17)].any()


def test_gaps_may_differ_from_band_to_band(scene, surveyed):
    gaps = np.array([np.roll(SHAPES["gaps"], band, axis=0) for band in range(3)])
    assert np.array_equal(surveyed(filled(scene.optical, gaps, 0))[0], gaps.any(axis=0))


def test_fill_is_found_in_an_image_too_large_to_survey_whole(scene, surveyed):
    rows, columns = np.indices((2100, 300))
    fill = (columns < rows / 20) | ((rows % 150 < 2) & (columns > 200))
    masked, _ = surveyed(filled(mirrored(colours(scene), 2100, 300), fill, 0))
    assert np.array_equal(masked, fill)


@pytest.mark.parametrize("units", ["decibels", "power", "numbers"])
def test_border_noise_is_masked(units, scene, surveyed):
    strip = 20 + ROWS // 30 > COLUMNS
    values = np.where(strip, RANDOM.normal(-42, 3, strip.shape), decibels(scene))
    values = {
        "decibels": filled(values, COLUMNS < 6, np.nan),
        "power": 10 ** (values / 10),
        "numbers": filled((600 * 10 ** (values / 20)).astype(np.uint16), COLUMNS < 6, 0),
    }[units]
    masked, _ = surveyed(values)
    assert masked[strip].all()
    assert not masked[~ndimage.maximum_filter(strip, 11)].any()


def roofs(scene):
    return filled(colours(scene), (ROWS % 48 < 9) & (COLUMNS % 40 > 28) & (ROWS > 20), 255)


def snow(scene, where):
    cover = ndimage.gaussian_filter(where * 1.0, 2) * 400 * RANDOM.uniform(0.8, 1, where.shape)
    return (colours(scene) + cover).clip(0, 255).astype(np.uint8)


def dark_sea(scene, kind):
    sea = ndimage.gaussian_filter(1.0 * (60 + 25 * np.sin(ROWS / 20) > COLUMNS), 1.2)
    noise = RANDOM.normal(-3, 2.5, sea.shape)
    return (colours(scene) * (1 - sea) + noise).clip(0).astype(kind) * kind(
        1 if kind is np.uint8 else 9
    )


GROUND = {
    "saturated roofs": roofs,
    "snow on hills": lambda s: snow(s, SHAPES["clouds"]),
    "snow in a corner": lambda s: snow(s, ROWS + COLUMNS + 900 * BLOBS < 90),
    "a sea clipped to black": lambda s: dark_sea(s, np.uint8),
    "a sea clipped in 16 bits": lambda s: dark_sea(s, np.uint16),
    "a flood clipped in a stretch": lambda s: stretched(s, -18),
    "power clipped at its noise floor": lambda s: (s.radar**2 - 0.012).clip(0),
    "a flood along the edge": lambda s: decibels(s)[..., 85:],
}


@pytest.mark.parametrize("ground", GROUND)
def test_ground_at_the_end_of_the_range_stays_valid(ground, scene, surveyed):
    masked, warnings = surveyed(GROUND[ground](scene))
    assert not masked.any()
    assert not warnings or ground == "saturated roofs"


def test_roofs_stay_valid_inside_a_white_collar(scene, surveyed):
    masked, _ = surveyed(filled(roofs(scene), ROWS + 3 * COLUMNS < 110, 255))
    assert np.array_equal(masked[:, 45:], np.zeros((SIZE, SIZE - 45)))
    assert masked[ROWS + 3 * COLUMNS < 110].all()


def test_a_doubtful_mask_is_announced_and_can_be_undone(scene, surveyed):
    values = filled(colours(scene), SHAPES["clouds"], 0)
    assert "left out as fill" in surveyed(values)[1]
    masked, warnings = surveyed(values, post_nodata="nan")
    assert not masked.any() and not warnings


def test_a_ringing_collar_maps_like_the_clean_pair(tmp_path, scene, clean_run, detect):
    path = write(tmp_path / "j.tif", filled(colours(scene), SHAPES["collar"], 0), options=JPEG)
    change = read(detect(pre=path).change)
    assert (change[SHAPES["collar"]] == 255).mean() > 0.998
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05
