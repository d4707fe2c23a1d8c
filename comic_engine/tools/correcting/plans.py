"""Which files a correction writes, copies and deletes."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...basics.paths import PathLike, same_file
from ...errors import InputError
from ...formats.result import CORRECTION_FILES, FILE_NAMES, REVISED_FILE, Result
from ...formats.spot_check import SPOT_CHECK_FILES
from ...formats.styles import style_path
from ...rasters.writing import geotiff_path
from .corrections import SHAPE_ROLES

PLAIN_NAMES = {**CORRECTION_FILES, **FILE_NAMES}
#: A run is of use without these.
DISPENSABLE = ("translated", "report", "thumbnails")


@dataclass(frozen=True)
class Plan:
    folder: Path
    #: All files of the new run by role, of which `written` are made anew.
    outputs: dict[str, Path]
    written: Collection[str]
    #: The maps that get a new style.
    styled: Sequence[str]
    #: Sources by target.
    copies: dict[Path, Path]
    obsolete: list[Path]

    def files(self) -> list[Path]:
        """All that is put in place, the record last."""
        styles = [style_path(self.outputs[role]) for role in self.styled]
        written = [self.outputs[role] for role in sorted(self.written)]
        return [*self.copies, *styles, *written, self.outputs["record"]]

    def bytes_needed(self, pixels: int) -> int:
        return sum(path.stat().st_size for path in self.copies.values()) + pixels // 2


def plan_in_place(result: Result, written: Collection[str], spare: Sequence[str]) -> Plan:
    """New files get new names: QGIS may hold the old ones open, and Windows would then refuse."""
    folder, outputs = result.folder, _carried(result, written)
    taken = [path.name for path in folder.iterdir()]
    numbers = [int(found[1]) for name in taken if (found := re.search(r"-r(\d+)\.", name))]
    revision = max([result.run.revision, *numbers]) + 1
    for role in written:
        name = Path(PLAIN_NAMES[role])
        plain = role in ("cells", "thumbnails") and name.name not in taken
        outputs[role] = folder / (name if plain else f"{name.stem}-r{revision}{name.suffix}")
    outputs["record"] = folder / FILE_NAMES["record"]
    in_use = {path.name.split(".")[0] for path in (*result.paths().values(), *map(Path, spare))}
    obsolete = [
        folder / name
        for name in taken
        if REVISED_FILE.fullmatch(name) and name.split(".")[0] not in in_use
    ]
    # Under its plain name, an outdated layer of examples would pass for the current one.
    obsolete += [
        path
        for role, path in result.paths().items()
        if role in SHAPE_ROLES
        and path == folder / PLAIN_NAMES[role] != outputs.get(role)
        and not any(same_file(path, name) for name in spare)
    ]
    styled = [role for role in ("change", "kinds") if role in written]
    styled += ["kinds"] if "kinds" in outputs and "kinds" not in written else []
    return Plan(folder, outputs, written, styled, {}, obsolete)


def plan_copy(
    result: Result, written: Collection[str], out: PathLike, destinations: Mapping[str, str]
) -> Plan:
    folder = result.folder if same_file(out, result.folder) else Path(out).absolute()
    sources = {
        role: path
        for role, path in _carried(result, written).items()
        if role in PLAIN_NAMES.keys() - {"record", *written}
        and (path.exists() or role not in DISPENSABLE)
    }
    lost = [path for path in sources.values() if not path.is_file()]
    if lost:
        raise InputError(f"The run's file '{lost[0]}' is missing. Restore it, or run again.")
    outputs = {role: folder / PLAIN_NAMES[role] for role in (*sources, *written, "record")}
    for role in outputs.keys() & destinations.keys():
        outputs[role] = geotiff_path(destinations[role])
        taken = any(same_file(outputs[role], path) for path in result.paths().values())
        if taken and folder != result.folder:
            raise InputError(
                f"The output '{outputs[role]}' is one of the inputs. Choose another output."
            )
    copies = {outputs[role]: path for role, path in sources.items()}
    beside = {folder / name: result.folder / name for name in SPOT_CHECK_FILES}
    beside[style_path(outputs["difference"])] = style_path(result.difference)
    if not written:
        beside[folder / FILE_NAMES["report"]] = result.folder / FILE_NAMES["report"]
    copies = {**{target: path for target, path in beside.items() if path.is_file()}, **copies}
    obsolete = [path for path in _earlier_files(folder) if path not in {*outputs.values(), *copies}]
    copies = {target: path for target, path in copies.items() if target != path}
    styled = [role for role in ("change", "first_change", "kinds") if role in outputs]
    kept_styles = {style_path(outputs[role]) for role in (*styled, "difference")}
    obsolete = [path for path in obsolete if path not in kept_styles]
    return Plan(folder, outputs, written, styled, copies, obsolete)


def _carried(result: Result, written: Collection[str]) -> dict[str, Path]:
    """The files that stay valid. A new change map makes the old one the first, if none is yet."""
    paths = result.paths()
    if "change" in written:
        paths.setdefault("first_change", result.change)
        paths = {role: path for role, path in paths.items() if role not in SHAPE_ROLES}
    return paths


def _earlier_files(folder: Path) -> list[Path]:
    """What a run that is being replaced leaves, and would pass for the new one's."""
    with contextlib.suppress(InputError):
        earlier = Result.open(folder)
        extras = [folder / name for name in (*SPOT_CHECK_FILES, FILE_NAMES["report"])]
        return [*earlier.own_files(), *extras]
    return []
