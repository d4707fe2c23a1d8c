import base64
import html
import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal

from comic_engine import Cancelled, InputError, Result
from comic_engine.basics.colours import KIND_COLOURS
from comic_engine.formats.spot_check import SpotCheck
from comic_engine.interfaces.tasks import run_task
from comic_engine.tools.report import imagery
from tests.support.runs import run_with
from tests.support.scenes import comic, read, snapshot, write
from tests.support.shapes import block, write_layer

CHANGE, KINDS = np.zeros((2, 60, 100), np.uint8)
CHANGE[10:30, 10:40] = CHANGE[40:50, 70:80] = 1
CHANGE[:, 95:] = 255
KINDS[10:30, 10:40], KINDS[40:50, 70:80], KINDS[:5, :20] = 2, 1, 3
NAMES = ("<script>alert('до')</script>", "Flood", "Cloud?")
DEGREES = {"transform": (-10.05, 0.001, 0, 60.03, 0, -0.001), "crs": "EPSG:4326"}


@pytest.fixture
def run(tmp_path):
    return run_with(tmp_path / "run", CHANGE, KINDS, NAMES)


def report(run, **changes):
    """The page, after laying `changes` over the sections of the record."""
    record = json.loads((run.folder / "run.json").read_text())
    for key, value in changes.items():
        record[key] = {**(record.get(key) or {}), **value} if isinstance(value, dict) else value
    (run.folder / "run.json").write_text(json.dumps(record))
    run_task("report", {"folder": run.folder, "overwrite": True})
    return (run.folder / "report.html").read_text(encoding="utf-8")


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.split("<body>")[-1])).split())


def pictures(page, folder):
    for content in re.findall(r'href="data:image/\w+;base64,([^"]*)"', page):
        (folder / "picture").write_bytes(base64.b64decode(content))
        yield read(folder / "picture")


def drawing(page):
    start = re.search(r'<svg [^>]*class="map"', page).start()
    return ElementTree.fromstring(page[start : page.index('<ul class="legend"')])


def places(page):
    """Where each label of the map's frame stands, as shares of its width and height."""
    frame = drawing(page).find("g")
    size = [float(frame.find("rect").get(side)) for side in ("width", "height")]
    return {
        group.find("text").text: np.array(re.findall(r"[\d.]+", group.get("transform"))[:2], float)
        / size
        for group in frame.findall("g")
    }


def test_a_detections_report_is_self_contained_and_shows_its_images(tmp_path, scene, detect):
    result = detect(report=True, pre_name=NAMES[0])
    page = result.path("report").read_text(encoding="utf-8")
    assert "<script" not in page
    assert NAMES[0] in words(page)
    assert result.run.result.finding in words(page)
    assert {link[:11] for link in re.findall(r'(?:src|href)="([^"]*)"', page)} == {"data:image/"}
    _, change, before, after, _ = pictures(page, tmp_path)
    zoom = change.shape[1] // len(after)
    assert np.array_equal(change[3, ::zoom, ::zoom] > 0, read(result.change) == 1)
    assert np.corrcoef(before.mean(0).ravel(), scene.optical[:3].mean(0).ravel())[0, 1] > 0.8
    assert np.corrcoef(after.ravel(), np.log(scene.radar[0]).ravel())[0, 1] > 0.9
    later = run_task("report", {"folder": result.folder, "out": tmp_path / "later.html"})
    assert later == {"output": str(tmp_path / "later.html")}
    assert (tmp_path / "later.html").read_text(encoding="utf-8") == page


def test_what_a_client_asks_comes_first_and_in_order(run, tmp_path):
    homes = [(block(x, 15, x + 1, 16), {}) for x in (20, 97)]
    zones = write_layer(tmp_path / "zones.gpkg", [(block(0, 0, 50, 60), {"name": "West"})])
    job = {"features": write_layer(tmp_path / "homes.gpkg", homes), "zones": zones}
    run_task("impact", {"folder": run.folder, "name": "<i>homes", **job})
    inputs = {
        "pre": {**run.record["inputs"]["pre"], "date": "2021-07-01", "sensor": "Sentinel-2"},
        "post": {**run.record["inputs"]["post"], "date": "2021-07-16", "sensor": "Sentinel-1"},
    }
    result = {"reliability": "low", "doubts": ["Cloud <may> hide the flood."]}
    result |= {"changed_pixels": 700, "changed_hectares": 7.0, "valid_pixels": 5700}
    page = report(run, inputs=inputs, result=result, warnings=["Mind the shift."])
    text = words(page)
    expected = [
        "Where 1.0 by 0.60 km around 45.1",
        "5.0% was left out, or has cloud or no data",
        "When Before: 2021-07-01, Sentinel-2",
        "15 days later",
        "Impact <i>homes: 1 of 2 affected, and 1 not observed. Most affected zones (<i>homes): "
        "West.",
        "How sure Reliability: low",
        f"{NAMES[0]} Flood Not observed",
        "By zone Affected Not affected Not observed Total West 1 0 0 1",
        "2021-07-01 Sentinel-2",
        "Flood 6.0 ha 85.7% 10.5%",
        f"{NAMES[0]} 1.0 ha",
        "Left out of the map: 1.0 ha of “Cloud?”",
        "Cloud <may> hide the flood. Warning: Mind the shift.",
        "accuracy is not measured",
        "1 6.0 ha 2. Flood 45.15",
        "Appendix",
    ]
    assert [text.index(part) for part in expected] == sorted(text.index(part) for part in expected)
    assert "<script" not in page and "<i>" not in page and "opula" not in text


