"""What an interrupted run leaves for the next: its model and its finished windows."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .. import __version__
from ..basics.storable import save_arrays
from ..errors import InputError
from ..formats.model import Model
from ..formats.workspace import Workspace
from ..grids.grid import Window
from ..options import Options, as_json
from .scoring import Scored

#: These do not change the maps, so a run may resume with others.
FREE_OPTIONS = ("threads", "scheduler", "report", "examples", "pre_name", "post_name")


class Checkpoint:
    def __init__(self, space: Workspace, inputs: Iterable[str], options: Options) -> None:
        self.space = space
        self.state_path, self.model_path = space.folder / "state.json", space.folder / "model.npz"
        settings = {
            key: value for key, value in as_json(options).items() if key not in FREE_OPTIONS
        }
        identity = json.dumps([__version__, settings, [_stamp(name) for name in inputs]])
        self.fingerprint = hashlib.sha256(identity.encode()).hexdigest()

    def restore(self) -> Model | None:
        """The fit of an earlier attempt at this same job. Any other job's files are removed."""
        with contextlib.suppress(OSError, ValueError, KeyError, InputError):
            state = json.loads(self.state_path.read_bytes())
            if state["fingerprint"] == self.fingerprint:
                return Model.load(self.model_path)
        self.space.clear()
        return None

    def keep_fit(self, model: Model) -> None:
        model.save(self.model_path)
        self.state_path.write_text(json.dumps({"fingerprint": self.fingerprint}))

    def has(self, window: Window) -> bool:
        # A power cut can leave a file that has its name but not its content.
        try:
            with zipfile.ZipFile(self._path(window)) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def keep(self, window: Window, scored: Scored) -> None:
        save_arrays(self._path(window), scored)

    def load(self, window: Window) -> Scored:
        with np.load(self._path(window), allow_pickle=False) as arrays:
            return dict(arrays)

    def _path(self, window: Window) -> Path:
        return self.space.folder / f"window-{window.row}-{window.column}.npz"


def _stamp(name: str) -> list[object]:
    # A member of a zip is as old as its archive.
    path = name.removeprefix("/vsizip/")
    while path != name and os.path.dirname(path) != path and not os.path.exists(path):
        path = os.path.dirname(path)
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return [name]
    return [name, status.st_size, status.st_mtime_ns]
