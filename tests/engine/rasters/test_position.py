"""Longitudes past 180°, and scenes that only a sensor model places."""

import numpy as np
import pytest
from osgeo import gdal, osr

from comic_engine.basics.gdal_support import spatial_reference
from tests.support.opening import opened
from tests.support.scenes import write

DEGREES, MERCATOR, FIJI = "EPSG:4326", "EPSG:3857", "EPSG:32760"
#: (CRS, transform, rows and columns) of images that share some ground at 17° south.
AT_180 = {
    "UTM": (FIJI, (640_000, 4000, 0, 8_300_000, 0, -4000), (90, 90)),
    "the next UTM zone": ("EPSG:32701", (0, 3000, 0, 8_300_000, 0, -3000), (120, 120)),
    "past 180 east": (DEGREES, (178, 0.05, 0, -15, 0, -0.05), (80, 80)),
    "past 180 west": (DEGREES, (-182, 0.03, 0, -15, 0, -0.03), (130, 130)),
    "Mercator": (MERCATOR, (19_800_000, 5000, 0, -1_700_000, 0, -5000), (90, 90)),
    "around the world": (DEGREES, (-180, 0.06, 0, -15, 0, -0.06), (70, 6000)),
    "0 to 360": (DEGREES, (0, 0.045, 0, -15, 0, -0.045), (90, 8000)),
}


def degrees_from_180(transform, shape, crs):
    rows, columns = np.indices(shape) + 0.5
    places = np.reshape(transform, (2, 3)) @ [np.ones(rows.size), columns.ravel(), rows.ravel()]
    if crs != DEGREES:
        conversion = osr.CoordinateTransformation(*map(spatial_reference, (crs, DEGREES)))
        places = np.array(conversion.TransformPoints(places.T.tolist())).T[:2]
    return np.array([places[0] % 360 - 180, places[1] + 17], np.float32).reshape(2, *shape)


def image(folder, name):
    crs, transform, shape = AT_180[name]
    values = degrees_from_180(transform, shape, crs)
    return write(folder / f"{name}.tif", values, transform=transform, crs=crs)


def assert_in_place_on_both_sides(scene):
    grid = scene.layout.grid
    expected = degrees_from_180(grid.transform, grid.whole.shape, grid.crs)
    near = np.abs(expected).max(axis=0) < 1
    assert grid.columns < 200
    assert expected[0][near].min() < -0.9 < 0.9 < expected[0][near].max()
    for side in (scene.pre, scene.post):
        values, valid = side.read(grid.whole)
        assert valid[near].all()
        assert np.abs(values - expected)[:, near].max() < 0.01


@pytest.mark.parametrize("first", list(AT_180)[:5])
@pytest.mark.parametrize("second", list(AT_180)[2:])
def test_images_meet_across_180_degrees(first, second, tmp_path):
    (tmp_path / "b").mkdir()
    assert_in_place_on_both_sides(opened(image(tmp_path, first), image(tmp_path / "b", second)))


def test_control_points_may_lie_on_both_sides_of_180_degrees(tmp_path):
    crs, transform, shape = AT_180["past 180 east"]
    path = write(tmp_path / "g.tif", degrees_from_180(transform, shape, crs), transform=None)
    points = [
        gdal.GCP((178 + column / 20 + 180) % 360 - 180, -15 - row / 20, 0, column, row)
        for column in range(0, 81, 20)
        for row in range(0, 81, 20)
    ]
    gdal.Open(path, gdal.GA_Update).SetGCPs(points, spatial_reference(DEGREES).ExportToWkt())
    assert_in_place_on_both_sides(opened(image(tmp_path, "UTM"), path))


def test_polygons_in_western_longitudes_mask_an_image_in_eastern_ones(tmp_path):
    path = tmp_path / "mask.geojson"
    path.write_text(
        '{"type":"Polygon","coordinates":[[[-180,-16],[-179,-16],[-179,-17],[-180,-17],[-180,-16]]]}'
    )
    layout = opened(image(tmp_path, "past 180 east"), image(tmp_path, "UTM"), exclude=path).layout
    assert (~layout.wanted(layout.grid.whole)).sum() == 20 * 20


def test_a_scene_with_only_rpcs_is_warped_by_them(tmp_path):
    """Its columns also depend on the height, as those of an oblique view do."""
    crs, transform, shape = AT_180["past 180 west"]
    path = write(tmp_path / "r.tif", degrees_from_180(transform, shape, crs), transform=None)
    centres = {"LINE": 64.5, "SAMP": 64.5, "LONG": 179.95, "LAT": -16.95, "HEIGHT": 800}
    scales = {"LINE": 65, "SAMP": 65, "LONG": 1.95, "LAT": 1.95, "HEIGHT": 400}
    terms = {"LINE_NUM": "0 0 -1 0", "SAMP_NUM": "0 1 0 0.1"}
    terms |= dict.fromkeys(("LINE_DEN", "SAMP_DEN"), "1 0 0 0")
    model = {f"{name}_OFF": str(value) for name, value in centres.items()}
    model |= {f"{name}_SCALE": str(value) for name, value in scales.items()}
    model |= {f"{name}_COEFF": first + " 0" * 16 for name, first in terms.items()}
    gdal.Open(path, gdal.GA_Update).SetMetadata(model, "RPC")
    scene = opened(image(tmp_path, "UTM"), path)
    assert_in_place_on_both_sides(scene)
    assert "RPCs" in scene.layout.warnings[0]
