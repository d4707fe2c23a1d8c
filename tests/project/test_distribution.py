"""The zip and the wheel, as they would be published."""

import ast
import configparser
import shutil
import subprocess
import sys
import zipfile

import pytest

import comic_engine
from scripts.package import build
from tests.support.scenes import ROOT, read

RELEASE = {
    "email": "a@example.org",
    "repository": "https://example.org/r",
    "tracker": "https://example.org/t",
}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("zip") / "comic_qgis.zip"
    assert build(path, RELEASE) == ["homepage"]
    with zipfile.ZipFile(path) as archive:
        yield archive


def test_the_zip_meets_the_official_repositorys_rules(archive):
    names = archive.namelist()
    assert {name.split("/")[0] for name in names} == {"comic_qgis"}
    assert {f"comic_qgis/{name}" for name in ("__init__.py", "metadata.txt", "LICENSE")} <= set(
        names
    )
    assert not [name for name in names if "__pycache__" in name or "/." in name]
    assert sum(entry.file_size for entry in archive.infolist()) < 25e6
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("comic_qgis/metadata.txt").decode())
    general = metadata["general"]
    assert all(general[key] for key in ("name", "description", "about", "author", *RELEASE))
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert (general["version"], general["hasProcessingProvider"]) == (
        comic_engine.__version__,
        "yes",
    )
    assert f"comic_qgis/{general['icon']}" in names


def test_bandit_passes_on_the_zip(archive, tmp_path):
    archive.extractall(tmp_path)
    done = subprocess.run(
        [sys.executable, "-m", "bandit", "-q", "-r", tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_the_source_is_python_3_9(archive):
    sources = [name for name in archive.namelist() if name.endswith(".py")]
    assert all(ast.parse(archive.read(name), name, feature_version=(3, 9)).body for name in sources)


def test_every_task_runs_on_the_packages_that_come_with_qgis():
    command = ["/usr/bin/python3", "-s", "-m", "tests.support.exercise"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.endswith("Every task ran.\n"), done.stderr


def test_the_wheel_gives_a_working_command(tmp_path, pair):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "comic_engine", source / "comic_engine")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", tmp_path / "site", source], check=True)
    shutil.rmtree(source)
    command = [tmp_path / "site" / "bin" / "comic", "detect", *pair, "--out", "out"]
    subprocess.run(command, env={"PYTHONPATH": str(tmp_path / "site")}, cwd=tmp_path, check=True)
    assert read(tmp_path / "out" / "change.tif").any()
