"""Radar is told from optical imagery, and linear values from decibels."""

import numpy as np
import pytest
from scipy import ndimage

from comic_engine.preparation.radar import block_texture
from comic_engine.preparation.radiometry import fit_radiometry
from tests.support.scenes import kappa, read, write


def fitted(values, kind=None):
    values, valid = values.astype(np.float32), np.ones(values.shape[1:], bool)
    settings = {"label": "image", "logarithm": "auto", "components": 4, "kind": kind}
    names, texture = [""] * len(values), block_texture(values, valid)
    return fit_radiometry(values[:, valid], texture, names, **settings)


def without_noise_floor(scene, percent):
    return scene.radar**2 - np.percentile(scene.radar**2, percent)


def grainy_colours(scene):
    """Texture that grows with brightness, as that of a town does when its picture is shrunk."""
    return scene.optical * np.random.default_rng(0).gamma(12, 1 / 12, scene.changed.shape)


def filtered(scene):
    return ndimage.gaussian_filter(scene.radar**2, (0, 2, 2)) + 0.03


#: The values, the kind that the metadata gives, and whether they are radar and get a logarithm.
FORMS = {
    "amplitude": (lambda s: s.radar, None, True, True),
    "power with 3% negative": (lambda s: without_noise_floor(s, 3), None, True, True),
    "power with 10% negative": (lambda s: without_noise_floor(s, 10), None, True, True),
    "decibels": (lambda s: 20 * np.log10(s.radar), None, True, False),
    "decibels by name": (lambda s: 20 * np.log10(s.radar) + 12, "radar", True, False),
    "filtered power by name": (filtered, "radar", True, True),
    "a bright, even polarisation by name": (
        lambda s: 9000 - 2000 * filtered(s),
        "radar",
        True,
        True,
    ),
    "colours": (lambda s: s.optical, None, False, False),
    "one colour": (lambda s: s.optical[:1], None, False, False),
    "a grainy preview": (lambda s: (grainy_colours(s) / 14).clip(0, 255), None, False, False),
    "grainy reflectance": (grainy_colours, None, False, False),
    "a grainy band by name": (lambda s: grainy_colours(s)[:1], "optical", False, False),
}


@pytest.mark.parametrize("form", FORMS)
def test_radar_and_its_units_are_recognised(form, scene):
    make, kind, radar, logarithm = FORMS[form]
    radiometry = fitted(make(scene), kind)
    assert (radiometry.radar, radiometry.log_offset is not None) == (radar, logarithm)


def test_speckle_shows_through_a_stretch_to_eight_bits(scene):
    ground = 20 * np.log10(ndimage.gaussian_filter(scene.radar, (0, 3, 3)))
    speckle = 10 * np.log10(np.random.default_rng(0).gamma(5, 1 / 5, ground.shape))
    radiometry = fitted(((ground + speckle + 28) * 9).clip(0, 255).round())
    assert radiometry.radar and radiometry.log_offset is None


@pytest.mark.parametrize("units", [lambda x: x, lambda x: 10 * np.log10(x)], ids=["power", "dB"])
def test_a_floor_does_not_stretch_the_scale(units, scene):
    floored, clean = (
        fitted(units(power)) for power in (without_noise_floor(scene, 3).clip(1e-7), scene.radar**2)
    )
    assert floored.radar and floored.span[0] < 1.4 * clean.span[0]


def test_power_with_negatives_maps_like_the_clean_pair(tmp_path, scene, clean_run, detect):
    change = read(detect(post=write(tmp_path / "p.tif", without_noise_floor(scene, 4))).change)
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05
