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
from functools import partial
from pathlib import Path
from typing import BinaryIO

from ..basics.paths import same_file
from ..errors import ComicError, InputError, Interrupted
from .layout import belongs_to_run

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
        #: Files that describe what the outputs replace, and go once those are in place.
        self.outdated: list[Path] = []

    def staged(self, output: Path) -> Path:
        """The temporary name to write an output under."""
        return self.folder / f"new-{self.outputs.index(output)}{output.suffix}"

    def clear(self) -> None:
        _empty(self.folder)

    def publish(self) -> None:
        """Move all outputs into place, in order. If one cannot move, the earlier ones return.

        No name is ever without its file. A run's own outputs go through `revisions` instead.
        """
        with contextlib.ExitStack() as tidy, contextlib.ExitStack() as undo:
            ready = []
            for output in self.outputs:
                near = self.staged(output)
                if output.parent != self.folder.parent:
                    # A rename is only atomic within one disk.
                    near = output.with_name(f".{output.name}.comic-new")
                    tidy.callback(near.unlink, missing_ok=True)
                    shutil.move(str(self.staged(output)), near)
                sync(near)
                ready.append(near)
            backups = []
            for output, near in zip(self.outputs[:-1], ready):
                backup = output.with_name(f".{output.name}.comic-old") if output.exists() else None
                try:
                    if backup:
                        shutil.copyfile(output, backup)
                    rename(near, output)
                except OSError:
                    if backup and backup.is_file():
                        backup.unlink()
                    raise
                backups += [backup] if backup else []
                # If the undoing fails too, the backup stays.
                undo.callback(partial(rename, backup, output) if backup else output.unlink)
            rename(ready[-1], self.outputs[-1])
            undo.pop_all()
        for output in self.outputs:
            remove_sidecars(output)
        for path in (*backups, *set(self.outdated) - set(self.outputs)):
            with contextlib.suppress(OSError):
                path.unlink()


@contextlib.contextmanager
def workspace(
    outputs: Sequence[Path],
    inputs: Iterable[str],
    *,
    overwrite: bool,
    needed_bytes: int = 0,
    run_folder: Path | None = None,
) -> Iterator[Workspace]:
    """Check the outputs and lock a work folder beside the last, which survives an interruption.

    No output may be a file of a run, but for the run in `run_folder`.
    """
    spare_inputs(outputs, list(inputs))
    for output in outputs:
        if output.parent != run_folder and belongs_to_run(output):
            raise InputError(
                f"The output '{output}' is part of a run, and must not be replaced. Choose another "
                "output, or correct the run with refine."
            )
    check_replaceable(outputs, overwrite=overwrite)
    folder = work_folder(outputs[-1])
    created = {parent for output in outputs for parent in output.parents if not parent.exists()}
    try:
        for output in outputs:
            _make_folder(output.parent)
        # A reader may hold the lock for a moment, to give waiting files their names.
        with try_lock(folder, PAUSES[:3]) as locked:
            if not locked:
                raise InputError(
                    f"Another COMIC job is writing to '{folder.parent}'. "
                    "Wait for it, or choose another output."
                )
            resumable = False
            try:
                _check_space(folder, needed_bytes)
                yield Workspace(folder, outputs)
            except (KeyboardInterrupt, Interrupted):
                resumable = True
                raise
            finally:
                if not resumable:
                    _empty(folder, ignore_errors=True)
    except OSError as error:
        remedy = "Free some space" if error.errno == errno.ENOSPC else "Check the folder"
        if WINDOWS and isinstance(error, PermissionError):
            remedy = "Close the program or layer that uses them,"
        raise ComicError(
            f"The results could not be written to '{folder.parent}' ({error.strerror or error}). "
            f"{remedy} and run again; earlier results are unchanged."
        ) from error
    finally:
        for parent in sorted(created, reverse=True):
            with contextlib.suppress(OSError):
                parent.rmdir()


@contextlib.contextmanager
def try_lock(folder: Path, pauses: Sequence[float] = ()) -> Iterator[bool]:
    """Whether a work folder could be locked. Afterwards it is removed, if it is empty."""
    path, lock = folder / "lock", None
    for pause in (0, *pauses):
        time.sleep(pause)
        # The last holder may remove the folder or the lock's file at any point of this.
        with contextlib.suppress(FileNotFoundError):
            folder.mkdir(exist_ok=True)
            if folder.is_symlink():
                raise InputError(f"'{folder}' is a link to another folder. Remove the link.")
            lock = _locked(path, "a+b")
        if lock is not None and _still_named(lock, path):
            break
        lock = None
    try:
        yield lock is not None
    finally:
        if lock is not None:
            with contextlib.suppress(OSError), lock:
                # Windows removes no open file. Elsewhere, closing first would let another job in.
                if sys.platform == "win32":
                    lock.close()
                path.unlink()
            with contextlib.suppress(OSError):
                folder.rmdir()


def discard(folder: Path) -> None:
    """Remove the work folder of a killed job, unless another job holds it."""
    if folder.is_dir():
        with contextlib.suppress(OSError), try_lock(folder, PAUSES if WINDOWS else ()) as locked:
            if locked:
                _empty(folder, ignore_errors=True)


def sync(path: Path) -> None:
    """After a power cut, a renamed file could otherwise have its name but not its content."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def remove_sidecars(output: Path) -> None:
    for suffix in STALE_SUFFIXES:
        if os.path.lexists(f"{output}{suffix}"):
            with contextlib.suppress(OSError):
                os.unlink(f"{output}{suffix}")


def _still_named(lock: BinaryIO, path: Path) -> bool:
    if sys.platform == "win32":
        return True
    with contextlib.suppress(OSError):
        if os.path.samestat(os.fstat(lock.fileno()), path.stat()):
            return True
    lock.close()
    return False


def _empty(folder: Path, ignore_errors: bool = False) -> None:
    for path in list(folder.glob("*")):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors)
        elif path.name != "lock":
            with contextlib.suppress(*[OSError] * ignore_errors):
                path.unlink()


def rename(source: Path, target: Path) -> None:
    for pause in PAUSES if WINDOWS else ():
        with contextlib.suppress(PermissionError):
            os.replace(source, target)
            return
        time.sleep(pause)
    os.replace(source, target)


def spare_inputs(outputs: Sequence[Path], inputs: Sequence[str]) -> None:
    for output in outputs:
        if outputs.count(output) > 1:
            raise InputError(f"Two outputs would share the name '{output}'. Give each its own.")
        if any(same_file(output, name) for name in inputs):
            raise InputError(f"The output '{output}' is one of the inputs. Choose another output.")


def check_replaceable(outputs: Sequence[Path], *, overwrite: bool) -> None:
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
            rename(output, output)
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
