"""The content of `run.json`, as types. Field names are the file's keys."""

# The annotations are evaluated on loading, so they keep to what Python 3.9 can evaluate.
import re
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any, Optional

from ..basics.colours import KIND_COLOURS, KIND_VALUES, shade
from ..basics.dates import date_in_name
from ..basics.legends import CHANGE, LEGENDS, POSSIBLE, ROLES, WATER
from ..basics.targets import TARGETS, Target
from ..errors import InputError
from ..methods.catalogue import unused_options
from ..options import Options
from .histogram import Histogram
from .impact import Impact

FORMAT_VERSION = 3
GRADES = ("high", "medium", "low")
#: The thumbnails are one picture, with a row for each kind: before, then after.
THUMBNAIL_SIDE = 96
LONGEST_TEXT = 200


@dataclass(frozen=True)
class Outcome:
    summary: str
    significant_change: bool
    #: Those that were observed, which are either changed or unchanged.
    valid_pixels: int
    changed_pixels: int
    changed_share: float
    #: None where the grid has no ground units.
    changed_hectares: Optional[float]
    #: One of `GRADES`; None in format 1.
    reliability: Optional[str] = None
    #: Why it is not higher, each with the next step, in plain words.
    doubts: list[str] = field(default_factory=list)
    #: The first map's own forecast of how well it matches the truth, from 0 to 1; from format 3.
    expected_f_measure: Optional[float] = None
    #: Under cloud or shadow that the method found; from format 3.
    unobserved_pixels: int = 0
    unobserved_hectares: Optional[float] = None

    def __post_init__(self) -> None:
        if self.reliability not in (None, *GRADES):
            raise ValueError("has an unknown reliability")

    @property
    def finding(self) -> str:
        """The summary without its grade, for where that is shown apart."""
        return self.summary.removesuffix(f" Reliability: {self.reliability}.")


@dataclass(frozen=True)
class Input:
    path: str
    name: str
    rows: int
    columns: int
    bands: list[str]
    steps: list[str]
    #: As YYYY-MM-DD, and such as "Sentinel-2", where the image says.
    date: Optional[str] = None
    sensor: Optional[str] = None

    def dated(self) -> "Input":
        """Where the image does not say, the name of its layer may."""
        named = date_in_name(self.name)
        return replace(self, date=self.date or (named.isoformat() if named else None))


@dataclass(frozen=True)
class Inputs:
    pre: Input
    post: Input


@dataclass(frozen=True)
class WorkingGrid:
    rows: int
    columns: int
    #: None for plain images.
    transform: Optional[list[float]]
    crs: str
    pixel_size: list[float]
    pixel_size_unit: str
    summary: str

    def __post_init__(self) -> None:
        if len(self.pixel_size) != 2 or (self.transform is not None and len(self.transform) != 6):
            raise ValueError("has an incomplete transform or pixel size")


@dataclass(frozen=True)
class Shifts:
    """As rows and columns."""

    found: list[int]
    removed: list[int]
    #: Whether the images were found to match at all; None in format 1.
    matched: Optional[bool] = None
    #: The image that was moved, "pre" or "post". In format 1 each went half way.
    moved: Optional[str] = None
    #: How the after image is turned (clockwise) and enlarged against the before image.
    degrees: float = 0.0
    scale: float = 1.0
    #: From a place on the maps to where the moved image's own georeferencing puts it,
    #: as x' = t[0] + t[1] x + t[2] y and y' = t[3] + t[4] x + t[5] y.
    transform: Optional[list[float]] = None

    def __post_init__(self) -> None:
        if not len(self.found) == len(self.removed) == 2:
            raise ValueError("needs rows and columns")
        if self.moved not in (None, "pre", "post") or len(self.transform or ()) != (
            6 if self.moved else 0
        ):
            raise ValueError("has an incomplete move")


@dataclass(frozen=True)
class Decision:
    threshold: float
    fitted_threshold: float
    unit: str


@dataclass(frozen=True)
class Windows:
    count: int
    resumed: int


@dataclass(frozen=True)
class Kind:
    """A class such as "Flooded", or else ground that changed, or nearly did, and looks alike."""

    #: Its value in the map of kinds.
    id: int
    name: str
    colour: str
    kept: bool
    pixels: int
    hectares: Optional[float]
    #: The part of it that is in the current map.
    changed_pixels: int
    changed_hectares: Optional[float]
    #: Map coordinates of a typical place.
    place: list[float]
    #: One of `legends.ROLES`; from format 3.
    role: str = CHANGE

    def __post_init__(self) -> None:
        if not (0 < self.id < KIND_VALUES and len(self.place) == 2 and self.role in ROLES):
            raise ValueError("has a wrong number, place or role")
        if not re.fullmatch("#[0-9a-fA-F]{6}", self.colour):
            raise ValueError("has a wrong colour")


@dataclass(frozen=True)
class Correction:
    """How the current map differs from the first."""

    summary: str
    first: Outcome
    first_threshold: float
    #: None where the first map's choice stands.
    keep: Optional[list[int]] = None
    threshold: Optional[float] = None
    min_patch: int = 0
    min_hectares: float = 0.0
    #: How many; the shapes themselves are among the outputs.
    examples: int = 0
    verdicts: int = 0
    #: Of those shapes, to tell whether their layers have been edited since.
    fingerprint: str = ""
    #: Whether known unchanged ground applies.
    unchanged: bool = False

    @property
    def shapes(self) -> int:
        return self.examples + self.verdicts


@dataclass(frozen=True)
class Discarded:
    """Corrections that a return to the first map took back."""

    correction: Correction
    #: Their examples and verdicts, in the run's hidden folder.
    files: dict[str, str]


