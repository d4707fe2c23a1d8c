"""Build the plugin's zip, with the engine inside its one folder."""

from __future__ import annotations

import argparse
import re
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED_SUFFIXES = (".py", ".svg", ".model3", ".npz")
RELEASE_FIELDS = ("email", "repository", "tracker", "homepage")


def build(target: Path, release: dict[str, str]) -> list[str]:
    """Write the zip, and return the metadata fields that are still empty."""
    metadata = (ROOT / "metadata.txt").read_text(encoding="utf-8")
    for field, value in release.items():
        metadata = metadata.replace(f"\n{field}=\n", f"\n{field}={value}\n")
    target.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for package, prefix in (("comic_qgis", ""), ("comic_engine", "comic_qgis/")):
            for path in sorted((ROOT / package).rglob("*")):
                if path.suffix in SHIPPED_SUFFIXES:
                    archive.write(path, prefix + path.relative_to(ROOT).as_posix())
        archive.write(ROOT / "LICENSE", "comic_qgis/LICENSE")
        entry = zipfile.ZipInfo.from_file(ROOT / "metadata.txt", "comic_qgis/metadata.txt")
        archive.writestr(entry, metadata)
    return re.findall(r"^(\w+)=$", metadata, re.MULTILINE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist" / "comic_qgis.zip")
    for field in RELEASE_FIELDS:
        parser.add_argument(f"--{field}", default="")
    given = vars(parser.parse_args())
    target = given.pop("out")
    empty = build(target, given)
    print(f"Wrote {target}")
    if empty:
        print(f"It installs as it is. The official repository also needs: {', '.join(empty)}.")


if __name__ == "__main__":
    main()
