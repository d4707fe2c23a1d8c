"""The last release's map of a trial, from its code in the project's history."""

from __future__ import annotations

import io
import subprocess
import sys
import zipfile
from pathlib import Path

from .trials import Trial

NAME, COMMIT, TARGETS = "0.2.0", "7a46024", ("any", "flood")
ROOT = Path(__file__).resolve().parents[1]
#: Its maps never change, so they are kept between runs.
FOLDER = ROOT / "out" / f"release-{NAME}"


def unpack_release() -> bool:
    """Whether its code could be had, which it cannot without the history."""
    if not (FOLDER / "comic_engine").exists():
        command = ["git", "archive", "--format=zip", COMMIT, "comic_engine"]
        done = subprocess.run(command, cwd=ROOT, capture_output=True)
        if done.returncode:
            return False
        zipfile.ZipFile(io.BytesIO(done.stdout)).extractall(FOLDER)
    return True


def released_map(trial: Trial, seed: int) -> Path:
    pair, target = trial.pair, trial.target if trial.target in TARGETS else "any"
    out = FOLDER / "runs" / f"{pair.name}-{pair.pre.stem}-{pair.post.stem}-{target}-{seed}"
    if not (out / "run.json").exists():
        command = [
            sys.executable,
            "-m",
            "comic_engine",
            "detect",
            pair.pre.resolve(),
            pair.post.resolve(),
        ]
        command += ["--out", out, "--target", target, "--seed", seed, "--threads", 1, "--overwrite"]
        subprocess.run(list(map(str, command)), cwd=FOLDER, check=True, capture_output=True)
    return out / "change.tif"