@dataclass(frozen=True)
class Record:
    format_version: int
    created: str
    method: str
    result: Outcome
    warnings: list[str]
    inputs: Inputs
    options: dict[str, Any]
    versions: dict[str, Optional[str]]
    grid: WorkingGrid
    shift: Shifts
    #: The method's own figures, which differ from one method to the next.
    fit: dict[str, Any]
    decision: Decision
    windows: Windows
    histogram: Histogram
    #: File names by role, relative to the run's folder where they lie in it.
    outputs: dict[str, str]
    seconds: dict[str, float]
    kinds: list[Kind] = field(default_factory=list)
    #: None while the first map stands. `result` and `decision` describe the current map.
    correction: Optional[Correction] = None
    #: Rises with each new map.
    revision: int = 0
    #: Where the run was written, by which its images are found again after a move.
    folder: Optional[str] = None
    #: By role, in the hidden folder: the copies that QGIS shows, and the files that are to take
    #: their plain names. For as long as one of the latter exists, it is the output.
    working: dict[str, str] = field(default_factory=dict)
    pending: dict[str, str] = field(default_factory=dict)
    #: Of the layers that COMIC put under plain names. Any other there is the user's.
    checksums: list[str] = field(default_factory=list)
    #: The latest last.
    discarded: list[Discarded] = field(default_factory=list)
    #: What the current map affects, for each layer that was laid over it.
    impacts: list[Impact] = field(default_factory=list)
    #: For the report and the print layout.
    title: Optional[str] = None
    author: Optional[str] = None
    #: A key of `LEGENDS`. None for the paper's methods, and before format 3.
    legend: Optional[str] = None

    def __post_init__(self) -> None:
        if self.legend not in (None, *LEGENDS) or bool(self.legend) != ("codes" in self.outputs):
            raise ValueError("'legend' is unknown, or does not fit the outputs")
        if not all(map(self.outputs.get, ("difference", "change", "model"))):
            raise ValueError("'outputs' lacks a map or the model")
        if "comic" not in self.versions:
            raise ValueError("'versions.comic' is missing")
        bands = {"pre_band": self.inputs.pre.bands, "post_band": self.inputs.post.bands}
        if not isinstance(self.fit.get("copulas"), list) or not all(
            isinstance(copula, dict)
            and copula.keys() == self.copulas[0].keys()
            and all(copula.get(key) in range(len(names)) for key, names in bands.items())
            for copula in self.copulas
        ):
            raise ValueError("'fit.copulas' is missing or incomplete")
        try:
            self.chosen_options()
        except InputError:
            raise ValueError("'options' holds a value that is not allowed") from None

    @property
    def copulas(self) -> list[dict[str, Any]]:
        return list(self.fit["copulas"])

    @property
    def target(self) -> Target:
        return target_of(self.chosen_options(), self.legend)

    @property
    def has_classes(self) -> bool:
        """Whether the kinds are named classes, and not groups of alike ground."""
        return bool(self.legend and LEGENDS[self.legend].classes)

    @property
    def finding(self) -> str:
        """The result in the target's words, which earlier releases did not use."""
        return self.result.finding.replace(" changed, ", f" {self.target.state}, ", 1)

    @property
    def classes(self) -> list[Kind]:
        """The kinds in the current map. Those with no colour of their own take the target's."""
        mapped, target = [kind for kind in self.kinds if kind.changed_pixels], self.target
        if target is TARGETS["any"] or any(kind.colour not in KIND_COLOURS for kind in mapped):
            return mapped
        return [replace(kind, colour=shade(target.colour, n)) for n, kind in enumerate(mapped)]

    @property
    def uncounted(self) -> list[Kind]:
        """The classes that a map shows beside the change, such as permanent water."""
        return [k for k in self.kinds if k.role in (POSSIBLE, WATER) and k.pixels and not k.kept]

    @property
    def hidden_files(self) -> list[str]:
        """Those in the run's hidden folder that are no outputs."""
        return [name for one in self.discarded for name in one.files.values()] + [
            name for one in self.impacts for name in one.files.values()
        ]

    def with_details(
        self,
        title: Optional[str] = None,
        author: Optional[str] = None,
        pre_date: Optional[str] = None,
        post_date: Optional[str] = None,
    ) -> "Record":
        """What is None stays as it is, and what is blank is cleared."""
        images = [
            image if day is None else replace(image, date=_day(day))
            for image, day in ((self.inputs.pre, pre_date), (self.inputs.post, post_date))
        ]
        title, author = (
            old if new is None else " ".join(new.split())[:LONGEST_TEXT] or None
            for old, new in ((self.title, title), (self.author, author))
        )
        return replace(self, title=title, author=author, inputs=Inputs(*images))

    def uncorrected(self) -> "Record":
        """With the first map's figures."""
        if self.correction is None:
            return self
        decision = replace(self.decision, threshold=self.correction.first_threshold)
        return replace(self, result=self.correction.first, decision=decision, correction=None)

    def chosen_options(self) -> Options:
        known = {option.name for option in fields(Options)}
        return Options(**{key: value for key, value in self.options.items() if key in known})


def target_of(options: Options, legend: Optional[str] = None) -> Target:
    """What a run looks for. Not every method can be told, and a saved model has its own."""
    if legend is not None:
        return TARGETS[LEGENDS[legend].target]
    return TARGETS["any" if "target" in unused_options(options) else options.target]


def _day(text: str) -> Optional[str]:
    try:
        return date.fromisoformat(text.strip()).isoformat() if text.strip() else None
    except ValueError:
        raise InputError(f"'{text}' is not a date. Write it as in 2024-05-21.") from None
