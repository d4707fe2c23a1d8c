"""Calling the engine with live layers among its arguments: they are saved with the run first."""

from __future__ import annotations

import contextlib
import html
import tempfile
import uuid
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from comic_engine import InputError, Progress

from ..resources import tr
from .layer import Frame, LiveLayer
from .saving import save

Arguments = Mapping[str, Any]
Call = Callable[[str, Arguments], dict[str, Any]]

#: In the run's folder, since the panel and the report read a run's images again.
FOLDER = "layers"
OTHER = {"pre": "post", "post": "pre"}
#: Pixels a side of the stand-in for an extent, which the pixel size then replaces.
EXTENT_SIDE = 4096


def live_layers_in(arguments: Arguments) -> dict[str, LiveLayer]:
    """By the name of the argument or the option."""
    options = arguments.get("options")
    given = {**arguments, **(options if isinstance(options, Mapping) else {})}
    return {name: value for name, value in given.items() if isinstance(value, LiveLayer)}


def call_with_files(
    call: Call,
    task: str,
    arguments: Arguments,
    report: Callable[[Progress], None],
    cancelled: Callable[[], bool],
) -> dict[str, Any]:
    """For `inspect`, which fetches nothing, and `detect`."""
    layers = live_layers_in(arguments)
    answer = _inspect(call, arguments, layers)
    working = Frame.of(answer["grid"])
    frames = {name: layer.frame_for(working) for name, layer in layers.items()}
    objections = [text for name in layers if (text := layers[name].objection(frames[name]))]
    if task == "inspect":
        for side in set(layers) & set(OTHER):
            answer[side] = {"fetched_tiles": layers[side].tiles_for(frames[side])}
        return {**answer, "warnings": [*objections, *answer["warnings"]]}
    if objections:
        raise InputError(objections[0])
    folder, files = Path(arguments["out"]) / FOLDER, {}
    new: list[Path] = []
    try:
        for name, layer in layers.items():
            new.append(folder / f"{uuid.uuid4().hex}.part")
            # Named by its content, so that an earlier run's file is never replaced.
            files[name] = (
                folder / f"{name}-{save(layer, frames[name], new[-1], report, cancelled)}.tif"
            )
            if not files[name].exists():
                new.append(new[-1].replace(files[name]))
        answer = call(task, _with_paths(arguments, files))
        new = [path for path in new if path not in files.values()]
        return answer
    finally:
        for remove in [*(path.unlink for path in new), folder.rmdir]:
            with contextlib.suppress(OSError):
                remove()


def _inspect(call: Call, arguments: Arguments, layers: Mapping[str, LiveLayer]) -> dict[str, Any]:
    """The engine works out the compared area, from empty rasters that stand in for the layers."""
    with tempfile.TemporaryDirectory(prefix="comic") as folder:
        files = {name: Path(folder, f"{name}.vrt") for name in layers}
        for name, layer in layers.items():
            frame = layer.own_frame or _borrowed_frame(call, arguments, name)
            bands = 3 if layer.is_picture else layer.provider.bandCount()
            files[name].write_text(_empty_raster(frame, bands), encoding="utf-8")
        given = _with_paths(arguments, files)
        # A stand-in is in the other image's CRS.
        borrowed = {
            f"{name}_crs": None for name in layers if name in OTHER and not layers[name].own_frame
        }
        options = {**given["options"], **borrowed}
        return call("inspect", {"pre": given["pre"], "post": given["post"], "options": options})


def _borrowed_frame(call: Call, arguments: Arguments, name: str) -> Frame:
    options, layer = arguments["options"], live_layers_in(arguments)[name]
    if name not in OTHER:
        text = tr("The web map '{0}' cannot be used as a mask. Choose another layer.")
        raise InputError(text.format(layer.name))
    other = arguments[OTHER[name]]
    if not isinstance(other, LiveLayer):
        view = call("view", {"image": other})
        # For a cube of several dates, the inspection says what to do.
        frame = Frame.of(view.get("grid") or call("inspect", _against_itself(other))["grid"])
    elif other.own_frame:
        frame = other.own_frame
    elif options.get("extent") and options.get("pixel_size"):
        crs = QgsCoordinateReferenceSystem.fromWkt(options.get("extent_crs") or "")
        box = QgsRectangle(*options["extent"])
        return Frame(crs if crs.isValid() else layer.crs, box, EXTENT_SIDE, EXTENT_SIDE)
    else:
        raise InputError(
            tr(
                "Both images are web maps, which have no fixed pixel size. Set an extent and a "
                "pixel size."
            )
        )
    if chosen := options.get(f"{OTHER[name]}_crs"):
        frame = replace(frame, crs=QgsCoordinateReferenceSystem.fromWkt(chosen))
    if not frame.crs.isValid():
        text = tr(
            "The other image has no CRS, so its place on the web map '{0}' is not known. "
            "Georeference it, or set its CRS."
        )
        raise InputError(text.format(layer.name))
    return frame


def _against_itself(image: str) -> Arguments:
    return {"pre": image, "post": image, "options": {}}


def _with_paths(arguments: Arguments, files: Mapping[str, Path]) -> dict[str, Any]:
    def replaced(values: Arguments) -> dict[str, Any]:
        return {name: str(files[name]) if name in files else x for name, x in values.items()}

    return {**replaced(arguments), "options": replaced(arguments["options"])}


def _empty_raster(frame: Frame, bands: int) -> str:
    return (
        f'<VRTDataset rasterXSize="{frame.columns}" rasterYSize="{frame.rows}">'
        f"<SRS>{html.escape(frame.crs.toWkt())}</SRS>"
        f"<GeoTransform>{','.join(map(repr, frame.transform))}</GeoTransform>"
        + "".join(f'<VRTRasterBand dataType="Byte" band="{n + 1}"/>' for n in range(bands))
        + "</VRTDataset>"
    )
