"""Rules of the design that a review could miss."""

import ast
import enum
import importlib
import re

import pytest

from comic_engine.methods.catalogue import CATALOGUE
from comic_engine.options import DECLARATIONS, METHODS
from tests.support.scenes import ROOT

PLUGIN = sorted((ROOT / "comic_qgis").rglob("*.py"))
ENGINE = sorted((ROOT / "comic_engine").rglob("*.py"))
SHOWS_TEXT = {"setText", "setToolTip", "setWindowTitle", "setPlaceholderText", "addRow", "addTab"}
SHOWS_TEXT |= {
    "QLabel",
    "QCheckBox",
    "QPushButton",
    "button",
    "text_label",
    "InputError",
    "ComicError",
}


def nodes(path, kind):
    return [
        node
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, kind)
    ]


def imported(path):
    names = [alias.name for node in nodes(path, ast.Import) for alias in node.names]
    names += [node.module for node in nodes(path, ast.ImportFrom) if not node.level]
    return {name.split(".")[0] for name in names}


def test_each_package_keeps_to_its_own_dependencies():
    assert not [
        p for p in ENGINE if imported(p) & {"qgis", "PyQt5", "PyQt6", "multiprocessing", "pickle"}
    ]
    assert {p.parent.name for p in ENGINE if "torch" in imported(p)} == {"translation"}
    assert not [
        p for p in PLUGIN if imported(p) & {"PyQt5", "PyQt6", "numpy", "scipy", "multiprocessing"}
    ]


def test_the_engines_root_stays_small_and_each_package_says_what_it_holds():
    assert len([path for path in ENGINE if path.parent.name == "comic_engine"]) <= 8
    faces = [path for path in ENGINE if path.name == "__init__.py"]
    assert [path for path in faces if not ast.get_docstring(nodes(path, ast.Module)[0])] == []


def test_only_the_methods_and_the_list_of_choices_name_a_method():
    assert tuple(CATALOGUE) == METHODS
    shared = [p for p in ENGINE + PLUGIN if "methods" not in p.parts and p.name != "options.py"]
    assert [p for p in shared if any(n.value in METHODS for n in nodes(p, ast.Constant))] == []


@pytest.mark.parametrize("path", PLUGIN, ids=lambda path: path.name)
def test_plugin_source_suits_qt6_and_translation(path):
    classes = {
        alias.name: getattr(importlib.import_module(node.module), alias.name)
        for node in nodes(path, ast.ImportFrom)
        if (node.module or "").startswith("qgis.")
        for alias in node.names
    }
    for node in nodes(path, ast.Attribute):
        assert node.attr != "exec_"
        if isinstance(node.value, ast.Name) and node.value.id in classes:
            member = getattr(classes[node.value.id], node.attr)
            assert not isinstance(member, (int, enum.Enum)), f"unscoped enum {ast.unparse(node)}"
    for call in nodes(path, ast.Call):
        if ast.unparse(call.func).split(".")[-1] in SHOWS_TEXT:
            bare = [a.value for a in call.args if isinstance(a, ast.Constant) and a.value]
            assert not bare, "interface strings go through tr"


def test_the_reference_names_every_option():
    reference = (ROOT / "docs" / "options.md").read_text(encoding="utf-8")
    assert [option.name for option in DECLARATIONS if f"`{option.name}`" not in reference] == []


def test_links_in_the_docs_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
        assert [target for target in targets if not (page.parent / target).exists()] == []
