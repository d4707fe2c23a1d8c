"""NetCDF, Zarr and HDF with a variable for each band, and perhaps several dates."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from osgeo import gdal

from ....basics.dates import date_in_metadata, date_in_name
from ....basics.gdal_support import quiet, spatial_reference
from ....errors import InputError
from ....grids.arrays import read_bands
from ....grids.grid import Grid, Window
from ..band_names import band_key, is_about_a_band, is_not_imagery, is_quality, recognised
from ..gdal_dataset import open_dataset, try_open
from ..sensors import PLATFORM_KEYS
from .dated import split_choice
from .files import as_folder, is_file
from .folders import CONTAINER
from .stack import FLAG_ITEMS, Layer, Product

ZARR_HEADERS = (".zgroup", ".zmetadata", "zarr.json")
TIME = r"t|times?|dates?|datetime|valid_time"
EAST = r"x(_?coord(inate)?s?)?|lon(gitude)?|easting"
NORTH = r"y(_?coord(inate)?s?)?|lat(itude)?|northing"
NUMBER = r"-?[\d.]+(e[-+]?\d+)?"
SECONDS: dict[str, float] = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
SECONDS |= {"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9}
#: Shorter axes hold bounds or tables.
FEWEST_PIXELS = 8


@dataclass(frozen=True)
class Variable:
    #: With its groups, as in /measurements/r10m/b04.
    path: str
    #: Each axis by name and length. The last two are rows and columns.
    axes: tuple[tuple[str, int], ...]
    attributes: dict[str, str]

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def pixels(self) -> int:
        return int(np.prod([size for _, size in self.axes[-2:]]))


def is_cube(name: str, label: str, legacy: bool = False) -> bool:
    """A file of one variable is a plain raster, unless GDAL misses its place or band names."""
    path, choice = split_choice(name)
    is_zarr = bool(_zarr_root(path))
    if not (is_zarr or re.fullmatch(CONTAINER, path, re.I)):
        return False
    dataset = try_open(path)
    if dataset is None or choice or not dataset.RasterCount:
        return is_zarr or dataset is not None
    if legacy:
        return False
    cube, grid = _Cube(path, label), Grid.of(dataset)
    is_placed = not grid.georeferenced and cube.placed(grid, False).georeferenced
    return len(cube.dates) == 1 and (is_placed or cube.names_its_planes())


def dates(path: str, label: str) -> list[str]:
    """One for each step in time, empty where it is not known."""
    return _Cube(path, label).dates


def read(name: str, label: str) -> Product:
    """`name` gives the step by its number."""
    path, step = split_choice(name)
    cube = _Cube(path, label)
    bands = cube.bands()
    layers = [layer for variable in bands for layer in cube.layers(variable, int(step) - 1)]
    pictures = [v for v in bands if not (is_quality(v.name) or is_not_imagery(v.name))] or bands
    finest = max(pictures, key=lambda variable: variable.pixels)
    dataset = open_dataset(cube.layers(finest, 0)[0].path, label)
    if not (grid := Grid.of(dataset)).georeferenced:
        # Where it finds no coordinates, GDAL gives the rows of a NetCDF file last first.
        flipped = cube.driver == "netCDF" and cube.is_flipped(finest, dataset)
        grid = cube.placed(grid, flipped)
        if flipped and not grid.georeferenced and "GDAL" not in cube.attributes:
            raise InputError(
                f"The {label} '{path}' has no evenly spaced coordinates x and y, so it is not "
                "known where it lies or which way is up. Save it with them, or as a GeoTIFF."
            )
    if grid.georeferenced and not grid.crs:
        grid = replace(grid, crs=cube.crs(pictures[0]))
    platforms = [text for key, text in cube.attributes.items() if PLATFORM_KEYS.search(key)]
    date = cube.dates[int(step) - 1] or str(date_in_metadata(cube.attributes) or "")
    return Product(f"{cube.driver} variables", layers, " ".join(platforms), date, grid)


def _zarr_root(path: str) -> str | None:
    if os.path.basename(path) in ZARR_HEADERS:
        return os.path.dirname(path)
    folder = as_folder(path)
    return folder if folder and any(is_file(f"{folder}/{n}") for n in ZARR_HEADERS) else None


class _Cube:
    def __init__(self, path: str, label: str) -> None:
        self.name, self.label = path, label
        self.path = _zarr_root(path) or path
        self.arrays: dict[str, Any] = {}
        self.attributes: dict[str, str] = {}
        dataset = None
        with quiet():
            dataset = gdal.OpenEx(self.path, gdal.OF_MULTIDIM_RASTER)
        if _zarr_root(path) and not (dataset and _holds_anything(dataset.GetRootGroup())):
            raise InputError(
                f"The {label} '{path}' is a Zarr store that GDAL {gdal.__version__} cannot read: "
                "Zarr 2 needs GDAL 3.4, and Zarr 3 needs 3.8. Update QGIS, or save it as NetCDF."
            )
        self.driver = (dataset or open_dataset(path, label)).GetDriver().ShortName
        if dataset is not None and self.driver in ("netCDF", "Zarr", "HDF5"):
            with quiet():
                self.attributes = _attributes(dataset.GetRootGroup())
                self.arrays = dict(_arrays(dataset.GetRootGroup(), ""))
            self.variables = [_variable(*item) for item in self.arrays.items()]
        else:
            self.attributes = open_dataset(path, label).GetMetadata() or {}
            self.variables = list(self._subdatasets())
        self.dates = self._dates()

    def names_its_planes(self) -> bool:
        return any(recognised(self._texts(name)) for v in self.variables for name, _ in v.axes[:-2])

    def bands(self) -> list[Variable]:
        """The finest variable of each name that is a picture, or says which pixels are good."""
        finest: dict[str, Variable] = {}
        for variable in self.variables:
            self._check_order(variable)
            sides = [size for _, size in variable.axes[-2:]]
            is_about = band_key(variable.name) and is_about_a_band(variable.path)
            if len(sides) == 2 and min(sides) >= FEWEST_PIXELS and not is_about:
                best = finest.setdefault(variable.name, variable)
                finest[variable.name] = variable if variable.pixels > best.pixels else best
        found = list(finest.values())
        unknown = [v for v in found if not (is_quality(v.name) or is_not_imagery(v.name))]
        pictures = [found[number - 1] for number in recognised(list(finest))]
        if not pictures and len(unknown) != 1:
            raise InputError(self._unclear(unknown or found))
        pictures = pictures or unknown
        shapes = {variable.axes[-2:] for variable in pictures}
        return [v for v in found if v.axes[-2:] in shapes or is_quality(v.name)]

    def layers(self, variable: Variable, step: int) -> list[Layer]:
        """One for each plane of a variable at that step."""
        axes, flags = variable.axes[:-2], {k: variable.attributes.get(k, "") for k in FLAG_ITEMS}
        planes = [
            (number, index)
            for number, index in enumerate(np.ndindex(*(size for _, size in axes)), 1)
            if all(i == step or not self._is_time(axis) for i, axis in zip(index, axes))
        ]
        names = [variable.name]
        if len(planes) > 1:
            labels = [self._texts(name) for name, size in axes if size == len(planes)]
            numbers = [f"{variable.name} {count + 1}" for count in range(len(planes))]
            names = next(filter(None, labels), numbers)
        # Not every GDAL gives these with a raster of HDF5.
        scale, offset, nodata = (
            float(text) if self.driver == "HDF5" and re.fullmatch(NUMBER, text) else None
            for key in ("scale_factor", "add_offset", "_FillValue")
            for text in [variable.attributes.get(key, "")]
        )
        return [
            Layer(self._address(variable, index), name, 1 if self.driver == "Zarr" else number,
                  scale, offset, nodata, flags)
            for name, (number, index) in zip(names, planes)
        ]  # fmt: skip

    def is_flipped(self, variable: Variable, dataset: gdal.Dataset) -> bool:
        """Whether GDAL's raster of a variable has its rows in the other order."""
        array, sizes = self.arrays[variable.path], [size for _, size in variable.axes]
        column, others = sizes[-1] // 2, len(sizes) - 2
        stored = _numbers(array, [0] * others + [0, column], [1] * others + [sizes[-2], 1])
        given = read_bands(dataset, [1], Window(0, column, sizes[-2], 1)).ravel()
        return bool(np.sum(given[::-1] == stored) >= np.sum(given == stored))

    def placed(self, grid: Grid, flipped: bool) -> Grid:
        """By coordinates that GDAL does not tie to the variables."""
        sides: list[tuple[float, float]] = []
        for pattern, size in ((EAST, grid.columns), (NORTH, grid.rows)):
            axis = self._axis(pattern, size)
            centres = _numbers(self.arrays[axis.path]) if axis and self.arrays else np.zeros(2)
            centres = centres[::-1] if flipped and sides else centres
            steps = np.diff(centres)
            if not (steps.all() and np.allclose(steps, steps.mean(), rtol=0.01, atol=0)):
                return grid
            sides.append((float(centres[0] - steps.mean() / 2), float(steps.mean())))
        (left, across), (top, down) = sides
        return replace(grid, transform=(left, across, 0, top, 0, down), georeferenced=True)

    def crs(self, variable: Variable) -> str:
        """xarray often saves the CRS where GDAL does not look for it."""
        array = self.arrays.get(variable.path)
        if array is not None and (own := array.GetSpatialRef()) is not None:
            return str(own.ExportToWkt())
        for attributes in (*(v.attributes for v in self.variables), self.attributes):
            for key in ("crs_wkt", "spatial_ref", "crs", "proj:code", "proj:epsg", "epsg"):
                if text := attributes.get(key):
                    code = re.fullmatch(r"(?:\+init=epsg:)?(\d+)(?:\.0)?", text)
                    return str(spatial_reference(f"EPSG:{code[1]}" if code else text).ExportToWkt())
        in_degrees = self._axis("lon(gitude)?", variable.axes[-1][1])
        return spatial_reference("EPSG:4326").ExportToWkt() if in_degrees else ""

    def _axis(self, pattern: str, size: int) -> Variable | None:
        named = (v for v in self.variables if re.fullmatch(pattern, v.name, re.I))
        return next((v for v in named if len(v.axes) == 1 and v.pixels == size), None)

    def _is_time(self, axis: tuple[str, int]) -> bool:
        """By its name or its units, or since one band cannot have several planes otherwise."""
        name, size = axis
        own = self._axis(re.escape(name), size)
        return size > 1 and bool(
            re.fullmatch(TIME, name, re.I)
            or (re.fullmatch(r"dim\d", name) and self._axis(TIME, size))
            or (own and " since " in own.attributes.get("units", ""))
            or any(v.axes[:-2] == (axis,) and band_key(v.name) for v in self.variables)
        )

    def _check_order(self, variable: Variable) -> None:
        """GDAL takes the last two axes for rows and columns, whatever they are."""
        names = [name for name, _ in variable.axes]
        is_east, is_north = ([bool(re.fullmatch(p, n, re.I)) for n in names] for p in (EAST, NORTH))
        is_picture = not is_not_imagery(variable.name) or is_quality(variable.name)
        if is_picture and any(is_east) and any(is_north) and not (is_east[-1] and is_north[-2]):
            raise InputError(
                f"The {self.label} '{self.name}' stores {variable.name} by ({', '.join(names)}). "
                "Save it with y and x as its last two axes, as xarray's transpose does."
            )

    def _address(self, variable: Variable, index: tuple[int, ...]) -> str:
        if self.driver == "Zarr":
            return ":".join([f'ZARR:"{self.path}"', variable.path, *map(str, index)])
        if self.driver == "netCDF":
            inner = variable.name if variable.path.count("/") == 1 else variable.path
            return f'NETCDF:"{self.path}":{inner}'
        return variable.attributes.get("address") or f'HDF5:"{self.path}":/{variable.path}'

    def _subdatasets(self) -> Iterator[Variable]:
        for address, description in open_dataset(self.path, self.label).GetSubDatasets():
            shape = re.match(r"\[([\dx]+)\]", description)
            sizes = map(int, shape[1].split("x")) if shape else ()
            inner = re.split(r'"?:/*', address)[-1].strip('"')
            yield Variable(f"/{inner}", tuple(("", size) for size in sizes), {"address": address})

    def _unclear(self, variables: list[Variable]) -> str:
        if not variables:
            return f"The {self.label} '{self.name}' holds no variable with rows and columns."
        return (
            f"The {self.label} '{self.name}' has no bands of its own, and none of its variables is "
            f"named as a band: {', '.join(v.name for v in variables[:8])}. Name one, or several "
            f"joined by |, as in {self._address(variables[0], ())}"
        )

    def _dates(self) -> list[str]:
        axes = [axis for v in self.variables for axis in v.axes[:-2] if self._is_time(axis)]
        count = axes[0][1] if axes else 1
        names = "|".join([TIME, *(re.escape(name) for name, _ in axes[:1])])
        times = (v for v in self.variables if re.fullmatch(names, v.name, re.I))
        time = next((v for v in times if v.pixels == count), None)
        if time is None or time.path not in self.arrays:
            return [""] * count
        found = [str(date_in_name(text) or "") for text in self._texts(time.name)]
        with quiet():
            found = found or _decoded(self.arrays[time.path], time.attributes.get("units", ""))
        return found if len(found) == count else [""] * count

    def _texts(self, axis: str) -> list[str]:
        """The labels along an axis, if they are text."""
        for path, array in self.arrays.items():
            if path.endswith(f"/{axis}") and array.GetDataType().GetClass() == gdal.GEDTC_STRING:
                with quiet():
                    return [text for text in array.Read() or () if isinstance(text, str)]
        return []


