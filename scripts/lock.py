"""Writes constraints.txt: the newest development tools that suit each supported Debian."""

from __future__ import annotations

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
#: For the Python of Debian 12 and 13: what the system supplies, which the tools must accept.
SYSTEMS = {
    "3.11": {"numpy": "1.24.2", "scipy": "1.10.1", "matplotlib": "3.6.3"},
    "3.13": {"numpy": "2.2.4", "scipy": "1.15.3", "matplotlib": "3.10.1"},
}
HEADER = "# The development tools, locked for Debian 12 and 13. `make lock` rewrites this file.\n"


def resolve(python: str, supplied: dict[str, str]) -> dict[str, str]:
    """The version of each package that pip would install for that Python."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pip", "install", "--quiet", "--dry-run", "--report", "-"]
        command += ["--ignore-installed", "--only-binary", ":all:", "--target", folder]
        command += ["--python-version", python, f"{ROOT}[dask,dev]"]
        command += [f"{name}=={version}" for name, version in supplied.items()]
        report = json.loads(subprocess.check_output(command))
    found = [item["metadata"] for item in report["install"]]
    versions = {re.sub(r"[-_.]+", "-", item["name"]).lower(): item["version"] for item in found}
    return {name: versions[name] for name in set(versions) - {*supplied, "comic-engine"}}


def main() -> None:
    resolved = {python: resolve(python, supplied) for python, supplied in SYSTEMS.items()}
    lines = []
    for name in sorted(set().union(*resolved.values())):
        versions = {python: found[name] for python, found in resolved.items() if name in found}
        if len(set(versions.values())) == 1:
            lines.append(f"{name}=={versions.popitem()[1]}\n")
        else:
            lines += [f'{name}=={v}; python_version == "{p}"\n' for p, v in versions.items()]
    (ROOT / "constraints.txt").write_text(HEADER + "".join(lines))


if __name__ == "__main__":
    main()
