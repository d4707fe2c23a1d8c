"""A fitted model, and its file: a zip of JSON and plain arrays."""

from __future__ import annotations

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .errors import InputError
from .methods.interface import Detector
from .paths import PathLike
from .rasters.scene import Scene
from .sampling import Scaling
from .storage import decode, encode, save_arrays, stored

FORMAT_VERSION = 1
MOST_BYTES = 200_000_000


@stored("model")
@dataclass(frozen=True)
class Model:
    method: str
    scaling: Scaling
    detector: Detector
    needs_torch: bool

    def save(self, path: Path) -> None:
        arrays: dict[str, np.ndarray] = {}
        header = {"format_version": FORMAT_VERSION, "model": encode(self, arrays)}
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        save_arrays(path, arrays)

    @classmethod
    def load(cls, path: PathLike) -> Model:
        if not Path(path).is_file():
            raise InputError(f"The saved model '{path}' does not exist. Check the path.")
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                    raise ValueError("too large")
            with np.load(path, allow_pickle=False) as arrays:
                header = json.loads(arrays["header"].tobytes())
                if header["format_version"] > FORMAT_VERSION:
                    raise InputError(
                        f"The model '{path}' was saved by a newer COMIC. Update COMIC to use it."
                    )
                model = decode(header["model"], arrays)
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error):
            model = None
        if not isinstance(model, cls):
            raise InputError(
                f"'{path}' is damaged or not a COMIC model. Choose the model.npz of an earlier run."
            )
        return model

    def check_bands(self, scene: Scene) -> None:
        for image, radiometry in ((scene.pre, self.scaling.pre), (scene.post, self.scaling.post)):
            if image.bands != len(radiometry.input_names):
                raise InputError(
                    f"The saved model was fitted on {len(radiometry.input_names)} band(s) of the "
                    f"{image.source.label}, and this one gives {image.bands}. "
                    "Use the same sensors, in the same order, with the same bands."
                )