def test_a_flood_is_blue_and_called_so_under_the_users_title_and_dates(run, tmp_path):
    pre = {**run.record["inputs"]["pre"], "name": "Optical 3 May 2024"}
    page = report(run, options={"target": "flood"}, inputs={"pre": pre})
    assert re.search(r"^Flood report .* ha flooded, .* Before: 2024-05-03", words(page))
    assert " ha flooded, " in Result.open(run.folder).summary
    red, _, blue, _ = next(pictures(page, tmp_path))[:, 450, 750]
    assert int(blue) > int(red) + 100
    flags = ["--title", "Ahr <valley>", "--author", "R&D", "--overwrite", "--post-date"]
    assert "Write it as in" in comic("report", run.folder, *flags, "5/6/24").stderr
    assert comic("report", run.folder, *flags, "2024-05-06").returncode == 0
    text = words((run.folder / "report.html").read_text(encoding="utf-8"))
    assert re.search(r"^Ahr <valley> R&D\. .* After: 2024-05-06.* 3 days later", text)


@pytest.mark.parametrize("longest", [1500, 30])
def test_the_map_shows_each_kind_in_its_colour_at_any_reduction(longest, run, monkeypatch):
    monkeypatch.setattr(imagery, "LONGEST_SIDE", longest)
    change = next(pictures(report(run), run.folder))
    scale = change.shape[2] / 100
    for row, column, kind in ((20, 20, 2), (45, 75, 1)):
        colour = change[:3, int(row * scale), int(column * scale)]
        assert f"#{colour.tobytes().hex()}" == KIND_COLOURS[kind - 1]
    assert change[3, 0, 0] == 0 < change[3, 0, -1]


@pytest.mark.parametrize(
    ("transform", "label"),
    [
        (DEGREES["transform"], "10.00° W"),
        ((-10.05, 0.001, 0, 59.97, 0, 0.001), "10.00° W"),
        ((179.95, 0.001, 0, 60.03, 0, -0.001), "180.00°"),
    ],
)
def test_coordinates_stand_where_they_belong_with_north_up(transform, label, tmp_path):
    page = report(run_with(tmp_path / "run", CHANGE, transform=transform, crs="EPSG:4326"))
    found = places(page)
    assert found[label][0] == pytest.approx(0.5, abs=0.002)
    assert found["60.02° N"][1] == pytest.approx(1 / 6, abs=0.002)
    assert re.search(r"rotate\(-?0\.0\)", page)


def test_the_scale_bar_and_the_frame_have_the_proportions_of_the_ground(tmp_path):
    figure = drawing(report(run_with(tmp_path / "run", CHANGE, **DEGREES)))
    frame, bar = figure[0].find("rect"), figure[1]
    width, height = (float(frame.get(side)) for side in ("width", "height"))
    # At 60° N, a degree is 55.8 km across and 111.4 km up.
    assert width / height == pytest.approx(5.58 / (0.06 * 111.4), rel=2e-3)
    assert bar.findall("text")[-1].text == "2 km"
    assert 2 * float(bar.find("rect").get("width")) / width == pytest.approx(2 / 5.58, rel=2e-3)


def test_a_plain_image_is_measured_in_pixels(tmp_path):
    page = report(run_with(tmp_path / "run", CHANGE, transform=None), grid={"transform": None})
    assert places(page)["80"][0] == pytest.approx(0.8, abs=0.002)
    assert re.search(r"Patch Area Column Row 1 600 pixels [123]\d [12]\d ", words(page))
    assert "WGS" not in words(page).split("Dates")[0]


def test_the_appendix_holds_only_the_options_that_the_run_used(run):
    options = {"exclude": "/home/ana/private/clouds.gpkg", "threads": 3, "target": "flood"}
    default = words(report(run, options=options))
    assert all(text in default for text in ("Flood report", "Seed 0", "mask clouds.gpkg"))
    assert not re.search("private|Threads|Training|Compactness|theta", default)
    paper = words(report(run, options={"method": "published"}))
    assert all(text in paper for text in ("Change report", "Training steps", "Largest theta"))
    assert not re.search("Translator|Looking for", paper)


