"""Rasters as analysts have them score within 0.05 kappa of the clean pair."""

import zipfile

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage

from comic_engine.tools.example_scene import CRS, TRANSFORM
from tests.support.scenes import SIZE, box, kappa, on_scene_grid, read, write

pytestmark = pytest.mark.usefixtures("shared_fits")

X, _, _, Y, _, _ = TRANSFORM


def warped(folder, source, **settings):
    gdal.Warp(str(folder / "warped.tif"), source, resampleAlg="near", **settings)
    return str(folder / "warped.tif")


def translated(path, source, **settings):
    gdal.Translate(str(path), source, **settings)
    return str(path)


def edited(path, edit):
    dataset = gdal.Open(path, gdal.GA_Update)
    edit(dataset)
    dataset.FlushCache()
    return path


def eight_bit(scene):
    return (scene.optical / 14).clip(1, 254).astype(np.uint8)


def rotated(folder, pair, scene):
    """On a grid turned by 30 degrees, with the empty corners that this leaves."""
    cos, sin, side = 10 * np.cos(np.pi / 6), 10 * np.sin(np.pi / 6), 270
    corner = X + 960 - (cos + sin) * side / 2, Y - 960 - (sin - cos) * side / 2
    transform = (corner[0], cos, sin, corner[1], sin, -cos)
    path = write(folder / "r.tif", np.zeros((3, side, side), np.uint16), transform=transform)
    return edited(path, lambda target: gdal.Warp(target, pair[0], resampleAlg="near"))


def paletted(folder, pair, scene):
    source, table = gdal.Open(write(folder / "rgb.tif", eight_bit(scene))), gdal.ColorTable()
    bands = [source.GetRasterBand(number) for number in (1, 2, 3)]
    gdal.ComputeMedianCutPCT(*bands, 256, table)

    def fill(target):
        target.GetRasterBand(1).SetColorTable(table)
        gdal.DitherRGB2PCT(*bands, target.GetRasterBand(1), table)

    return edited(write(folder / "p.tif", np.zeros((SIZE, SIZE), np.uint8)), fill)


def scaled(folder, pair, scene):
    def declare(dataset):
        dataset.GetRasterBand(1).SetScale(-0.01)
        dataset.GetRasterBand(1).SetOffset(20)

    stored = (20 - 20 * np.log10(scene.radar)) * 100
    return edited(write(folder / "s.tif", stored.astype(np.uint16)), declare)


def signed_bytes(folder, pair, scene):
    stored = eight_bit(scene) ^ 128
    if hasattr(gdal, "GDT_Int8"):
        return write(folder / "b.tif", stored.view(np.int8))
    return write(folder / "b.tif", stored, options=["PIXELTYPE=SIGNEDBYTE"])


def hyperspectral(folder, pair, scene):
    rng = np.random.default_rng(0)
    bands = np.tensordot(rng.dirichlet([0.3] * 3, 240), scene.optical, 1)
    return write(folder / "h.tif", (bands + rng.normal(0, 20, bands.shape)).astype(np.int16))


def zipped(folder, pair, scene):
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
        archive.write(pair[1], "inner/post.tif")
    return f"/vsizip/{folder}/a.zip/inner/post.tif"


def netcdf(folder, pair, scene):
    two = write(folder / "two.tif", np.concatenate([scene.radar * 0, scene.radar]))
    return f'NETCDF:"{translated(folder / "a.nc", two, format="netCDF")}":Band2'


def control_points(folder, pair, scene):
    corners = [(0, 0), (SIZE, 0), (0, SIZE), (SIZE, SIZE), (90, 70)]
    # Transposed, as a radar's own geometry may be.
    points = [gdal.GCP(X + 10 * row, Y - 10 * column, 0, column, row) for column, row in corners]
    path = write(folder / "g.tif", scene.radar.swapaxes(1, 2), transform=None)
    return edited(path, lambda dataset: dataset.SetGCPs(points, gdal.Open(pair[0]).GetProjection()))


