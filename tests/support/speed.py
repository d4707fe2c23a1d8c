"""A pytest plugin that keeps the suite quick. Nothing here changes what a test computes."""

import compileall
import gc
import os
import tempfile
from pathlib import Path

import pytest

import comic_engine

#: Where files stand in the workers' queue: the longest first and the briefest last, so that both
#: workers finish together. Each file takes the place of the longest prefix that it has.
QUEUE = (
    "tests/plugin/test_desktop.py",
    "tests/plugin/panel/test_sessions.py",
    "",
    "tests/plugin/test_dialog.py",
    "tests/plugin/test_processing.py",
    "tests/plugin/",
    "tests/engine/methods/copulas/",
    "tests/engine/basics/",
)
#: For the workers and their children. Left alone, glibc gives the memory of each large array back
#: to the system, and has it cleared again for the next.
KEEP_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": "33554432",
    "MALLOC_TRIM_THRESHOLD_": "1000000000",
    "MALLOC_ARENA_MAX": "1",
}
MEMORY_DISK, NEEDED_BYTES = "/dev/shm", 4e9


def has_memory_disk():
    if not os.access(MEMORY_DISK, os.W_OK):
        return False
    disk = os.statvfs(MEMORY_DISK)
    return disk.f_bavail * disk.f_frsize > NEEDED_BYTES and not disk.f_flag & os.ST_NOEXEC


def pytest_configure(config):
    # The tests flush and delete thousands of files, and on a disk each takes milliseconds.
    if "TMPDIR" not in os.environ and has_memory_disk():
        os.environ["TMPDIR"] = tempfile.tempdir = MEMORY_DISK
    os.environ.update(KEEP_MEMORY)
    # Where Python is told to write no bytecode, each child would compile the engine anew.
    compileall.compile_dir(Path(comic_engine.__file__).parent, quiet=2)
    # xdist would queue files by their number of tests, and so start the long sessions last.
    config.option.loadscopereorder = False


@pytest.hookimpl(hookwrapper=True)
def pytest_collection():
    """What is imported lives to the end, so the garbage collector need never search it."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def pytest_collection_modifyitems(config, items):
    def place(item):
        return QUEUE.index(max(filter(item.nodeid.startswith, QUEUE), key=len))

    if hasattr(config, "workerinput"):
        items.sort(key=place)
