"""A fitted model, and its file: a zip of JSON and plain arrays."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..basics.packages import TORCH, Package, missing, require
from ..basics.paths import PathLike
from ..basics.storable import decode, encode, save_arrays, stored
from ..errors import InputError
from ..methods.adaptive import Adaptive
from ..methods.catalogue import CATALOGUE, import_detectors
from ..methods.interface import Detector
from ..methods.kinds.classes import legend_for
from ..methods.kinds.sorter import Sorter
from ..methods.reliability import Reliability
from ..preparation.sampling import Scaling
from ..rasters.scene import Scene

FORMAT_VERSION = 3
MOST_BYTES = 200_000_000
TRIAL_SIDE = 32
#: What reading or trying out a damaged file can raise.
DAMAGE = (
    OSError, EOFError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError,
    RuntimeError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


@stored("model")
@dataclass(frozen=True)
class Model:
    method: str
    scaling: Scaling
    detector: Detector
    needs_torch: bool
    #: The kinds of the scene that it was last applied to; None in the models of COMIC 0.1.0.
    sorter: Sorter | None = None
    #: Likewise that of its map of that scene.
    reliability: Reliability | None = None

    def save(self, path: Path) -> None:
        arrays: dict[str, np.ndarray] = {}
        header = {"format_version": FORMAT_VERSION, "model": encode(self, arrays)}
        header["checksum"] = _checksum(arrays)
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        save_arrays(path, arrays)

    @classmethod
    def load(cls, path: PathLike, *, to_score: bool = True) -> Model:
        """Read and check a model. Unless it is `to_score`, its packages need not be there."""
        import_detectors()
        if not Path(path).is_file():
            raise InputError(f"The saved model '{path}' does not exist. Check the path.")
        try:
            with _arrays(path) as arrays:
                header = json.loads(arrays["header"].tobytes())
                if header["format_version"] > FORMAT_VERSION:
                    raise InputError(
                        f"The model '{path}' was saved by a newer COMIC. Update COMIC to use it."
                    )
                if header["format_version"] > 1 and header["checksum"] != _checksum(arrays):
                    raise ValueError("the arrays have been altered")
                model = decode(header["model"], arrays)
            if to_score or not missing(model.packages()):
                model.require_packages()
                model.try_out()
        except DAMAGE:
            model = None
        if not isinstance(model, cls):
            raise InputError(
                f"'{path}' is damaged or not a COMIC model. Choose the model.npz of an earlier run."
            )
        return model

    @property
    def legend(self) -> str | None:
        """A key of `LEGENDS`. Only today's default method tells cloud and water."""
        if not isinstance(self.detector, Adaptive):
            return None
        return legend_for(self.detector.target, self.scaling)

    def packages(self) -> list[Package]:
        """What scoring with it needs."""
        return [*CATALOGUE[self.method].packages, *([TORCH] if self.needs_torch else [])]

    def require_packages(self) -> None:
        require(self.packages())

    def try_out(self) -> None:
        """Score a small pair of noise, which fails if the model's parts do not fit together."""
        rng, valid = np.random.default_rng(0), np.ones((TRIAL_SIDE, TRIAL_SIDE), bool)
        with np.errstate(all="ignore"):
            pre, post = (
                rng.random((bands, *valid.shape), np.float32)
                for bands in self.scaling.band_counts.values()
            )
            pair = self.scaling.apply(pre, post, valid)
            evidence = self.detector.score(pair, lambda _: None)
            self.detector.translate(pair)
        rule = self.detector.rule
        self.detector.describe()
        if not (np.isfinite(evidence.decisive).all() and rule.low < rule.high):
            raise ValueError("the model gives no numbers")

    def check_bands(self, scene: Scene) -> None:
        for image, radiometry in ((scene.pre, self.scaling.pre), (scene.post, self.scaling.post)):
            if image.bands != len(radiometry.input_names):
                raise InputError(
                    f"The saved model was fitted on {len(radiometry.input_names)} band(s) of the "
                    f"{image.source.label}, and this one gives {image.bands}. "
                    "Use the same sensors, in the same order, with the same bands."
                )


def load_sorter(path: Path) -> Sorter:
    """Only the kinds of a model, which is quick, and needs none of its method's packages."""
    try:
        with _arrays(path) as arrays:
            sorter = decode(json.loads(arrays["header"].tobytes())["model"]["sorter"], arrays)
    except DAMAGE:
        sorter = None
    if not isinstance(sorter, Sorter):
        raise InputError(f"'{path}' is missing or damaged. Restore it, or run the detection again.")
    return sorter


def _arrays(path: PathLike) -> np.lib.npyio.NpzFile:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise ValueError("too large")
    return np.load(path, allow_pickle=False)


def _checksum(arrays: Mapping[str, np.ndarray]) -> int:
    total = 0
    for name in sorted(set(arrays) - {"header"}):
        total = zlib.crc32(repr(arrays[name].shape).encode() + arrays[name].tobytes(), total)
    return total
