"""Places to click on, and the files of a project from release 0.1.0."""

import json
import shutil

import numpy as np
from scipy import ndimage

from tests.support.runs import RELEASED_RUN


def deepest(mask):
    """The (column, row) that lies furthest inside a mask."""
    depth = ndimage.distance_transform_edt(np.pad(mask, 1))
    row, column = np.unravel_index(depth.argmax(), depth.shape)
    return int(column) - 1, int(row) - 1


def released_project(folder):
    """Saved by 0.1.0 after Apply (threshold -2, 20 pixels) and a further drag, and since moved."""
    shutil.copytree(RELEASED_RUN.parents[1] / "project-0.1", folder)
    shutil.copytree(RELEASED_RUN, folder / "run", dirs_exist_ok=True)
    record = json.loads((folder / "run" / "run.json").read_text())
    for image in record["inputs"].values():
        shutil.copy(RELEASED_RUN.parent / image["path"], folder)
        image["path"] = f"C:\\Users\\analyst\\flood\\{image['path']}"
    (folder / "run" / "run.json").write_text(json.dumps(record))
    return folder / "project.qgz"
