import json

import numpy as np
import pytest

from comic_engine import InputError
from tests.support.scenes import example, kappa, read, write, write_pair


def test_a_model_applies_to_another_pair_of_the_same_sensors(clean_run, tmp_path, detect):
    other = example(256, 0.08, 5)
    result = detect(*write_pair(tmp_path, other), model=clean_run.path("model"))
    assert "Fitting the model" not in result.record["seconds"]
    assert kappa(read(result.change), other.changed) > 0.8


def test_mismatched_bands_and_units_are_refused(clean_run, scene, tmp_path, detect):
    with pytest.raises(InputError, match="fitted on 3 band.*gives 2"):
        detect(model=clean_run.path("model"), pre_bands="1,2")
    with pytest.raises(InputError, match="same sensors and units"):
        detect(model=clean_run.path("model"), post=write(tmp_path / "db.tif", np.log(scene.radar)))


def test_the_file_holds_plain_arrays_alone(clean_run):
    with np.load(clean_run.path("model"), allow_pickle=False) as arrays:
        assert {arrays[name].dtype.kind for name in arrays} <= {"f", "u"}
        assert json.loads(arrays["header"].tobytes())["format_version"] == 3


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (np.frombuffer(b'{"format_version": 4}', np.uint8), "newer COMIC"),
        (
            np.frombuffer(b'{"format_version": 1, "model": {"$type": "os.system"}}', np.uint8),
            "damaged",
        ),
        (np.array([{"pickled": 1}], object), "damaged"),
    ],
)
def test_other_files_are_refused(header, cause, tmp_path, detect):
    np.savez(tmp_path / "model.npz", header=header)
    with pytest.raises(InputError, match=cause):
        detect(model=tmp_path / "model.npz")
