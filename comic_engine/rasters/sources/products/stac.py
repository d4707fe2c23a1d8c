"""A STAC item, or the items of a search: each asset is a file of bands, here or on a server."""

from __future__ import annotations

import contextlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit
from urllib.request import url2pathname

from ....basics.dates import date_in_name
from ....errors import InputError
from ..band_names import band_key, is_not_imagery, is_quality, names_in, recognised
from ..gdal_dataset import open_dataset
from ..sensors import GROUND_ROLES, sensor_named
from .dated import split_choice
from .files import is_file, read_file
from .stack import CALIBRATION, Layer, Product

Json = Mapping[str, Any]

REMOTE = {
    "http": "/vsicurl/http://",
    "https": "/vsicurl/https://",
    "s3": "/vsis3/",
    "gs": "/vsigs/",
}
RASTER = r"tiff|jp2|\.tif$|\.vrt$"
MASK_ROLES = {"cloud", "cloud-shadow", "snow-ice"}
PREVIEWS = {"thumbnail", "overview", "visual", "preview", "rendered_preview"}
#: What reading JSON of another shape raises.
MALFORMED = ValueError, LookupError, TypeError, AttributeError


def is_catalogue(name: str) -> bool:
    path, _ = split_choice(name)
    if _is_link(path):
        return bool(re.search(r"\.(geo)?json$|/items(/[^/.]+)?$|/search$", urlsplit(path).path))
    is_json = path.lower().endswith("json") and is_file(path)
    return is_json and bool(re.search(r'"(stac_version|assets)"', read_file(path)))


def lists_only(name: str, paths: list[str]) -> bool:
    """Whether it is one item that has all these files as its assets, and needs no others."""
    with contextlib.suppress(InputError, *MALFORMED):
        if is_catalogue(name) and len(items := _items(name, "")) == 1:
            assets = [asset["href"] for asset in items[0]["assets"].values()]
            rasters = [href for href in assets if re.search(RASTER, href, re.I)]
            return {href.removeprefix("./") for href in rasters} == set(
                map(os.path.basename, paths)
            )
    return False


def dates(path: str, label: str) -> list[str]:
    return [_date(item) for item in _items(path, label)]


def read(name: str, label: str) -> Product:
    """`name` gives the item by its number."""
    path, number = split_choice(name)
    item = _items(path, label)[int(number) - 1]
    try:
        return _product(item, path, label)
    except MALFORMED:
        raise InputError(
            f"The {label} '{path}' is a STAC item whose assets do not follow the standard. Save it "
            "again from its catalogue, or give its band files."
        ) from None


def _is_link(path: str) -> bool:
    return path.lower().startswith(("http://", "https://"))


def _items(path: str, label: str) -> list[Json]:
    text = read_file(f"/vsicurl_streaming/{path}" if _is_link(path) else path)
    try:
        document = json.loads(text)
    except ValueError as error:
        raise InputError(
            f"The {label} '{path}' is not valid JSON ({error}). Save the STAC item again."
        ) from None
    listed = document.get("features", [document]) if isinstance(document, dict) else document
    items: list[Json] = [
        item
        for item in (listed if isinstance(listed, list) else ())
        if isinstance(item, dict) and item.get("type", "Feature") == "Feature"
        if item.get("assets") and isinstance(item.get("properties", {}), dict)
    ]
    if not items:
        raise InputError(
            f"The {label} '{path}' holds no STAC item with assets. It may be a catalogue or a "
            "collection. Choose the item of one scene."
        )
    return items


def _date(item: Json) -> str:
    known = item.get("properties", {})
    return str(date_in_name(str(known.get("datetime") or known.get("start_datetime"))) or "")


def _product(item: Json, path: str, label: str) -> Product:
    known = item.get("properties", {})
    texts = [known.get("platform"), item.get("id"), known.get("constellation")]
    sensor = sensor_named([str(text) for text in [*texts, item.get("collection")] if text])
    assets = {
        key: asset
        for key, asset in item["assets"].items()
        if re.search(RASTER, f"{asset.get('type')} {urlsplit(asset['href']).path}", re.I)
    }
    data = {k: a for k, a in assets.items() if not PREVIEWS & {k, *a.get("roles", ())}}
    data = data if any(not is_quality(key) for key in data) else assets
    # GeoTIFF is read by window far sooner than its twin in JPEG 2000.
    keys = sorted(data, key=lambda key: "jp2" in f"{data[key].get('type')} {key}")
    masks = [k for k in keys if is_quality(k) or MASK_ROLES & set(data[k].get("roles", ()))]
    masks = [key for key in masks if not band_key(key) and not key.endswith(("jp2", "_60m"))]

    def layers(key: str) -> list[Layer]:
        described = data[key].get("bands") or data[key].get("eo:bands")
        address = _address(data[key], path, label)
        # A band's own file need not be opened to learn that it is not wanted.
        is_one = band_key(key) or is_not_imagery(key) or len(data) > 6
        names = [] if described or (is_one and key not in masks) else _names(address, label)
        return list(_layers(key, data[key], address, described or names or [{}], known))

    pictures = _pictures([x for key in keys if key not in masks for x in layers(key)], sensor)
    if not pictures:
        raise InputError(
            f"The {label} '{path}' is a STAC item in which no asset is clearly an image or a "
            f"band: {', '.join(list(item['assets'])[:8])}. Give the file that you mean."
        )
    for index, layer in enumerate(pictures):
        if table := item["assets"].get(f"schema-calibration-{layer.name.lower()}"):
            metadata = {CALIBRATION: _address(table, path, label)}
            pictures[index] = replace(layer, nodata=0, metadata=metadata)
    quality = [
        x if is_quality(x.name) or is_not_imagery(x.name) else replace(x, name=f"cloud {x.name}")
        for key in masks
        for x in layers(key)
    ]
    return Product("a STAC item", pictures + quality, sensor.name if sensor else "", _date(item))


