import os

import pytest
from hypothesis import settings

import comic_engine
from comic_engine.interfaces.startup import prepare_process

prepare_process()

from tests.support import fits, scenes  # noqa: E402  After the thread settings, for NumPy.

pytest_plugins = ["tests.support.speed"]

settings.register_profile("quick", derandomize=True, max_examples=15, deadline=None, database=None)
settings.load_profile("quick")
os.environ.pop("COMIC_PYTHON", None)


@pytest.fixture(scope="session")
def scene():
    return scenes.example()


@pytest.fixture(scope="session")
def pair(tmp_path_factory, scene):
    return scenes.write_pair(tmp_path_factory.mktemp("pair"), scene)


@pytest.fixture(scope="session")
def clean_run(tmp_path_factory, pair):
    """Shared between tests, so none of them writes into it."""
    return comic_engine.detect(*pair, tmp_path_factory.mktemp("clean"))


@pytest.fixture
def detect(tmp_path, pair):
    """Run on the generated pair, or with either image replaced, into a new folder."""

    def run(pre=None, post=None, **options):
        out = tmp_path / f"out-{len(list(tmp_path.glob('out-*')))}"
        return comic_engine.detect(
            pre or pair[0], post or pair[1], out, comic_engine.Options(**options)
        )

    return run


@pytest.fixture
def shared_fits(monkeypatch):
    fits.share_fits(monkeypatch)


@pytest.fixture(scope="session")
def shared_data():
    data = scenes.ROOT.parent / "shared" / "data"
    if not data.is_dir():
        pytest.skip(
            "the real image pairs are other people's data, and are not beside this checkout"
        )
    return data


@pytest.fixture
def held_open(monkeypatch):
    """Windows' rule that a file in use can be opened, but not renamed. Add paths to the set."""
    in_use, replace = set(), os.replace

    def guarded(source, target):
        if {source, target} & in_use:
            raise PermissionError(13, "The process cannot access the file")
        replace(source, target)

    monkeypatch.setattr("comic_engine.formats.workspace.WINDOWS", True)
    monkeypatch.setattr("comic_engine.formats.workspace.PAUSES", (0,))
    monkeypatch.setattr(os, "replace", guarded)
    return in_use