def complex_radar(kind):
    def make(folder, pair, scene):
        phase = np.exp(2j * np.pi * np.random.default_rng(0).random(scene.radar.shape))
        source = write(folder / "c.tif", (3000 * scene.radar * phase).astype(np.complex64))
        return translated(folder / "t.tif", source, outputType=kind)

    return make


def values(convert, **settings):
    return lambda folder, pair, scene: write(folder / "v.tif", convert(scene), **settings)


def in_format(name, side, **settings):
    return lambda folder, pair, scene: translated(folder / name, pair[side], **settings)


BEFORE = {
    "another UTM zone": lambda f, pair, s: warped(f, pair[0], dstSRS="EPSG:32633"),
    "degrees": lambda f, pair, s: warped(f, pair[0], dstSRS="EPSG:4326", width=300, height=250),
    "finer pixels": lambda f, pair, s: warped(f, pair[0], xRes=3, yRes=3),
    "a wider extent": lambda f, pair, s: warped(f, pair[0], outputBounds=box(-30, -9, 220, 230)),
    "rotated": rotated,
    "south up": values(lambda s: s.optical[:, ::-1], transform=(X, 10, 0, Y - 10 * SIZE, 0, 10)),
    "paletted": paletted,
    "hundreds of bands": hyperspectral,
    "a constant band": values(lambda s: np.concatenate([s.optical, s.optical[:1] * 0 + 7])),
    "an empty band": values(lambda s: np.concatenate([s.optical, s.optical[:1] * 0]), nodata=0),
    "uint8": values(eight_bit),
    "signed bytes": signed_bytes,
    **{
        name: values(lambda s, name=name: s.optical.astype(name))
        for name in ("int16", "int32", "uint32", "int64", "uint64", "float32", "float64")
    },
    "VRT": in_format("a.vrt", 0),
    "ENVI": in_format("a.img", 0, format="ENVI"),
    "JPEG 2000": in_format("a.jp2", 0, format="JP2OpenJPEG", creationOptions=["QUALITY=100"]),
    "a path in any script": in_format("до 洪水 'a' \"b\" $c &.tif", 0),
}
AFTER = {
    "degrees": lambda f, pair, s: warped(f, pair[1], dstSRS="EPSG:4326"),
    "another origin": lambda f, pair, s: warped(
        f, pair[1], outputBounds=box(4.3, 7.4, 190.3, 188.4)
    ),
    "power": values(lambda s: s.radar**2),
    "decibels": values(lambda s: 20 * np.log10(s.radar)),
    "complex floats": complex_radar(gdal.GDT_CFloat32),
    "complex integers": complex_radar(gdal.GDT_CInt16),
    "scale and offset": scaled,
    "grey as three bands": values(lambda s: np.repeat(s.radar, 3, axis=0)),
    "GeoPackage": in_format("a.gpkg", 1, format="GPKG"),
    "NetCDF subdataset": netcdf,
    "in a zip": zipped,
    "control points": control_points,
}
FORMS = [("pre", name) for name in BEFORE] + [("post", name) for name in AFTER]


@pytest.mark.parametrize(("side", "form"), FORMS)
def test_form_scores_like_the_clean_pair(side, form, tmp_path, pair, scene, clean_run, detect):
    path = (BEFORE if side == "pre" else AFTER)[form](tmp_path, pair, scene)
    change = on_scene_grid(detect(**{side: path}).change)
    assert (change != 255).mean() > 0.9
    assert kappa(change, scene.changed) > kappa(read(clean_run.change), scene.changed) - 0.05


