"""Any set of files that each hold a band of one scene, and an image with a mask beside it."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence

from ....errors import InputError
from ..band_names import (
    band_key,
    is_not_imagery,
    is_quality,
    names_in,
    names_of_files,
    recognised,
)
from ..gdal_dataset import is_remote, open_dataset, try_open
from ..sensors import sense
from .files import find
from .reflectance import undeclared_scales
from .sentinel1 import calibration_table
from .stack import CALIBRATION, Layer, Product

#: A band's file name: the scene, and then the band.
BAND_FILE = r"(.+?[_.-])(?:(?:sr|toa)_)?(?:b(?:and)?\d\w?|[vh]{2})(?:_\d0m)?(_clip)?\.(?:tiff?|jp2)"
#: What follows the scene in the name of its mask.
MASK_FILE = r"(QA_PIXEL|BQA|pixel_qa|Fmask|SCL(_\d0m)?|ls_map{}){}\.(tiff?|jp2)"
#: A raster with fewer is a map or a mask that was named after a Planet image.
PLANET_BANDS = 3
#: All that COMIC 0.2.0 looked for: Planet's name for a scene, and the mask that comes with it.
LEGACY_SCENE, LEGACY_MASK = r"(.+_[13]B_)Analytic.*", r"udm2(_clip)?\.tif"


def read(paths: Sequence[str], label: str, legacy: bool) -> Product:
    """The files in the order given, with all their bands."""
    layers, sensings = [], []
    images = [title for title in names_of_files(paths) if not is_not_imagery(title)]
    for path, title in zip(paths, names_of_files(paths)):
        dataset = open_dataset(path, label)
        names = names_in(dataset)
        if not names:
            raise InputError(f"'{path}' has no bands of its own. Leave it out of the {label}.")
        scales = {} if legacy else undeclared_scales(path, dataset)
        table = {CALIBRATION: calibration_table(path)}
        if not is_not_imagery(title):
            sensings.append(sense(dataset, path, names))
        for position, name in enumerate(names, 1):
            numbered = title if len(names) == 1 else f"{title} {position}"
            telling = band_key(name) or is_not_imagery(name)
            if not legacy and name and not is_not_imagery(title):
                telling = telling or is_quality(name) or len(names) > 1
            # An image beside its mask keeps its own names, even if it has none.
            telling = telling or (not legacy and images == [title] and len(names) > 1)
            scale, offset = scales.get(position, (None, None))
            own = name if telling else numbered
            layers.append(Layer(path, own, position, scale, offset, metadata=table))
    dates = sorted({sensing.date for sensing in sensings if sensing.date})
    if len(dates) > 1:
        raise InputError(
            f"The files of the {label} are of several dates: {', '.join(dates[:4])}. "
            "Give the bands of one scene."
        )
    sensors = [sensing.sensor for sensing in sensings if sensing.sensor]
    title = f"a set of {len(paths)} files"
    sensor, date = sensors[0] if sensors else "", dates[0] if dates else ""
    return Product(title, layers, sensor, date, loose=True)


def among(paths: Sequence[str], legacy: bool) -> list[str]:
    """Of the rasters in a folder: the bands, and then those that say how good the pixels are."""
    if len(paths) < 2 or (are_map_sheets(paths) and not legacy):
        return list(paths)
    titles = dict(zip(in_order(paths), names_of_files(in_order(paths))))
    bands = [path for path, title in titles.items() if band_key(title)]
    quality = [
        path
        for path, title in titles.items()
        if is_not_imagery(title) or (is_quality(title) and not legacy)
    ]
    bands = bands or [path for path in titles if path not in quality]
    return bands + [path for path in quality if not re.search("tci|pvi", titles[path], re.I)]


def are_map_sheets(paths: Sequence[str]) -> bool:
    """Whether the names count cells, A1 to B2, or quarters, Q1 to Q4. Then B2 is no band."""
    cells = [re.fullmatch(r"([a-z])_?\d+", title.lower()) for title in names_of_files(paths)]
    letters = {cell[1] if cell else "" for cell in cells}
    return "" not in letters and (letters == {"q"} or bool(letters & {"a", "c"}))


def check_one_scene(paths: Sequence[str], name: str, label: str) -> None:
    """Files that were found in a folder are stacked only if their names say that they are bands."""
    titles = names_of_files(paths) if len(paths) > 1 else []
    bands = {p: t for p, t in zip(paths, titles) if not (is_not_imagery(t) or is_quality(t))}
    keys = [band_key(title) for title in bands.values()]
    kept = [keys[number - 1] for number in recognised(list(bands.values()))]
    if len(bands) > 1 and (not all(keys) or len(set(kept)) < len(kept) or _is_mixed(bands, kept)):
        listed = ", ".join(map(os.path.basename, list(bands)[:4]))
        raise InputError(
            f"The {label} '{name}' holds images that are not clearly the bands of one scene: "
            f"{listed}. Choose the image, or the band files, that you mean."
        )


def _is_mixed(titles: Mapping[str, str], kept: Sequence[str]) -> bool:
    """Whether a band comes twice and neither is the plain one, as in pre_VV and post_VV."""
    counts = Counter(map(band_key, titles.values()))
    plain = {band_key(title) for title in titles.values() if len(name_parts(title)) == 1}
    return any(counts[key] > 1 and key not in plain for key in kept)


def name_parts(path: str) -> list[str]:
    return re.split(r"[\W_]+", path.lower())


def in_order(paths: Sequence[str]) -> list[str]:
    """B2 comes before B10."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), path))


def own_mask(paths: Sequence[str], legacy: bool) -> list[str]:
    """The mask that was delivered beside an image or its band files, unless one is among them."""
    folder, name = os.path.split(paths[0])
    if legacy:
        scene = re.fullmatch(LEGACY_SCENE, name, re.I) if len(paths) == 1 else None
        return find(folder, re.escape(scene[1]) + LEGACY_MASK)[:1] if scene else []
    titles = names_of_files(paths) if len(paths) > 1 else []
    if "udm" in name.lower() or any(map(is_quality, titles)) or is_remote(paths[0]):
        return []
    if scene := re.fullmatch(BAND_FILE, name, re.I):
        ending = MASK_FILE.format("|mask" * name.startswith("OPERA"), scene[2] or "")
        return find(folder or ".", re.escape(scene[1]) + ending)[:1]
    return _planet_mask(folder, name) if name.lower().endswith((".tif", ".tiff")) else []


def _planet_mask(folder: str, name: str) -> list[str]:
    """Its name begins as the image's does. Planet's tools then add the same words to both."""
    own, masks = name_parts(name), {}
    for path in find(folder or ".", r".+[_-]udm2.*\.tiff?"):
        start, _, end = os.path.basename(path).lower().rpartition("udm2")
        before, after = (
            [x for x in name_parts(start) if x not in ("", "ortho")],
            name_parts(end)[1:],
        )
        product = own[len(before) : len(own) - len(after)]
        is_alike = own[: len(before)] == before and own[len(own) - len(after) :] == after
        # In composite_2.tif, the 2 is no product's name.
        if is_alike and not (product and product[0].isdigit()):
            masks[path] = len(before), len(after)
    image = try_open(os.path.join(folder, name)) if masks else None
    if image is None or image.RasterCount < PLANET_BANDS:
        return []
    return [max(masks, key=lambda path: masks[path])]
