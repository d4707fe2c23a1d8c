"""Drawing a run's spot check, taking in its answers, and telling what they show."""

from __future__ import annotations

import contextlib
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
from osgeo import gdal

from ...basics.paths import PathLike
from ...basics.targets import Target
from ...errors import InputError
from ...formats import store
from ...formats.result import Result
from ...formats.spot_check import (
    ANSWERS_FILE,
    FEWEST_POINTS,
    FORMAT_VERSION,
    MOST_POINTS,
    SPOT_CHECK_POINTS,
    STRATA_FILE,
    Point,
    SpotCheck,
)
from ...formats.workspace import rename, sync, workspace
from ...progress import Monitor, Report
from ...rasters.maps import ChangeMap, Map
from ...rasters.writing import RasterWriter
from ..export import export_path, files_of, stage_features
from ..run_files import protected_files
from . import wording
from .findings import Findings, assess, digest, open_strata
from .sampling import Ground, Lottery, Place
from .sheets import as_features, read_answers
from .strata import Stratifier, pixel_sizes


def run_spot_check(
    folder: PathLike,
    monitor: Monitor,
    points: int | None = None,
    restart: bool = False,
    seed: int = 0,
    answers: str | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """`points` draws a sample, or tops up the one there is; `restart` drops that one first."""
    result = Result.open(folder)
    change = ChangeMap(result.sources()["change"])
    path = export_path(out, change.grid) if out else None
    if points is not None and not FEWEST_POINTS <= points <= MOST_POINTS:
        raise InputError(
            f"A spot check cannot have {points} points. Give {FEWEST_POINTS} to {MOST_POINTS:,}."
        )
    if restart and answers:
        raise InputError("New points cannot have answers yet. Leave out --restart.")
    check = None if restart else SpotCheck.open(result.folder)
    if check is None and (answers or not (points or restart or out)):
        raise InputError(
            "This run has no spot check yet. Draw its points first (--points on the command line)."
        )
    with contextlib.ExitStack() as stack:
        # The output is checked first, since a refusal must not cost the earlier answers.
        kept, files = protected_files(result), files_of(path, change.grid) if path else []
        space = path and stack.enter_context(workspace(files, kept, overwrite=overwrite))
        with monitor.stage("Drawing points", 0.7) as report:
            if check is None:
                check = _draw(result, change, points or SPOT_CHECK_POINTS, seed, report)
            elif points and points > len(check.points):
                check = _top_up(result, change, check, points, seed, report)
        if answers:
            check = check.update(result.folder, partial(read_answers, answers, grid=change.grid))
        if path and space:
            space.clear()
            with monitor.stage("Writing the points", 0.75) as report:
                stage_features(as_features(check, change.grid), path, space, report)
            space.publish()
    with monitor.stage("Estimating", 1) as report:
        return _as_json(assess(check, result.folder, change, report), result.run.target)


def _draw(result: Result, change: ChangeMap, count: int, seed: int, report: Report) -> SpotCheck:
    grid, fingerprint = change.grid, digest(change)
    stratifier = Stratifier(change, Map(result.difference, "difference map"))
    lottery, windows = Lottery(count, _generator(seed, fingerprint, 0)), grid.windows()
    strata_path, path = result.folder / STRATA_FILE, result.folder / ANSWERS_FILE
    with workspace([path], change.files, overwrite=True, run_folder=result.folder) as space:
        staged = space.folder / STRATA_FILE
        with RasterWriter(staged, grid, gdal.GDT_Byte) as writer:
            for index, window in enumerate(windows):
                report(index / len(windows))
                strata = stratifier.read(window)
                writer.write(window, strata)
                lottery.add(Ground(window, strata, pixel_sizes(grid, window)))
        points = _points(lottery.draw(), change)
        sizes = lottery.sizes.tolist()
        check = SpotCheck(FORMAT_VERSION, result.run.created, fingerprint, sizes, points)
        check.write(space.staged(path))
        # The answers' rename makes both files current.
        waiting = check.waiting_strata(result.folder)
        store.create(result.folder)
        sync(staged)
        rename(staged, waiting)
        space.publish()
        with contextlib.suppress(OSError):
            rename(waiting, strata_path)
        store.remove_if_empty(waiting.parent)
    return check


def _top_up(
    result: Result, change: ChangeMap, check: SpotCheck, count: int, seed: int, report: Report
) -> SpotCheck:
    """From the strata as first drawn, whatever has become of the map."""
    strata, windows = open_strata(check, result.folder, change.grid), change.grid.windows()
    lottery = Lottery(count, _generator(seed, check.map_digest, len(check.points)))
    for index, window in enumerate(windows):
        report(index / len(windows))
        lottery.add(Ground(window, strata.read(window)[0], pixel_sizes(change.grid, window)))

    def extended(stored: SpotCheck) -> SpotCheck:
        earlier = [Place(point.row, point.column, point.stratum) for point in stored.points]
        return replace(stored, points=[*stored.points, *_points(lottery.draw(earlier), change)])

    return check.update(result.folder, extended)


def _generator(seed: int, fingerprint: str, drawn: int) -> np.random.Generator:
    """A corrected map gets points of its own, since the earlier ones may have guided it."""
    return np.random.default_rng([abs(seed), int(fingerprint, 16), drawn])


def _points(places: list[Place], change: ChangeMap) -> list[Point]:
    centres = np.reshape([(place.column, place.row) for place in places], (-1, 2)) + 0.5
    return [
        Point(place.row, place.column, x, y, place.stratum)
        for place, (x, y) in zip(places, change.grid.to_map(centres).tolist())
    ]


def _as_json(findings: Findings, target: Target) -> dict[str, Any]:
    estimates = None
    if findings.enough:
        accuracy = findings.current.accuracy()
        intervals = {
            "changed_share": findings.changed_share,
            "changed_hectares": findings.changed_hectares,
            "overall_accuracy": accuracy.overall,
            "users_accuracy": accuracy.users,
            "producers_accuracy": accuracy.producers,
        }
        estimates = {name: interval and asdict(interval) for name, interval in intervals.items()}
    return {
        "summary": wording.summary(findings, target),
        "notes": wording.notes(findings),
        "points": len(findings.check.points),
        "answered": findings.answered,
        "unsure": findings.unsure,
        "corrected_since": findings.corrected_since,
        "estimates": estimates,
    }