def _names(address: str, label: str) -> list[Json]:
    return [{"name": name} for name in names_in(open_dataset(address, label))]


def _layers(key: str, asset: Json, address: str, bands: list[Json], known: Json) -> Iterator[Layer]:
    """STAC 1.1 prefixes its fields, and lets an asset hold those that its bands share."""
    rasters = asset.get("raster:bands") or ()
    for index, band in enumerate(bands):
        parts = asset, band, *rasters[index : index + 1]
        fields = {k.rpartition(":")[2]: value for part in parts for k, value in part.items()}
        given = [fields.get("common_name"), band.get("name"), key if len(bands) == 1 else None]
        names = [str(name) for name in given if name]
        told = [name for name in names if band_key(name) or is_quality(name)]
        name = (told or names or [f"{key} {index + 1}"])[0]
        about = " ".join(str(fields.get(field)) for field in ("unit", "title", "description"))
        if name in ("cloud", "snow") and re.search(r"%|percent|probab|confiden", about, re.I):
            name += " probability"
        scale, offset = fields.get("scale"), fields.get("offset")
        baseline = known.get("s2:processing_baseline")
        if scale is None and baseline and band_key(name):
            scale, offset = 1e-4, -0.1 if float(baseline) >= 4 else 0
        # Earth Search takes the offset out of its files, and still lists it.
        if known.get("earthsearch:boa_offset_applied") and scale is not None:
            offset = 0
        classes = {
            entry["value"]: "_".join(str(entry.get("name") or entry.get("description")).split())
            for entry in fields.get("classes", ())
        }
        flags = {"flag_values": " ".join(map(str, classes))}
        flags["flag_meanings"] = " ".join(classes.values())
        numbers = [None if x is None else float(x) for x in (scale, offset, fields.get("nodata"))]
        yield Layer(address, name, index + 1, numbers[0], numbers[1], numbers[2], flags)


def _pictures(layers: list[Layer], sensor: Any) -> list[Layer]:
    """The bands that show the ground best, as a product is opened with."""
    roles = {**(sensor.roles if sensor else {}), **{role: role for role in GROUND_ROLES}}
    by_role: dict[str, Layer] = {}
    # Sentinel-2 has nir08 beside nir, and a band at several resolutions.
    for layer in sorted(layers, key=lambda layer: layer.name == "nir08"):
        by_role.setdefault(roles.get(band_key(layer.name), ""), layer)
    ground = [by_role[role] for role in GROUND_ROLES if role in by_role]
    named = [layers[number - 1] for number in recognised([layer.name for layer in layers])]
    others = [layer for layer in layers if not is_not_imagery(layer.name)]
    return ground or named or (others if len({layer.path for layer in others}) == 1 else [])


def _address(asset: Json, item: str, label: str) -> str:
    """Where GDAL finds an asset. An item on a server may name nothing on this computer."""
    links = [asset["href"], *(other["href"] for other in asset.get("alternate", {}).values())]
    href = links[0]
    if href.startswith(("s3:", "gs:")):
        href = next(filter(_is_link, links), href)
    href = urljoin(item, href) if _is_link(item) else href
    scheme, _, rest = href.partition("://")
    if scheme.lower() in REMOTE:
        return REMOTE[scheme.lower()] + rest
    local = url2pathname(urlsplit(href).path) if scheme == "file" else href
    paths = [os.path.join(os.path.dirname(item), form) for form in (local, unquote(local))]
    paths = [re.sub(r"[\\/]\.[\\/]", "/", path) for path in paths]
    found = [] if _is_link(item) else [path for path in paths if is_file(path)]
    return found[0] if found else _missing(href, item, label)


def _missing(href: str, item: str, label: str) -> str:
    raise InputError(
        f"The {label} '{item}' is a STAC item whose asset '{href}' is not there. "
        "Keep the item and its files together, or correct the link."
    )
