"""Telling from a layer's file which run it belongs to."""

from __future__ import annotations

import contextlib
import os
import re
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsProject, QgsRasterLayer

from comic_engine import ComicError, InputError, Result
from comic_engine.interfaces.plugin import FILE_NAMES, THRESHOLD_KEY, run_folder_of, same_file

from ..layers import FOLDER_PROPERTY, file_metadata, image_name
from ..resources import tr

#: Properties of a layer. Paste Style copies them to other layers, so they are only hints.
ROLE, RELATIVE_FOLDER = "comic/role", "comic/relative_folder"
#: The name of the file that those were set for.
MARKED_FILE = "comic/file"
#: The project's entry for the change layer of the run that is being worked on.
CURRENT_ENTRY = "comic", "current"
#: The role of a layer that Processing has loaded, until a run takes it up.
OUTPUT = "output"
#: The outputs that corrections replace. COMIC 0.1 and 0.2 gave each new one a number.
REVISED = re.compile(r"(change|kinds|examples|verdicts)(-r?\d+)?\.(tif|gpkg)")


def file_of(layer: QgsMapLayer) -> Path:
    return Path(layer.source().partition("|")[0])


def layer_of(path: Path | str) -> QgsRasterLayer | None:
    """The project's raster layer that shows a file or a product, if any."""
    for layer in QgsProject.instance().mapLayers().values():
        readable = layer.providerType() == "gdal" and layer.isValid()
        if readable and same_file(image_name(layer), path):
            return layer
    return None


def is_result(layer: QgsMapLayer) -> bool:
    """Whether COMIC made a layer."""
    file = file_of(layer)
    marked = layer.customProperty(FOLDER_PROPERTY) or layer.customProperty(ROLE)
    if marked and layer.customProperty(MARKED_FILE, file.name) == file.name:
        return True
    return layer.providerType() == "gdal" and is_result_file(file)


def is_result_file(file: Path) -> bool:
    named = f"{file.stem.partition('-')[0]}.tif" in FILE_NAMES.values()
    return (named and os.path.exists(run_folder_of(file) / FILE_NAMES["record"])) or is_map(file)


def is_map(file: Path | str) -> bool:
    """Whether a file is one of COMIC's maps, wherever it lies."""
    is_tiff = str(file).lower().endswith((".tif", ".tiff"))
    return is_tiff and THRESHOLD_KEY in file_metadata(str(file))


def not_an_image(file: str) -> InputError:
    text = tr("'{0}' is a result of COMIC. Choose an image from before or after the event.")
    return InputError(text.format(file))


def role_of(layer: QgsMapLayer) -> str | None:
    """The role that a run has given to a layer."""
    role = layer.customProperty(ROLE)
    return str(role) if role and role != OUTPUT else None


def give_role(layer: QgsMapLayer, role: str) -> None:
    layer.setCustomProperty(ROLE, role)
    layer.setCustomProperty(MARKED_FILE, file_of(layer).name)


def shows(layer: QgsMapLayer, result: Result, output: str) -> bool:
    """Whether a layer shows an output of a run, as it is now or as it was before a correction."""
    file = file_of(layer)
    names = (output, "first_change") if output == "change" else (output,)
    recorded = [result.folder / result.run.outputs[n] for n in names if n in result.run.outputs]
    if any(path and same_file(file, path) for path in (*recorded, result.source(output))):
        return True
    revised = REVISED.fullmatch(file.name)
    return (
        revised is not None
        and revised[1] == output
        and same_file(run_folder_of(file), result.folder)
    )


def run_behind(layer: QgsMapLayer) -> Result | None:
    """The run whose change or difference map a layer shows."""
    if layer.providerType() != "gdal":
        return None
    beside = file_of(layer).parent
    # Processing may put the maps outside the run's folder.
    hints = filter(None, map(layer.customProperty, (RELATIVE_FOLDER, FOLDER_PROPERTY)))
    for folder in (run_folder_of(file_of(layer)), *(beside / hint for hint in hints)):
        if os.path.isfile(folder / FILE_NAMES["record"]):
            with contextlib.suppress(ComicError):
                result = Result.open(os.path.normpath(folder))
                if any(shows(layer, result, output) for output in ("change", "difference")):
                    return result
    return None


def mark(layer: QgsMapLayer, result: Result, role: str) -> None:
    """Leave what `run_behind` needs, also after the project and the run have moved together."""
    give_role(layer, role)
    layer.setCustomProperty(FOLDER_PROPERTY, str(result.folder))
    with contextlib.suppress(ValueError):  # On Windows, no path leads from one drive to another.
        relative = os.path.relpath(result.folder, file_of(layer).parent)
        layer.setCustomProperty(RELATIVE_FOLDER, Path(relative).as_posix())


def current_revision(source: str) -> str:
    """A layer's source as a project stores it, or its successor if a correction has deleted it."""
    name, bar, rest = source.partition("|")
    revised = REVISED.fullmatch(os.path.basename(name))
    if revised is None:
        return source
    file = Path(QgsProject.instance().absolutePath(), name)
    with contextlib.suppress(ComicError):
        if not os.path.exists(file):
            result = Result.open(os.path.normpath(run_folder_of(file)))
            return f"{result.source(revised[1]) or name}{bar}{rest}"
    return source


def is_temporary(result: Result) -> bool:
    """Whether QGIS deletes the run, or one of its maps, on closing."""
    folder = Path(QgsProcessingUtils.tempFolder()).resolve()
    paths = (result.folder, result.change, result.difference)
    return any(folder in path.resolve().parents for path in paths)