def _numbers(
    array: Any, start: list[int] | None = None, count: list[int] | None = None
) -> np.ndarray:
    as_float = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    return np.frombuffer(array.Read(start, count, buffer_datatype=as_float) or b"")


def _holds_anything(group: Any) -> bool:
    return bool(group and (group.GetMDArrayNames() or group.GetGroupNames()))


def _arrays(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name in group.GetMDArrayNames(["SHOW_ALL=YES"]) or ():
        array = None
        with quiet():
            array = group.OpenMDArray(name)
        if array is not None:
            yield f"{prefix}/{name}", array
    for name in group.GetGroupNames() or ():
        yield from _arrays(group.OpenGroup(name), f"{prefix}/{name}")


def _variable(path: str, array: Any) -> Variable:
    axes = tuple((axis.GetName(), axis.GetSize()) for axis in array.GetDimensions())
    return Variable(path, axes, {**_attributes(array), "units": array.GetUnit() or ""})


def _attributes(holder: Any) -> dict[str, str]:
    found = {}
    for attribute in holder.GetAttributes() or ():
        with quiet():
            found[attribute.GetName()] = " ".join(attribute.ReadAsStringArray() or ())
    return found


def _decoded(array: Any, units: str) -> list[str]:
    """Times that count from a day, as in "days since 1990-01-01"."""
    clock = r"(?:[ T](\d+):(\d+):?(\d*))?"
    found = re.match(rf"({'|'.join(SECONDS)})s? since (\d+)-(\d+)-(\d+){clock}", units)
    if not found:
        return []
    counts = _numbers(array)
    try:
        year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[1:])
        start = datetime.datetime(year, month, day, hour, minute, second)
        steps = [datetime.timedelta(seconds=count * SECONDS[found[1]]) for count in counts]
        return [(start + step).date().isoformat() for step in steps]
    except (ValueError, OverflowError):
        return []