def test_the_spot_check_and_the_correction_are_told(run):
    run_task("spot_check", {"folder": run.folder, "points": 30})
    doubts = [
        "It is speckled. Set a minimum, and run a spot check before you quote it.",
        "It was moved. Run a spot check.",
    ]
    text = words(report(run, result={"doubts": doubts}))
    assert "Not finished: 0 of 30" in text and " ".join(doubts) in text
    check = SpotCheck.open(run.folder)
    for index, point in enumerate(check.points):
        check.answered(run.folder, index, "unchanged" if point.stratum else "changed")
    first = {**run.record["result"], "changed_hectares": 163.4}
    correction = {"summary": "One kind was left out.", "first": first, "first_threshold": 0}
    text = words(report(run, correction=correction))
    assert run_task("spot_check", {"folder": run.folder})["summary"] in text
    assert "(user's accuracy) 100%" in text
    assert "Set a minimum. It was moved. " in text and "un a spot check" not in text
    assert "One kind was left out. The automatic map showed 163.4 ha" in text


def test_after_a_correction_every_output_describes_the_same_map(clean_run, tmp_path):
    folder = shutil.copytree(clean_run.folder, tmp_path / "run")
    run_task("spot_check", {"folder": folder, "points": 30})
    threshold = float(np.nanquantile(read(clean_run.difference), 0.6))
    area = run_task("refine", {"folder": folder, "threshold": threshold})["changed_hectares"]
    assert area > 1.5 * clean_run.run.result.changed_hectares
    exported = run_task("export", {"folder": folder, "out": tmp_path / "p.csv"})
    assert exported["changed_hectares"] == pytest.approx(area)
    text = words(report(Result.open(folder)))
    assert all(part in text for part in (f"All change {area:,.1f} ha", "How the map was corrected"))
    run_task("refine", {"folder": folder, "out": tmp_path / "saved"})
    assert run_task("spot_check", {"folder": tmp_path / "saved"})["corrected_since"]
    run_task("refine", {"folder": folder, "reset": True})
    assert not run_task("spot_check", {"folder": folder})["corrected_since"]


def test_named_bands_are_shown_in_natural_colour(tmp_path, scene, detect):
    pre = gdal.Open(write(tmp_path / "bgr.tif", scene.optical[::-1]), gdal.GA_Update)
    for number, name in enumerate(("blue", "green", "red"), 1):
        pre.GetRasterBand(number).SetDescription(name)
    del pre
    page = detect(pre=tmp_path / "bgr.tif", report=True).path("report").read_text(encoding="utf-8")
    red, _, blue = list(pictures(page, tmp_path))[2].reshape(3, -1)
    likeness = np.corrcoef([red, blue, scene.optical[0].ravel()])[2]
    assert likeness[0] > likeness[1]


def test_without_its_images_or_any_change_a_run_still_has_a_report(tmp_path):
    run = run_with(tmp_path / "run", CHANGE * 0)
    answer = run_task("report", {"folder": run.folder})
    assert "does not exist" in answer["warnings"][0]
    text = words(report(run, result={"changed_pixels": 0, "changed_hectares": 0.0}))
    assert all(part in text for part in ("drawn without them", "no patches", "Not graded"))


def test_a_refused_or_cancelled_report_changes_nothing(run):
    before, stages = snapshot(run.folder), []
    with pytest.raises(InputError, match="one of the inputs"):
        run_task("report", {"folder": run.folder, "out": run.change, "overwrite": True})
    with pytest.raises(InputError, match="print it to PDF"):
        run_task("report", {"folder": run.folder, "out": run.folder / "report.PDF"})
    with pytest.raises(Cancelled):
        run_task(
            "report",
            {"folder": run.folder},
            lambda progress: stages.append(progress.stage),
            lambda: "Writing the report" in stages,
        )
    assert snapshot(run.folder) == before


@pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdftotext")),
    reason="printing needs chromium and poppler-utils",
)
def test_it_prints_on_a4_with_the_map_on_the_first_page(run, tmp_path):
    report(run)
    pdf, page = tmp_path / "report.pdf", (run.folder / "report.html").as_uri()
    flags = ["--headless", "--no-sandbox", "--disable-background-networking"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={pdf}"]
    subprocess.run(["chromium", *flags, page], check=True, capture_output=True, timeout=120)
    assert "(A4)" in subprocess.check_output(["pdfinfo", pdf], text=True)
    pages = subprocess.check_output(["pdftotext", pdf, "-"], text=True).split("\f")[:-1]
    assert all(text in pages[0] for text in ("200 m", "Flood", "Where", "How sure"))
    assert "Appendix" in pages[-1]
    assert len(pages) <= 4
