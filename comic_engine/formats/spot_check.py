"""A run's spot check as stored. It needs no NumPy, so the plugin saves each answer at once."""

# The annotations are evaluated on loading, so they keep to what Python 3.9 can evaluate.
import json
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Optional

from ..basics.paths import PathLike
from ..errors import InputError
from .result import Result
from .typed_json import from_json

FORMAT_VERSION = 1
ANSWERS_FILE, STRATA_FILE = SPOT_CHECK_FILES = ("spot_check.json", "spot_check.tif")
#: How many points are drawn by default, and the range that may be asked for.
SPOT_CHECK_POINTS, FEWEST_POINTS, MOST_POINTS = 100, 30, 2000
#: By their value in the strata raster, as the map stood when the sample was drawn.
STRATA = ("changed", "doubtful", "clear")
CHANGED, UNCHANGED, UNSURE = ANSWERS = ("changed", "unchanged", "unsure")


@dataclass(frozen=True)
class Point:
    row: int
    column: int
    #: The pixel's centre, in the map's CRS.
    x: float
    y: float
    stratum: int
    answer: Optional[str] = None

    def __post_init__(self) -> None:
        if self.answer not in (None, *ANSWERS) or self.stratum not in range(len(STRATA)):
            raise ValueError("has an unknown answer or stratum")


@dataclass(frozen=True)
class SpotCheck:
    format_version: int
    #: When the detection that it checks was made, which tells it from others in the same folder.
    detection: str
    #: SHA-256 of the change map that was sampled.
    map_digest: str
    #: The size of each stratum: in square metres, or in pixels without a CRS.
    sizes: list[float]
    #: In the order to show them. Any first part is a stratified random sample too.
    points: list[Point]

    def __post_init__(self) -> None:
        if len(self.sizes) != len(STRATA) or min(self.sizes) < 0 or sum(self.sizes) <= 0:
            raise ValueError("has strata without sizes")

    @classmethod
    def open(cls, folder: PathLike) -> Optional["SpotCheck"]:
        """None if the run has none, or only that of an earlier detection in its folder."""
        result = Result.open(folder)
        check = cls.read(result.folder)
        return check if check and check.detection == result.run.created else None

    @classmethod
    def read(cls, folder: Path) -> Optional["SpotCheck"]:
        path = folder / ANSWERS_FILE
        try:
            content = json.loads(path.read_bytes())
            if content["format_version"] > FORMAT_VERSION:
                raise InputError(f"'{path}' was written by a newer COMIC. Update COMIC to open it.")
            return from_json(cls, content)
        except FileNotFoundError:
            return None
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise InputError(
                f"The spot check '{path}' is damaged or unreadable. "
                "Restore it, or start the spot check again."
            ) from None

    @property
    def next_open(self) -> Optional[int]:
        return next((index for index, point in enumerate(self.points) if not point.answer), None)

    def answered(self, folder: PathLike, index: int, answer: Optional[str]) -> "SpotCheck":
        """Save one answer, or take it back with None. Answers saved by others meanwhile stay."""
        point, stored = replace(self.points[index], answer=answer), self.open(folder)
        index %= len(self.points)
        if not stored or point not in [
            replace(there, answer=answer) for there in stored.points[index : index + 1]
        ]:
            raise InputError("This spot check has been replaced by another. Open it again.")
        check = replace(stored, points=[*stored.points[:index], point, *stored.points[index + 1 :]])
        path = Result.open(folder).folder / ANSWERS_FILE
        unfinished = path.with_name(f".{path.name}.comic-answer")
        try:
            check.write(unfinished)
            os.replace(unfinished, path)
        except OSError as error:
            raise InputError(
                f"The answer cannot be saved in '{path.parent}' ({error.strerror}). "
                "Save the run to a folder that you can write to."
            ) from None
        return check

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1, allow_nan=False) + "\n")
