"""Making outputs under temporary names, and moving them into place together."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from ..basics.paths import same_file
from ..errors import ComicError, InputError, Interrupted

#: Files beside an output that describe it, and would misdescribe its replacement.
STALE_SUFFIXES = (".aux.xml", ".ovr", ".msk")
WINDOWS = sys.platform == "win32"
#: Windows' virus scanners and indexers hold a new file for a moment, and so does a dying process.
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)


def work_folder(output: Path) -> Path:
    """Where the job that makes `output` keeps its unfinished files."""
    return output.parent / f".{output.name}.comic-work"


class Workspace:
    def __init__(self, folder: Path, outputs: Sequence[Path]) -> None:
        self.folder, self.outputs = folder, outputs

    def staged(self, output: Path) -> Path:
        """The temporary name to write an output under."""
        return self.folder / f"new-{self.outputs.index(output)}{output.suffix}"

    def clear(self) -> None:
        for path in self.folder.iterdir():
            if path.name != "lock":
                path.unlink()

    def publish(self, obsolete: Sequence[Path] = ()) -> None:
        """Move all outputs into place, in order. If one cannot move, the earlier ones return."""
        with contextlib.ExitStack() as tidy, contextlib.ExitStack() as undo:
            ready = []
            for output in self.outputs:
                near = self.staged(output)
                if output.parent != self.folder.parent:
                    # A rename is only atomic within one disk.
                    near = output.with_name(f".{output.name}.comic-new")
                    tidy.callback(near.unlink, missing_ok=True)
                    shutil.move(str(self.staged(output)), near)
                with near.open("r+b") as file:
                    os.fsync(file.fileno())
                ready.append(near)
            for output, near in zip(self.outputs, ready):
                if output.exists():
                    earlier = output.with_name(f".{output.name}.comic-old")
                    earlier.unlink(missing_ok=True)
                    tidy.callback(earlier.unlink, missing_ok=True)
                    _set_aside(output, earlier)
                    undo.callback(os.replace, earlier, output)
                else:
                    undo.callback(output.unlink, missing_ok=True)
                _rename(near, output)
            undo.pop_all()
        stale = [Path(f"{output}{suffix}") for output in self.outputs for suffix in STALE_SUFFIXES]
        for path in (*stale, *obsolete):
            with contextlib.suppress(OSError):
                path.unlink()


@contextlib.contextmanager
def workspace(
    outputs: Sequence[Path], inputs: Iterable[str], *, overwrite: bool, needed_bytes: int = 0
) -> Iterator[Workspace]:
    """Check the outputs and lock a work folder beside the last, which survives an interruption."""
    _check_outputs(outputs, list(inputs), overwrite)
    folder = work_folder(outputs[-1])
    created = {parent for output in outputs for parent in output.parents if not parent.exists()}
    lock, keep = None, False
    try:
        for output in outputs:
            _make_folder(output.parent)
        _make_folder(folder)
        lock = _locked(folder / "lock", "a+b")
        if lock is None:
            raise InputError(
                f"Another COMIC job is writing to '{folder.parent}'. "
                "Wait for it, or choose another output."
            )
        _check_space(folder, needed_bytes)
        yield Workspace(folder, outputs)
    except (KeyboardInterrupt, Interrupted):
        keep = True
        raise
    except OSError as error:
        remedy = "Free some space" if error.errno == errno.ENOSPC else "Check the folder"
        if WINDOWS and isinstance(error, PermissionError):
            remedy = "Close the program or layer that uses them,"
        raise ComicError(
            f"The results could not be written to '{folder.parent}' ({error.strerror or error}). "
            f"{remedy} and run again; earlier results are untouched."
        ) from error
    finally:
        if lock is not None:
            lock.close()
            if not keep:
                shutil.rmtree(folder, ignore_errors=True)
        for parent in sorted(created, reverse=True):
            with contextlib.suppress(OSError):
                parent.rmdir()


def discard(folder: Path) -> None:
    """Remove the work folder of a killed job, unless another job holds it."""
    with contextlib.suppress(OSError):
        for pause in PAUSES if WINDOWS else (0,):
            time.sleep(pause)
            lock = _locked(folder / "lock", "a+b")
            if lock is not None:
                lock.close()
                shutil.rmtree(folder)
                return


def _set_aside(output: Path, earlier: Path) -> None:
    """A link leaves no moment without the output, but Windows cannot delete one that is in use."""
    if not WINDOWS:
        with contextlib.suppress(OSError):
            os.link(output, earlier)
            return
    _rename(output, earlier)


def _rename(source: Path, target: Path) -> None:
    for pause in PAUSES if WINDOWS else ():
        with contextlib.suppress(PermissionError):
            os.replace(source, target)
            return
        time.sleep(pause)
    os.replace(source, target)


def _check_outputs(outputs: Sequence[Path], inputs: list[str], overwrite: bool) -> None:
    for output in outputs:
        if outputs.count(output) > 1:
            raise InputError(f"Two outputs would share the name '{output}'. Give each its own.")
        if any(same_file(output, name) for name in inputs):
            raise InputError(f"The output '{output}' is one of the inputs. Choose another output.")
    for output in filter(os.path.exists, outputs):
        if not output.is_file():
            raise InputError(f"The output '{output}' is not a file. Choose another output.")
        if not overwrite:
            raise InputError(
                f"'{output}' already exists. Choose another output, or ask for it to be "
                "replaced with --overwrite (overwrite=True in Python)."
            )
        if not _replaceable(output):
            raise InputError(
                f"The output '{output}' is locked or read-only. "
                "Close the program or layer that uses it, or choose another output."
            )


def _replaceable(output: Path) -> bool:
    try:
        lock = _locked(output, "r+b") if output.stat().st_mode & stat.S_IWUSR else None
        if lock is None:
            return False
        lock.close()
        if WINDOWS:
            # GDAL lets others read and write a file that it has open, but not rename it.
            _rename(output, output)
    except OSError:
        return False
    # SQLite keeps this file beside a GeoPackage for as long as it is open.
    return not Path(f"{output}-wal").exists()


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        reason = None
        if WINDOWS:
            # Documents is marked read-only and the mark means nothing, so only trying tells.
            trial = folder / f".comic-trial-{os.getpid()}-{time.monotonic_ns()}"
            trial.mkdir()
            with contextlib.suppress(OSError):
                trial.rmdir()
        elif not (os.access(folder, os.W_OK) and folder.stat().st_mode & 0o222):
            reason = "it is read-only"
    except OSError as error:
        reason = error.strerror
    if reason:
        raise InputError(f"The folder '{folder}' is not writable ({reason}). Choose another.")


def _check_space(folder: Path, needed: int) -> None:
    needed -= sum(path.stat().st_size for path in folder.iterdir())
    free = shutil.disk_usage(folder).free
    if free < needed:
        raise InputError(
            f"The disk of '{folder.parent}' has {free / 1e6:,.0f} MB free, and this job needs "
            f"about {needed / 1e6:,.0f} MB. Free some space, or choose another disk."
        )


def _locked(path: Path, mode: str) -> BinaryIO | None:
    """Open a file under a lock that ends with the process; None if another holds it."""
    file: BinaryIO = path.open(mode)  # type: ignore[assignment]
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network drives have no locks at all, which is no reason to refuse.
        if error.errno in (errno.EACCES, errno.EAGAIN):
            file.close()
            return None
    return file
