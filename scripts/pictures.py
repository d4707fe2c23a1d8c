"""Retake the pictures in docs/images, in real QGIS and on the generated examples."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

from tests.support.desktop import run_session

from .package import ROOT


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run_session(Path(folder), Path(__file__).with_name("pictures_session.py"))
        for picture in sorted(Path(folder).glob("*.png")):
            print(f"Wrote {shutil.copy(picture, ROOT / 'docs' / 'images')}")


if __name__ == "__main__":
    main()
