"""Any set of files that each hold a band of one scene, and an image with a mask beside it."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from ....errors import InputError
from ..band_names import band_key, is_not_imagery, names_in, names_of_files
from ..gdal_dataset import open_dataset
from ..sensors import sense
from .files import find
from .stack import Layer, Product

RASTER = r".*\.(tiff?|jp2|img|bsq|bil|ntf)"
#: Planet's name for a scene, and the mask that comes with it.
PLANET_SCENE, PLANET_MASK = r"(.+_[13]B_)Analytic.*", r"udm2(_clip)?\.tif"


def read(paths: Sequence[str], label: str) -> Product:
    """The files in the order given, with all their bands."""
    layers, sensings = [], []
    for path, title in zip(paths, names_of_files(paths)):
        dataset = open_dataset(path, label)
        names = names_in(dataset)
        if not names:
            raise InputError(f"'{path}' has no bands of its own. Leave it out of the {label}.")
        if not is_not_imagery(title):
            sensings.append(sense(dataset, path, names))
        for position, name in enumerate(names, 1):
            numbered = title if len(names) == 1 else f"{title} {position}"
            telling = band_key(name) or is_not_imagery(name)
            layers.append(Layer(path, name if telling else numbered, position))
    dates = sorted({sensing.date for sensing in sensings if sensing.date})
    if len(dates) > 1:
        raise InputError(
            f"The files of the {label} are of several dates: {', '.join(dates[:4])}. "
            "Give the bands of one scene."
        )
    sensors = [sensing.sensor for sensing in sensings if sensing.sensor]
    title = f"a set of {len(paths)} files"
    return Product(title, layers, sensors[0] if sensors else "", dates[0] if dates else "")


def in_folder(folder: str, name: str, label: str) -> list[str]:
    """The band files of the one scene in a folder or an archive, or its only raster."""
    paths = in_order(find(folder, RASTER) or find(folder, f".*/{RASTER}"))
    if len(paths) == 1:
        return paths
    if not paths:
        raise InputError(
            f"The {label} '{name}' holds neither a product nor image files that can be read. "
            "Choose the image itself, or download it again."
        )
    titles = dict(zip(paths, names_of_files(paths)))
    bands = [path for path in paths if band_key(titles[path])]
    quality = [path for path in paths if is_not_imagery(titles[path])]
    bands = bands or [path for path in paths if path not in quality]
    keys = [band_key(titles[path]) for path in bands]
    if len(bands) > 1 and (not all(keys) or len(set(keys)) < len(keys)):
        listed = ", ".join(os.path.basename(path) for path in bands[:4])
        raise InputError(
            f"The {label} '{name}' holds images that are not plainly the bands of one scene: "
            f"{listed}. Choose the image, or the band files, that you mean."
        )
    previews = [path for path in quality if re.search("tci|pvi", titles[path], re.I)]
    return bands + [path for path in quality if path not in previews]


def in_order(paths: Sequence[str]) -> list[str]:
    """B2 comes before B10."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(12), path))


def with_own_mask(path: str) -> list[str]:
    """The image and the mask that was delivered beside it; empty if there is none."""
    folder, name = os.path.split(path)
    scene = re.fullmatch(PLANET_SCENE, name, re.I)
    masks = find(folder, re.escape(scene[1]) + PLANET_MASK) if scene else []
    return [path, masks[0]] if masks else []
