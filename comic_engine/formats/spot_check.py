"""A run's spot check as stored. It needs no NumPy, so the plugin saves each answer at once."""

# The annotations are evaluated on loading, so they keep to what Python 3.9 can evaluate.
import contextlib
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Optional

from ..basics.paths import PathLike
from ..errors import InputError
from .layout import SPOT_CHECK_FILES, STORE
from .ownership import lies_in
from .result import Result
from .typed_json import from_json
from .workspace import workspace

FORMAT_VERSION = 1
ANSWERS_FILE, STRATA_FILE = SPOT_CHECK_FILES.values()
#: How many points are drawn by default, and the range that may be asked for.
SPOT_CHECK_POINTS, FEWEST_POINTS, MOST_POINTS = 100, 30, 2000
#: With fewer answers the intervals are too wide to say anything.
FEWEST_ANSWERS = 20
#: A sentence, or the end of one, that asks for a spot check.
ADVICE = re.compile(r"(,? and run| ?\bRun) a spot check[^.]*\.")
#: By their value in the strata raster, as the map stood when the sample was drawn.
STRATA = ("changed", "doubtful", "clear")
CHANGED, UNCHANGED, UNSURE = ANSWERS = ("changed", "unchanged", "unsure")
REPLACED = "This spot check has been replaced by another. Open it again."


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
        if not re.fullmatch("[0-9a-f]+", self.map_digest):
            raise ValueError("has a wrong digest")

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
        point = replace(self.points[index], answer=answer)
        index %= len(self.points)

        def with_answer(stored: SpotCheck) -> SpotCheck:
            if point not in [replace(p, answer=answer) for p in stored.points[index : index + 1]]:
                raise InputError(REPLACED)
            return replace(
                stored, points=[*stored.points[:index], point, *stored.points[index + 1 :]]
            )

        return self.update(folder, with_answer)

    def update(self, folder: PathLike, change: Callable[["SpotCheck"], "SpotCheck"]) -> "SpotCheck":
        """Apply a change to the spot check as it is stored now, which others may have answered."""
        folder = Result.open(folder).folder
        path = folder / ANSWERS_FILE
        with workspace([path], [], overwrite=True, run_folder=folder) as space:
            stored = self.open(folder)
            if stored is None or stored.map_digest != self.map_digest:
                raise InputError(REPLACED)
            check = change(stored)
            check.write(space.staged(path))
            space.publish()
        return check

    def waiting_strata(self, folder: Path) -> Path:
        """Where new strata lie from before their answers are in place until just after."""
        return folder / STORE / f"strata-{self.map_digest[:16]}.tif"

    def strata_path(self, folder: Path) -> Path:
        waiting = self.waiting_strata(folder)
        return waiting if waiting.is_file() else folder / STRATA_FILE

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self), indent=1, allow_nan=False) + "\n")


def doubts_left(doubts: Sequence[str], check: Optional[SpotCheck]) -> list[str]:
    """Once a spot check has enough answers, no doubt asks for one."""
    answers = sum(point.answer in (CHANGED, UNCHANGED) for point in check.points) if check else 0
    if answers < FEWEST_ANSWERS:
        return list(doubts)
    left = (ADVICE.sub(lambda found: "." * ("and" in found[1]), doubt) for doubt in doubts)
    return [doubt.strip() for doubt in left if doubt.strip()]


def doubts_of(result: Result) -> list[str]:
    try:
        return doubts_left(result.run.result.doubts, SpotCheck.open(result.folder))
    except InputError:
        return list(result.run.result.doubts)


def spot_check_files(folder: Path) -> dict[str, Path]:
    """By role, those that a copy of the run takes along."""
    files = {role: folder / name for role, name in SPOT_CHECK_FILES.items()}
    with contextlib.suppress(InputError):
        if check := SpotCheck.read(folder):
            files["strata"] = check.strata_path(folder)
    return {role: path for role, path in files.items() if path.is_file() and lies_in(path, folder)}
