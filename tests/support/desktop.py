"""Running a script in the real QGIS desktop, under Xvfb. The script imports `in_desktop`."""

import json
import subprocess
from pathlib import Path

from scripts.package import build
from scripts.real_qgis import desktop_command, make_profile, system_variables


def run_session(folder, script, seconds=300, *, with_plugin=True, **variables):
    """What the script put into `found`. Without the plugin, its zip is left for it to install."""
    make_profile(folder, with_plugin=with_plugin)
    if not with_plugin:
        build(folder / "comic_qgis.zip", {})
    outcome = folder / "outcome.json"
    outcome.unlink(missing_ok=True)
    # Only this folder goes on the path: the checkout's own packages must not stand in for the zip.
    variables = system_variables(
        SESSION_OUT=str(folder), PYTHONPATH=str(Path(__file__).parent), **variables
    )
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24", "timeout", str(seconds)]
    subprocess.run(
        [*screen, *desktop_command(folder, script)], env=variables, cwd=folder, check=True
    )
    found = json.loads(outcome.read_text())
    assert not found["errors"], found["errors"][0]
    return found
