"""Which of the project's rasters are the two images, and which of them came first."""

from __future__ import annotations

import datetime
import os
import re
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProject, QgsRasterLayer

from comic_engine.interfaces.plugin import acquisition_date, date_in_name

from .layers import file_metadata, image_name
from .results.finding import is_result

_EVENT = "(?:flood|event|fire|disaster|change|quake|storm|image|img)?"
BEFORE = re.compile(rf"(?:pre|before){_EVENT}|prior|old|earlier|avant|antes|vorher|prima")
AFTER = re.compile(
    rf"(?:post|after|during){_EVENT}|new|later|apr[eè]s|despu[eé]s|depois|nachher|dopo"
)
NO_IMAGE = re.compile("reference|ref|truth|gt|labels?|mask|dem|dtm|dsm|hillshade|slope")


@dataclass(frozen=True)
class Clues:
    date: datetime.date | None
    #: -1 for a word such as "before", 1 for one such as "after", and 0 for none or both.
    side: int
    year: int | None

    @classmethod
    def of(cls, layer: QgsRasterLayer) -> Clues:
        path = Path(image_name(layer) if layer.providerType() == "gdal" else "")
        date = acquisition_date("", file_metadata(layer.source())) or date_in_name(layer.name())
        date = date or acquisition_date(str(path))
        sides = (_side(name) for name in (layer.name(), path.stem, path.parent.name))
        years = re.findall(r"(?<!\d)(?:19[7-9]\d|20\d\d)(?!\d)", layer.name())
        year = date.year if date else int(years[0]) if years else None
        return cls(date, next(filter(None, sides), 0), year)


def order(first: Clues, second: Clues) -> int:
    """1 if `first` seems the earlier, -1 if the later, and 0 if nothing tells."""
    for one, other in (
        (first.date, second.date),
        (first.side, second.side),
        (first.year, second.year),
    ):
        if one is not None and other is not None and one != other:
            return 1 if one < other else -1  # type: ignore[operator]
    return 0


def guess_pair(project: QgsProject) -> list[QgsRasterLayer]:
    """Before and after, or fewer. Among equals, the layers at the top of the legend win."""
    listed = [node.layer() for node in project.layerTreeRoot().findLayers()]
    rasters = [
        layer
        for layer in dict.fromkeys([*listed, *project.mapLayers().values()])
        if isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
        if not is_result(layer)
    ]
    images = [layer for layer in rasters if not any(map(NO_IMAGE.fullmatch, _words(layer.name())))]
    images = images if len(images) > 1 else rasters
    if len(images) < 2:
        return images
    clues = {layer: Clues.of(layer) for layer in images}
    dates = {layer: clue.date or datetime.date.min for layer, clue in clues.items()}
    after = max(images, key=lambda layer: (clues[layer].side, dates[layer]))

    def suits(layer: QgsRasterLayer) -> tuple[object, ...]:
        beside = os.path.dirname(layer.source()) == os.path.dirname(after.source())
        # Of pre and pre_radar, the plainer name is the likelier partner.
        plain = -len(layer.name()) * abs(clues[layer].side)
        return -clues[layer].side, dates[layer] != dates[after], dates[layer], beside, plain

    before = max((layer for layer in images if layer is not after), key=suits)
    direction = order(clues[before], clues[after]) or _by_number(before.name(), after.name())
    return [before, after][::direction]


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _side(name: str) -> int:
    words = _words(name)
    return any(map(AFTER.fullmatch, words)) - any(map(BEFORE.fullmatch, words))


def _by_number(first: str, second: str) -> int:
    """For names such as t1 and t2."""
    if re.sub(r"\d+", "", first) != re.sub(r"\d+", "", second):
        return 1
    one, other = ([int(n) for n in re.findall(r"\d+", name)] for name in (first, second))
    return -1 if one > other else 1
