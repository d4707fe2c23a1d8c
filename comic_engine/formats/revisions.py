"""Changing a run in one step.

A revision's files are written to a folder of their own in the run's hidden store, and one rename
of `run.json` makes them current. Only then do they take their plain names (see `pending`).
Every change to a run's outputs goes through `new_run` or `next_revision`.
"""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..basics.paths import PathLike, full_path, same_file
from ..errors import InputError, Outdated
from . import store
from .earlier_runs import copy_run, holds_work, left_by
from .layout import (
    EDITABLE,
    OUTPUT_NAMES,
    PLAIN_NAMES,
    RECORD,
    SHOWN,
    STORE,
    free_name,
    style_path,
)
from .pending import catch_up, checksum, name_for_edited, waiting_files, was_edited
from .record import FORMAT_VERSION, Record
from .result import Result, write_record
from .workspace import Workspace, remove_sidecars, rename, spare_inputs, sync, workspace

#: The outputs that have a style beside them.
STYLED = ("difference", "change", "first_change", "kinds")


@contextlib.contextmanager
def new_run(
    out: PathLike,
    roles: Collection[str],
    inputs: Sequence[str],
    *,
    overwrite: bool,
    destinations: Mapping[str, str],
    needed_bytes: int = 0,
) -> Iterator[NewRun]:
    """Write a whole run. `destinations` gives single outputs other names, as Processing asks."""
    folder = full_path(out)
    targets = {role: _target(role, folder, destinations.get(role)) for role in roles}
    styles = [style_path(targets[role]) for role in STYLED if role in targets]
    files = [*styles, *targets.values(), folder / RECORD]
    with workspace(
        files, inputs, overwrite=overwrite, needed_bytes=needed_bytes, run_folder=folder
    ) as space:
        yield NewRun(space, folder, targets, inputs)


@contextlib.contextmanager
def next_revision(
    base: Result,
    roles: Collection[str],
    inputs: Sequence[str],
    *,
    hidden: Collection[str] = (),
    needed_bytes: int = 0,
) -> Iterator[NextRevision]:
    """Replace some outputs of a run, and keep the others. `hidden` ones get no plain name."""
    folder = base.folder
    targets = {role: folder / PLAIN_NAMES[role] for role in roles if role not in hidden}
    spare_inputs(list(targets.values()), inputs)
    with workspace(
        [folder / RECORD], inputs, overwrite=True, needed_bytes=needed_bytes, run_folder=folder
    ) as space:
        require_current(Result.open(folder), base.stamp)
        space.clear()
        yield NextRevision(space, base, targets)


def require_current(result: Result, stamp: str) -> None:
    if result.stamp != stamp:
        raise Outdated("Another job has just changed this run. Try again.")


class Revision:
    """Write each file to `staged`, and a map's style beside it. Then `commit`."""

    def __init__(self, space: Workspace, folder: Path, targets: dict[str, Path]) -> None:
        self.space, self.folder, self.targets = space, folder, targets
        self._home = f"{STORE}/{secrets.token_hex(4)}"
        # On a drive without locks, a reader may have tidied it away.
        space.folder.mkdir(exist_ok=True)
        self._files: dict[str, str] = {}
        #: What the user should be told, once it is committed.
        self.warnings: list[str] = []

    def staged(self, role: str, name: str | None = None) -> Path:
        """`name` is for a hidden file that is no output, which the record must name elsewhere."""
        self._files[role] = name or PLAIN_NAMES[role]
        return self.space.folder / f"new-{self._files[role]}"

    def stored_name(self, role: str) -> str:
        """How the record names a working copy or a hidden file."""
        return f"{self._home}/{self._files[role]}"

    def _prepare(self, record: Record, with_copies: Collection[str]) -> Record:
        """Move the staged files into the store, and name them in the record."""
        store.create(self.folder, f"{self._home}/new")
        outputs, working, pending = dict(record.outputs), dict(record.working), dict(record.pending)
        checksums = list(record.checksums)
        for role, name in self._files.items():
            staged, target = self.staged(role, name), self.targets.get(role)
            checksums += [checksum(staged)] if role in EDITABLE else []
            for names in (working, pending):
                names.pop(role, None)
            if target is None:
                where = self.stored_name(role)
            else:
                where = pending[role] = f"{self._home}/new/{name}"
                if role in with_copies:
                    working[role] = self.stored_name(role)
                    _place(shutil.copyfile, staged, self.folder / working[role])
            _place(rename, staged, self.folder / where)
            if role in OUTPUT_NAMES:
                inside = target is not None and target.parent == self.folder
                outputs[role] = target.name if target and inside else str(target or where)
        # COMIC 0.1.0 read no cloud mask, which until now its format number has told.
        unmasked = {"cloud_mask": "no"} if record.format_version < 2 else {}
        return replace(
            record,
            format_version=FORMAT_VERSION,
            options={**record.options, **unmasked},
            folder=str(self.folder),
            outputs={**outputs, "record": RECORD},
            working=working,
            pending=pending,
            checksums=checksums,
        )

    @contextlib.contextmanager
    def _undone_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            # An interruption can come just after the rename, and then the files must stay.
            if not _names(self.folder / RECORD, self._home):
                store.remove(self.folder, self._home)
            raise

    def _make_current(self, record: Record) -> None:
        staged = self.space.folder / RECORD
        write_record(record, staged)
        sync(staged)
        rename(staged, self.folder / RECORD)


