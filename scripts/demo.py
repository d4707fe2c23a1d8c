"""Map the flood in the generated scene, print its accuracy, and show it."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys

import numpy as np

import comic_engine
from comic_engine.detection.reopening import reopen_job as reopen
from comic_engine.interfaces.startup import prepare_process
from comic_engine.interfaces.tasks import run_task
from comic_engine.progress import Monitor
from comic_engine.rasters.maps import ChangeMap, Map
from comic_engine.tools.report.encoding import encoded
from comic_engine.tools.report.imagery import Reduction, evidence_picture, photo

from .package import ROOT
from .real_qgis import desktop_command, make_profile, system_variables

OUT = ROOT / "out" / "demo"
OPEN_IN_QGIS = """
import os
from qgis.utils import iface, plugins

desktop = plugins["comic_qgis"].desktop
for side in ("pre", "post"):
    iface.addRasterLayer(os.path.join(os.environ["COMIC_DEMO"], side + ".tif"), side)
desktop.dock.open_run(os.environ["COMIC_DEMO"])
"""


def side_by_side(result: comic_engine.Result) -> np.ndarray:
    job, change = reopen(result, Monitor()), ChangeMap(result.change)
    blocks, scaling = Reduction(change.grid), job.model.scaling
    pictures = [
        photo(job.scene.pre, scaling.pre, blocks, lambda _: None).picture,
        photo(job.scene.post, scaling.post, blocks, lambda _: None).picture,
        evidence_picture(Map(result.difference, "difference map"), result.run.histogram, blocks),
        change.changed(change.grid.whole)[0],
    ]
    return np.concatenate([np.broadcast_to(p, (3, *blocks.shape)) for p in pictures], axis=2)


def main() -> None:
    prepare_process()
    files = run_task("example", {"out": OUT, "overwrite": True})
    options = comic_engine.Options(report=True)
    result = comic_engine.detect(files["pre"], files["post"], OUT, options, overwrite=True)
    scores = run_task("accuracy", {"change": result.change, "reference": files["reference"]})
    print(result.summary)
    print("Kappa {kappa:.3f}, F-measure {f_measure:.3f}, accuracy {accuracy:.3f}".format(**scores))

    (OUT / "demo.png").write_bytes(encoded(side_by_side(result), "PNG"))
    print(f"Before, after, difference and change: {OUT / 'demo.png'}")
    print(f"Report: {result.path('report')}")

    if shutil.which("qgis") and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        print("Opening QGIS, on a profile of its own.")
        make_profile(OUT / "qgis", with_plugin=True)
        (OUT / "qgis" / "open.py").write_text(OPEN_IN_QGIS)
        subprocess.Popen(
            desktop_command(OUT / "qgis", OUT / "qgis" / "open.py"),
            env=system_variables(COMIC_PYTHON=sys.executable, COMIC_DEMO=str(OUT)),
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )


if __name__ == "__main__":
    main()
