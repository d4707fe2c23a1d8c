"""The report as a whole: reading what it shows, and putting its sections in order."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...basics.cores import thread_count
from ...detection.scoring import Job
from ...formats.record import Input, Inputs, Record
from ...progress import Report
from ...rasters.maps import ChangeMap, Map
from ...rasters.sources.sensors import Sensing
from ..patch_table import Maps, PatchTable
from ..positions import to_wgs84
from ..spot_check import Findings
from . import sections
from .appendix import appendix
from .imagery import Photo, evidence_picture, overlay, photo
from .impact_tables import what_was_affected
from .map_figure import Frame, map_figure, small_figure
from .markup import Markup, joined, tag
from .passes import run_passes
from .style import STYLE

LARGEST = 10
NO_IMAGES = "The images were not found, so the map is drawn without them."


def render_page(
    record: Record,
    job: Job | None,
    paths: Mapping[str, Path],
    report: Report,
    findings: Findings | None = None,
) -> str:
    """`paths` are the run's files by role. Without a `job`, the page has no imagery."""
    record = _with_sensing(record, job) if job else record
    kind_map = Map(paths["kinds"], "map of kinds") if "kinds" in paths else None
    maps = Maps.of(record, ChangeMap(paths["change"]), None, kind_map)
    frame = Frame(maps.change.grid)
    photos, change, patches = _read(record, job, maps, frame, report)
    largest = patches.numbers[:LARGEST]
    difference = Map(paths["difference"], "difference map")
    evidence = evidence_picture(difference, record.histogram, frame.blocks)

    title = record.title or f"{record.target.event} report"
    # In grey, and never black, so that the kinds' colours stand out from it.
    ground = [0.1 + 0.9 * photos["After"].picture.mean(axis=0, keepdims=True)] if photos else []
    body = joined(
        tag("h1", title),
        sections.first_answers(record, frame.grid, findings),
        tag(
            "figure",
            map_figure(frame, [*ground, change], patches.centres[1 : LARGEST + 1]),
            sections.legend(record, record.result.valid_pixels < frame.grid.whole.pixels),
            tag("figcaption", _caption(frame, bool(photos), bool(largest))),
        ),
        what_was_affected(record),
        sections.images(record),
        _before_and_after(frame, photos),
        sections.area_by_kind(record),
        sections.reliability(record, findings),
        sections.spot_check(record, findings),
        sections.largest_patches(record, [patches.row(number) for number in largest], len(patches)),
        sections.corrections(record),
        appendix(record, small_figure(frame, evidence, "Evidence of change")),
    )
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
{tag("title", f"{title}: {record.inputs.pre.name} to {record.inputs.post.name}")}
<style>{STYLE}</style></head><body>
{body}
</body></html>
"""


def _with_sensing(record: Record, job: Job) -> Record:
    """The images may tell what the record lacks: a date, or at least the kind of sensor."""

    def filled(told: Input, found: Sensing) -> Input:
        sensor = told.sensor or found.sensor or found.kind
        return replace(told, date=told.date or found.date, sensor=sensor)

    pre, post = record.inputs.pre, record.inputs.post
    inputs = Inputs(filled(pre, job.scene.pre.sensing), filled(post, job.scene.post.sensing))
    return replace(record, inputs=inputs)


def _read(
    record: Record, job: Job | None, maps: Maps, frame: Frame, report: Report
) -> tuple[dict[str, Photo], np.ndarray, PatchTable]:
    """The passes over the whole scene, side by side."""
    passes: dict[str, Callable[[Report], Any]] = {
        "patches": lambda told: PatchTable(maps, told),
        "overlay": lambda told: overlay(maps, [k.id for k in record.uncounted], frame.blocks, told),
    }
    if job:
        scene, scaling = job.scene, job.model.scaling
        passes["Before"] = lambda told: photo(scene.pre, scaling.pre, frame.blocks, told)
        passes["After"] = lambda told: photo(scene.post, scaling.post, frame.blocks, told)
    found = run_passes(passes, min(thread_count(record.chosen_options()), 2), report)
    change, patches = found.pop("overlay"), found.pop("patches")
    return found, change, patches


def _caption(frame: Frame, imagery: bool, numbered: bool) -> str:
    units = "map units" if frame.grid.georeferenced else "pixels"
    return " ".join(
        [
            "The map lies over the after image." if imagery else NO_IMAGES,
            "Numbers mark the largest patches." if numbered else "",
            f"Coordinates are in {'WGS 84' if to_wgs84(frame.grid) else units}.",
        ]
    )


def _before_and_after(frame: Frame, photos: Mapping[str, Photo]) -> Markup:
    def figure(title: str, shown: Photo) -> Markup:
        false_colour = len(shown.bands) == 3 and list(shown.bands) != ["red", "green", "blue"]
        colours = " as red, green and blue" if false_colour else ""
        caption = tag("figcaption", tag("b", title), f": {', '.join(shown.bands)}{colours}")
        return tag("figure", small_figure(frame, shown.picture, f"{title} image"), caption)

    return tag("div", *(figure(title, shown) for title, shown in photos.items()), class_="pair")