class NewRun(Revision):
    def __init__(
        self, space: Workspace, folder: Path, targets: dict[str, Path], inputs: Sequence[str]
    ) -> None:
        super().__init__(space, folder, targets)
        self._inputs = inputs

    def commit(self, record: Record) -> None:
        """If the run that this replaces holds an analyst's work, it is set aside first."""
        earlier = None
        with contextlib.suppress(InputError):
            earlier = Result.open(self.folder)
        plain = [self.folder / PLAIN_NAMES[r] for r in EDITABLE if earlier and earlier.path(r)]
        outputs = {role: OUTPUT_NAMES[role] for role in self._files if role in OUTPUT_NAMES}
        record = replace(record, outputs=outputs, working={}, pending={})
        record = replace(record, checksums=[checksum(path) for path in plain if path.is_file()])
        obsolete = left_by(earlier, record) if earlier else []
        with contextlib.ExitStack() as tidy:
            with self._undone_on_failure():
                answers = self.staged("answers") if "answers" in self._files else None
                if earlier and holds_work(earlier, record, answers):
                    self._set_aside(earlier)
                record = self._prepare(record, EDITABLE)
                deliveries = self._copy_to_destinations(record, tidy)
                self._make_current(record)
            self._deliver(deliveries)
        catch_up(record, self.folder, patient=True)
        kept: list[PathLike] = [*self.space.outputs, *self._inputs]
        for path in obsolete:
            if not any(same_file(path, other) for other in kept):
                with contextlib.suppress(OSError):
                    path.unlink()
                    remove_sidecars(path)
        if earlier:
            self._move_report_aside()
        store.prune(self.folder, record)
        self.warnings += filter(None, [held_warning(waiting_files(record, self.folder).values())])

    def _set_aside(self, earlier: Result) -> None:
        staged, target = self.space.folder / "earlier-run", free_name(self.folder / "earlier-run")
        shutil.rmtree(staged, ignore_errors=True)
        copy_run(earlier, staged, target)
        rename(staged, target)
        self.warnings.append(
            "The run that was in this folder had corrections, a spot check, an impact or a title, "
            f"so it was first copied to '{target}'."
        )

    def _move_report_aside(self) -> None:
        """It would pass for this run's, and it may be the only copy of what a client was told."""
        report = self.folder / PLAIN_NAMES["report"]
        if report.is_file() and report not in self.targets.values():
            with contextlib.suppress(OSError):
                kept = free_name(self.folder / "earlier-report.html")
                rename(report, kept)
                report = kept
            self.warnings.append(f"'{report.name}' is the report of the run that was replaced.")

    def _copy_to_destinations(
        self, record: Record, tidy: contextlib.ExitStack
    ) -> list[tuple[Path, Path, Path]]:
        """A rename works only within one disk, so each first gets a hidden name beside its own."""
        deliveries = []
        for role, target in self.targets.items():
            if target == self.folder / PLAIN_NAMES[role]:
                continue
            source = self.folder / record.pending[role]
            pairs = [(style_path(source), style_path(target))] if role in STYLED else []
            for file, goal in (*pairs, (source, target)):
                near = goal.with_name(f".{goal.name}.comic-new")
                tidy.callback(near.unlink, missing_ok=True)
                shutil.copyfile(file, near)
                sync(near)
                deliveries.append((file, near, goal))
        return deliveries

    def _deliver(self, deliveries: Iterable[tuple[Path, Path, Path]]) -> None:
        """Only the job that was given a destination writes there: a record cannot ask for it."""
        for file, near, goal in deliveries:
            try:
                remove_sidecars(goal)
                rename(near, goal)
                file.unlink()
            except OSError as error:
                self.warnings.append(
                    f"'{goal}' could not be replaced ({error.strerror}), and is not this run's. "
                    f"Close the program that uses it, and copy '{file}' over it."
                )


