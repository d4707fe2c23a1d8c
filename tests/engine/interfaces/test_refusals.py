"""Bad input is refused before any training, in one line with the cause and the remedy."""

import fcntl
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from comic_engine import InputError, Options, detect
from comic_engine.tools.example_scene import TRANSFORM
from tests.support.scenes import box, snapshot, write, write_polygon


def text_file(path, text):
    path.write_text(text)
    return str(path)


def halved(path):
    os.truncate(path, os.path.getsize(path) // 2)
    return str(path)


def envi(folder, scene):
    gdal.Translate(str(folder / "a.img"), write(folder / "a.tif", scene.radar), format="ENVI")
    return folder / "a.img"


def vast(folder, side):
    georeferencing = f"<SRS>EPSG:32632</SRS><GeoTransform>{str(TRANSFORM)[1:-1]}</GeoTransform>"
    return text_file(
        folder / f"{len(list(folder.iterdir()))}.vrt",
        f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}">{georeferencing}'
        '<VRTRasterBand dataType="Byte" band="1"/></VRTDataset>',
    )


def after(make, **settings):
    return lambda folder, scene: {"post": write(folder / "bad.tif", make(scene), **settings)}


CASES = {
    "do not overlap": after(lambda s: s.radar, transform=(600_000, *TRANSFORM[1:])),
    "no valid pixels in the area": after(lambda s: s.radar * np.nan),
    "no valid pixels in common": lambda f, s: {
        "exclude": write_polygon(f / "all.gpkg", box(-9, -9, 300, 300))
    },
    "is constant": after(lambda s: s.radar * 0 + 3),
    "after image is constant": after(lambda s: s.radar * 0),
    "too few pixels: 20 by 20": after(lambda s: s.radar[:, :20, :20]),
    r"too few pixels \(192\)": after(lambda s: np.where(np.eye(192), s.radar, np.nan)),
    "does not exist": lambda f, s: {"post": str(f / "absent.tif")},
    "truncated or damaged|cannot be opened": lambda f, s: {
        "post": halved(write(f / "a.tif", s.radar))
    },
    "is truncated": lambda f, s: {"post": halved(envi(f, s))},
    "cannot be opened as a raster": lambda f, s: {"post": text_file(f / "notes.tif", "no image")},
    "not georeferenced, and their sizes differ": after(lambda s: s.radar[:, 9:], transform=None),
    "same bands of the same layer": lambda f, s: dict.fromkeys(
        ("pre", "post"), write(f / "a.tif", s.radar)
    ),
    "web map.*Export": lambda f, s: {"post": "type=xyz&url=http://127.0.0.1/{z}/{x}/{y}.png"},
    "limit of 500,000 pixels a side": lambda f, s: {"post": vast(f, 1_000_000)},
    "limit of 20,000,000,000": lambda f, s: {"pre": vast(f, 200_000), "post": vast(f, 200_000)},
    "too few pixels: 0 by 0": after(
        lambda s: s.radar, transform=(0, 1, 0, 90, 0, -1), crs="EPSG:4326"
    ),
    "holds no polygons": lambda f, s: {
        "area": text_file(f / "a.geojson", '{"type":"FeatureCollection","features":[]}')
    },
    "neither a raster nor a polygon": lambda f, s: {"exclude": text_file(f / "a.txt", "clouds")},
    "no band 9": lambda f, s: {"pre_bands": "9"},
    "area does not overlap": lambda f, s: {"extent": box(500, 500, 600, 600)},
    "not a known CRS": lambda f, s: {"pre_crs": "flat earth"},
    "has no logarithm": lambda f, s: {
        "post": write(f / "db.tif", np.log(s.radar)),
        "post_log": "yes",
    },
    "unchanged ground covers 4 ": lambda f, s: {
        "unchanged": write_polygon(f / "u.gpkg", box(0, 0, 2, 2))
    },
    "not a COMIC model": lambda f, s: {"model": text_file(f / "model.npz", "no model")},
    "cannot be 'best'.*one of adaptive": lambda f, s: {"method": "best"},
    "cannot be 9.*from -5 to 5": lambda f, s: {"sensitivity": 9},
}


def refusal(pre, post, out, overwrite=False, **options):
    stages = []
    with pytest.raises(InputError) as raised:
        detect(pre, post, out, Options(**options), overwrite=overwrite, progress=stages.append)
    assert not {progress.stage for progress in stages} & {"Fitting the model", "Scoring"}
    assert "\n" not in str(raised.value)
    assert ". " in str(raised.value), "a remedy follows the cause"
    return raised


@pytest.mark.parametrize("cause", CASES)
def test_bad_input_is_refused_and_leaves_nothing(cause, tmp_path, pair, scene):
    given = {"pre": pair[0], "post": pair[1], **CASES[cause](tmp_path, scene)}
    before = snapshot(tmp_path)
    refusal(out=tmp_path / "new" / "out", **given).match(cause)
    assert snapshot(tmp_path) == before


@pytest.fixture
def earlier(tmp_path, clean_run):
    folder = Path(shutil.copytree(clean_run.folder, tmp_path / "earlier"))
    before = snapshot(folder)
    yield folder
    assert snapshot(folder) == before


def test_results_are_replaced_only_on_request(pair, earlier):
    refusal(*pair, earlier).match("already exists.*--overwrite")


def test_an_input_is_never_an_output(pair, earlier, tmp_path):
    os.symlink(earlier / "difference.tif", tmp_path / "link.tif")
    refusal(pair[0], tmp_path / "link.tif", earlier, overwrite=True).match("one of the inputs")
    gdal.Translate(str(tmp_path / "view.vrt"), str(earlier / "change.tif"))
    refusal(pair[0], tmp_path / "view.vrt", earlier, overwrite=True).match("one of the inputs")


def test_a_locked_output_is_refused(pair, earlier):
    with (earlier / "change.tif").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        refusal(*pair, earlier, overwrite=True).match("locked")


def test_an_unwritable_folder_is_refused(pair, tmp_path):
    refusal(*pair, text_file(tmp_path / "file", "") + "/out").match("not writable")
    (tmp_path / "closed").mkdir(0o555)
    refusal(*pair, tmp_path / "closed").match("not writable")


def test_too_little_disk_is_refused(tmp_path):
    if shutil.disk_usage(tmp_path).free > 9e11:
        pytest.skip("this disk has room even for the largest scene allowed")
    scenes = vast(tmp_path, 140_000), vast(tmp_path, 140_000)
    refusal(*scenes, tmp_path / "out", translated=True).match("MB free")


def test_two_jobs_cannot_share_a_folder(pair, tmp_path):
    refused = []

    def start_another(progress):
        if not refused:
            refused.append(refusal(*pair, tmp_path / "out"))

    assert detect(*pair, tmp_path / "out", progress=start_another).change.exists()
    refused[0].match("Another COMIC job")
