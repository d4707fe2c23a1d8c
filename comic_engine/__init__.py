"""COMIC: change detection between images from different sensors, without labels.

The names in `__all__` are the public interface; the modules behind them may change.
Importing this package imports none of its dependencies.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .basics.paths import PathLike
from .errors import Cancelled, ComicError, InputError
from .formats.result import Result
from .options import Options
from .progress import Progress

__version__ = "0.3.0"
__all__ = ["Cancelled", "ComicError", "InputError", "Options", "Progress", "Result", "detect"]


def detect(
    pre: PathLike | Sequence[PathLike],
    post: PathLike | Sequence[PathLike],
    out: PathLike,
    options: Options | None = None,
    *,
    overwrite: bool = False,
    progress: Callable[[Progress], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Result:
    """Map what changed between the images `pre` and `post`, into the folder `out`.

    Each is a raster, a product as it was delivered, or a list of single-band files.
    `cancelled` is polled, from any thread; when it returns true, `Cancelled` is raised and
    nothing is left behind. A refused input or option raises `InputError`. Earlier results
    in `out` are replaced only with `overwrite`, and only by complete ones; a run with
    corrections, a spot check, an impact or a title is first set aside in `earlier-run` there.
    """
    from .interfaces.tasks import run_task

    arguments = {"pre": pre, "post": post, "out": out, "options": options, "overwrite": overwrite}
    return Result.open(run_task("detect", arguments, progress, cancelled)["folder"])