class NextRevision(Revision):
    def __init__(self, space: Workspace, base: Result, targets: dict[str, Path]) -> None:
        super().__init__(space, base.folder, targets)
        self.base = base

    def commit(self, record: Record, read: Sequence[str] = (), spare: Sequence[str] = ()) -> None:
        """`read` are the files whose content the revision took over; `spare` are in use."""
        before, folder = self.base.run, self.folder
        pending = {role: n for role, n in before.pending.items() if (folder / n).is_file()}
        record = replace(record, pending=pending, checksums=self._own_layers(read))
        with self._undone_on_failure():
            self._spare_users_files(record)
            record = self._prepare(record, SHOWN)
            self._make_current(record)
        catch_up(record, folder)
        # The panel shows the last revision until it has heard of this one.
        shown = [*before.working.values(), *(impact.files["layer"] for impact in before.impacts)]
        store.prune(folder, record, [*spare, *(folder / name for name in shown)])

    def _own_layers(self, read: Sequence[str]) -> list[str]:
        """The checksums of the layers that may be replaced without a loss."""
        before, found = self.base.run, []
        for role in EDITABLE:
            plain = self.folder / PLAIN_NAMES[role]
            # Before format 3, the plain file was the only one, and each writer had read it.
            sole = before.format_version < 3 and before.outputs.get(role) == plain.name
            taken = role in self._files and any(same_file(plain, name) for name in read)
            if plain.is_file() and (sole or taken or not was_edited(before, self.folder, role)):
                found.append(checksum(plain))
        waiting = waiting_files(before, self.folder)
        return found + [checksum(waiting[role]) for role in EDITABLE if role in waiting]

    def _spare_users_files(self, record: Record) -> None:
        for role, target in self.targets.items():
            name = self.base.run.outputs.get(role)
            foreign = role not in (*EDITABLE, "report") and (name is None or os.path.isabs(name))
            if was_edited(record, self.folder, role) or (foreign and target.is_file()):
                kept = name_for_edited(target)
                if foreign:  # An edited layer moves only when its successor does.
                    rename(target, kept)
                self.warnings.append(
                    f"'{target.name}' held changes that the run does not have. "
                    f"It is kept as '{kept.name}'."
                )


def held_warning(files: Iterable[PathLike]) -> str | None:
    names = ", ".join(f"'{Path(file).name}'" for file in files)
    text = (
        f"Not up to date, because another program has it open: {names}. Close it there before you "
        "share it. COMIC brings it up to date when the run is next opened or used."
    )
    return text if names else None


def _target(role: str, folder: Path, destination: str | None) -> Path:
    """A destination that reaches the run's folder by another way is named as lying in it."""
    if not destination:
        return folder / PLAIN_NAMES[role]
    path = full_path(destination)
    for way in (path, Path(os.path.realpath(path))):
        if os.path.realpath(way.parent) == os.path.realpath(folder):
            if way.name != PLAIN_NAMES[role] and way.name in PLAIN_NAMES.values():
                raise InputError(f"A run needs the name '{way}' itself. Choose another output.")
            return folder / way.name
    return path


def _place(move: Callable[[Path, Path], object], source: Path, target: Path) -> None:
    """Move or copy a file with its style, and see both onto the disk."""
    styled = source.suffix == ".tif" and style_path(source).is_file()
    for one, other in [(source, target), *[(style_path(source), style_path(target))] * styled]:
        move(one, other)
        sync(other)


def _names(record: Path, revision: str) -> bool:
    try:
        return revision.encode() in record.read_bytes()
    except FileNotFoundError:
        return False
