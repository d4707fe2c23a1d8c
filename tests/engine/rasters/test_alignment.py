"""Seeded properties of the alignment, on images whose values are their own coordinates."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import osr

from comic_engine import Options
from comic_engine.basics.gdal_support import spatial_reference
from comic_engine.grids.areas import pixel_size
from comic_engine.grids.grid import Window
from comic_engine.rasters.scene import lay_out, open_scene
from tests.support.scenes import write

CENTRE = np.array([500_000.0, 5_000_000.0])
UTM = "EPSG:32632"
UNITS_PER_METRE = {UTM: 1, "EPSG:32633": 1, "EPSG:3857": 1.41, "EPSG:4326": 1e-5}

placements = st.fixed_dictionaries(
    {
        "crs": st.sampled_from(list(UNITS_PER_METRE)),
        "metres": st.floats(5, 16),
        "degrees": st.sampled_from([0, 0, 20, 45, 90]),
        "south_up": st.booleans(),
        "offset": st.tuples(st.floats(-90, 90), st.floats(-90, 90)),
    }
)


def convert(points, source, target):
    transformation = osr.CoordinateTransformation(*map(spatial_reference, (source, target)))
    return np.array(transformation.TransformPoints(points.tolist()))[:, :2]


def ground(transform, shape, crs):
    """Metres east and north of the centre, for each pixel."""
    rows, columns = np.indices(shape) + 0.5
    points = np.reshape(transform, (2, 3)) @ [np.ones(rows.size), columns.ravel(), rows.ravel()]
    return (convert(points.T, crs, UTM) - CENTRE).T.reshape(2, *shape)


def pixel_area(grid):
    """In m². The product of the sides is too large for a turned pixel in degrees, which is skew."""
    corners = ground(grid.transform, (2, 2), grid.crs).reshape(2, 4)
    return abs(np.linalg.det(corners[:, 1:3] - corners[:, :1]))


def coordinate_image(path, crs, metres, degrees, south_up, offset):
    side, angle = int(1200 / metres), np.radians(degrees)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = turn * [1, 1 if south_up else -1] * metres * UNITS_PER_METRE[crs]
    corner = convert(CENTRE[None] + offset, UTM, crs)[0] - matrix.sum(axis=1) * side / 2
    transform = tuple(np.column_stack([corner, matrix]).flat)
    return write(
        path, ground(transform, (side, side), crs).astype(np.float32), transform=transform, crs=crs
    )


def aligned(folder, first, second):
    paths = (
        coordinate_image(Path(folder) / f"{i}.tif", **p) for i, p in enumerate((first, second))
    )
    return open_scene(lay_out(*paths, Options()), Options(), lambda: None, 1)


def check_both_images_land_where_the_grid_says_at_the_coarser_size(scene):
    grid = scene.layout.grid
    expected, size = ground(grid.transform, grid.whole.shape, grid.crs), max(pixel_size(grid))
    middle = np.hypot(*expected) < 250
    assert middle.sum() * np.prod(pixel_size(grid)) == pytest.approx(np.pi * 250**2, rel=0.05)
    for image in (scene.pre, scene.post):
        values, valid = image.read(grid.whole)
        assert valid[middle].all()
        assert np.abs(values - expected)[:, middle].max() < 0.15 * size
        assert np.abs(values - expected)[:, valid].max() < size
        assert np.prod(pixel_size(grid)) > 0.98 * pixel_area(image.source.grid)


def check_a_window_reads_as_that_part_of_the_whole(scene, window):
    whole = scene.layout.grid.whole
    for image in (scene.pre, scene.post):
        (values, valid), (part, part_valid) = image.read(whole), image.read(window)
        both = part_valid & valid[window.within(whole)]
        assert (part_valid == valid[window.within(whole)]).mean() > 0.98
        assert np.allclose(part[:, both], values[(..., *window.within(whole))][:, both], 0, atol=1)


@given(placements, placements, st.integers(0, 20), st.integers(0, 20))
def test_images_in_any_placement_are_aligned_whole_and_by_window(first, second, row, column):
    with tempfile.TemporaryDirectory() as folder:
        scene = aligned(folder, first, second)
        check_both_images_land_where_the_grid_says_at_the_coarser_size(scene)
        check_a_window_reads_as_that_part_of_the_whole(scene, Window(row, column, 25, 21))


def test_downsampling_averages_the_valid_pixels_alone(tmp_path):
    fine = np.random.default_rng(0).uniform(1, 2, (160, 160)).astype(np.float32)
    fine[::4, ::4] = np.nan
    pre = write(tmp_path / "fine.tif", fine, transform=(0, 1, 0, 0, 0, -1.0001))
    post = write(tmp_path / "coarse.tif", fine[1::4, 1::4], transform=(0, 4, 0, 0, 0, -4.0004))
    scene = open_scene(lay_out(pre, post, Options()), Options(), lambda: None, 1)
    means = np.nanmean(fine.reshape(40, 4, 40, 4), axis=(1, 3))
    assert scene.pre.read(scene.layout.grid.whole)[0][0] == pytest.approx(means, abs=1e-4)
