"""What a run's record holds of each layer that was laid over its map, and that in words."""

# The annotations are evaluated on loading, so they keep to what Python 3.9 can evaluate.
from dataclasses import dataclass, field
from typing import Optional

from ..basics.figures import hectares

#: What a feature's field `impact` says.
AFFECTED, NOT_AFFECTED, NOT_OBSERVED = STATES = ("affected", "not affected", "not observed")
#: Of the columns that `Total.cells` fills.
HEADINGS = ("Affected", "Not affected", "Not observed")
#: The layers of an impact's GeoPackage. That of a raster has only the second.
FEATURES_LAYER, TOTALS_LAYER = "features", "totals"
#: What a raster's values are: amounts to add up, such as people, or classes, such as land cover.
SUM, CLASSES = RASTER_VALUES = ("sum", "classes")
COUNT = "count"
#: The units of points, lines and polygons: on the ground, and on a map without a CRS.
GROUND_UNITS, PIXEL_UNITS = (COUNT, "km", "ha"), (COUNT, "pixel widths", "pixels")
OUTSIDE_ZONES = "(outside the zones)"
#: So many groups, and so many zones, are in the run's record and its report.
MOST_RECORDED = 20
#: An impact's files, by role. The last two let it follow a correction without its inputs.
IMPACT_FILES = {"layer": "impact{}.gpkg", "coverage": "coverage{}.npz", "values": "values{}.tif"}


@dataclass(frozen=True)
class Total:
    unit: str
    affected: float
    not_affected: float
    not_observed: float
    #: What was affected, by the name of the kind of change.
    by_class: dict[str, float] = field(default_factory=dict)
    #: None stands for all of them.
    zone: Optional[str] = None
    group: Optional[str] = None

    @property
    def total(self) -> float:
        return self.affected + self.not_affected + self.not_observed

    @property
    def measure(self) -> str:
        names = dict(zip((*GROUND_UNITS, *PIXEL_UNITS), ("Number", "Length", "Area") * 2))
        return names.get(self.unit, "Sum")

    def text(self, value: float) -> str:
        if self.unit == "ha":
            return hectares(value)
        if self.unit == "km":
            return f"{value:.2g} km" if 0 < value < 0.1 else f"{value:,.1f} km"
        number = f"{value:.1g}" if 0 < value < 1 else f"{value:,.0f}"
        return number if self.unit in (COUNT, SUM) else f"{number} {self.unit}"

    def cells(self) -> list[str]:
        return list(map(self.text, (self.affected, self.not_affected, self.not_observed)))


@dataclass(frozen=True)
class Impact:
    name: str
    #: The unit that suits it best: roads are told in kilometres, and buildings are counted.
    unit: str
    #: By role, in the run's hidden folder.
    files: dict[str, str]
    #: Of its features: 0 for points, 1 for lines and 2 for polygons. Empty for a raster.
    dimensions: list[int] = field(default_factory=list)
    min_share: float = 0.0
    #: What its groups are, such as the field "highway".
    grouped_by: Optional[str] = None
    #: The whole layer in each unit, and the groups and the zones that were affected most.
    totals: list[Total] = field(default_factory=list)
    #: How many groups and zones were affected, of which `totals` may hold only some.
    groups_affected: int = 0
    zones_affected: int = 0

    def __post_init__(self) -> None:
        if not {"layer", "coverage"} <= self.files.keys() <= IMPACT_FILES.keys():
            raise ValueError("lacks a file")
        if not set(self.dimensions) <= {0, 1, 2} or (self.totals and not self.overall):
            raise ValueError("has a wrong dimension or no total")

    @property
    def overall(self) -> list[Total]:
        """In its own unit first."""
        whole = [total for total in self.totals if total.zone is None and total.group is None]
        return sorted(whole, key=lambda total: total.unit != self.unit)

    @property
    def by_group(self) -> list[Total]:
        return [total for total in self.totals if total.group is not None]

    @property
    def by_zone(self) -> list[Total]:
        return [total for total in self.totals if total.zone is not None]

    @property
    def summary(self) -> str:
        total = self.overall[0]
        text = f"{self.name}: {total.text(total.affected)} of {total.text(total.total)} affected"
        unseen = f", and {total.text(total.not_observed)} not observed"
        return f"{text}{unseen if total.not_observed else ''}."

    @property
    def rule(self) -> str:
        """Empty where nothing is counted."""
        part = f"{self.min_share:.0%} or more" if self.min_share else "any part"
        text = f"A feature counts as affected if {part} of it lies on the mapped change."
        return text if self.dimensions else ""