def test_the_coarser_pixel_size_is_used(tmp_path, scene, detect):
    power = (scene.radar[0] ** 2).reshape(SIZE // 2, 2, -1, 2).mean(axis=(1, 3))
    transform = (X, 20, 0, Y, 0, -20)
    result = detect(post=write(tmp_path / "c.tif", np.sqrt(power), transform=transform))
    actual = ndimage.zoom(scene.changed * 1.0, 0.5, order=1, grid_mode=True, mode="nearest") > 0.5
    assert gdal.Open(str(result.change)).GetGeoTransform() == transform
    assert "average" in result.record["inputs"]["pre"]["steps"][0]
    optical = scene.optical.reshape(3, SIZE // 2, 2, -1, 2).mean(axis=(2, 4))
    clean = detect(write(tmp_path / "o.tif", optical, transform=transform), tmp_path / "c.tif")
    assert kappa(read(result.change), actual) == pytest.approx(
        kappa(read(clean.change), actual), abs=0.02
    )
    assert kappa(read(result.change), actual) > 0.8


def test_grids_equal_up_to_rounding_are_not_resampled(tmp_path, scene, clean_run, detect):
    nearly = (X + 1e-4, 10 + 1e-9, 0, Y - 1e-4, 0, -10)
    result = detect(post=write(tmp_path / "n.tif", scene.radar, transform=nearly))
    assert np.array_equal(read(result.difference), read(clean_run.difference))


def test_images_without_georeferencing_pair_pixel_for_pixel(tmp_path, scene, clean_run, detect):
    pre, post = (
        write(tmp_path / f"{len(v)}.tif", v, transform=None) for v in (scene.optical, scene.radar)
    )
    result = detect(pre, post)
    assert np.array_equal(read(result.change), read(clean_run.change))
    assert gdal.Open(str(result.change)).GetGeoTransform(can_return_null=True) is None
    assert result.record["result"]["changed_hectares"] is None


def test_one_image_lends_its_georeferencing_to_an_equal_sized_one(tmp_path, scene, detect):
    result = detect(pre=write(tmp_path / "p.tif", scene.optical, transform=None))
    assert gdal.Open(str(result.change)).GetGeoTransform() == TRANSFORM
    assert "pixel for pixel" in result.warnings[0]


def test_control_points_bring_a_warning(tmp_path, pair, scene, detect):
    assert "Terrain correction" in detect(post=control_points(tmp_path, pair, scene)).warnings[0]


def test_a_wrong_crs_can_be_overridden(tmp_path, scene, clean_run, detect):
    result = detect(post=write(tmp_path / "w.tif", scene.radar, crs="EPSG:32610"), post_crs=CRS)
    assert np.array_equal(read(result.change), read(clean_run.change))


@pytest.mark.parametrize(
    ("form", "option", "taken"),
    [("power", "auto", True), ("decibels", "auto", False), ("power", "no", False)],
)
def test_the_logarithm_is_taken_of_linear_radar(form, option, taken, tmp_path, pair, scene, detect):
    inputs = detect(post=AFTER[form](tmp_path, pair, scene), post_log=option).record["inputs"]
    assert ("logarithm" in " ".join(inputs["post"]["steps"])) == taken
    assert "logarithm" not in " ".join(inputs["pre"]["steps"])


def test_bands_can_be_chosen_from_one_stack(tmp_path, scene, clean_run, detect):
    stack = write(tmp_path / "stack.tif", np.concatenate([scene.optical, scene.radar]))
    result = detect(stack, stack, pre_bands="1-3", post_bands=[4])
    assert np.array_equal(read(result.change), read(clean_run.change))


def test_near_infrared_tagged_as_alpha_is_data(tmp_path, scene, detect):
    stack = np.concatenate([eight_bit(scene), eight_bit(scene)[1:2] // 2])
    stack[3, :20, :20] = 0
    result = detect(pre=write(tmp_path / "n.tif", stack, options=["PHOTOMETRIC=RGB", "ALPHA=YES"]))
    assert len(result.record["inputs"]["pre"]["bands"]) == 4
    assert (read(result.change) != 255).all()
