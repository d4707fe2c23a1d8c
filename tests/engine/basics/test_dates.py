from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from comic_engine.basics.dates import acquisition_date, date_in_metadata, date_in_name

DAY = date(2021, 7, 13)


@pytest.mark.parametrize(
    "name",
    [
        "S2A_MSIL1C_20210713T032051_N0301_R032_T48LWP_20210714T054224.zip",
        "s1a-iw-grd-vv-20210713t055052-20210713t055117-038760-0492f1-001.tiff",
        "LC08_L2SP_098084_20210713_20210721_02_T1_SR_B4.TIF",
        "LC80980842021194LGN00_B4.TIF",
        "MOD09GA.A2021194.h18v04.061.2021196034512.hdf",
        "HLS.S30.T32ULB.2021194T103629.v2.0.B04.tif",
        "20210713_101530_23_2413_3B_AnalyticMS_SR.tif",
        "IMG_PHR1A_MS_20210713103015_ORT.jp2",
        "2021-07-13-00_00_2021-07-13-23_59_Sentinel-2_L2A.tiff",
        "river 2021.7.13",
        "Sigma0_VV_13Jul2021",
        "13 July 2021",
        "July 13, 2021",
        "ahr_13-07-2021",
        "ahr_07_13_2021",
    ],
)
def test_a_name_gives_the_day_of_acquisition(name):
    assert date_in_name(name) == DAY


@pytest.mark.parametrize(
    "name", ["pre", "2021", "03-04-2021", "20211345", "tile_5020210713", "20210230", "summary 12"]
)
def test_what_is_no_certain_date_gives_none(name):
    assert date_in_name(name) is None


@pytest.mark.parametrize(
    "metadata",
    [
        {"GENERATION_TIME": "2021-08-01T08:21:26Z", "PRODUCT_START_TIME": "2021-07-13T15:07:59Z"},
        {"DATE": "2022-01-01", "DATE_ACQUIRED": "2021-07-13"},
        {"acquisition time": "2021-07-13T10:00:00"},
        {"NC_GLOBAL#time_coverage_start": "20210713T000000Z"},
        {"first_line_time": "13-JUL-2021 05:50:52.1"},
        {"system:time_start": 1626170400000},
        {"ACQUISITION_DATE": "unknown", "SENSING_TIME": "2021:07:13 10:00:00"},
    ],
)
def test_metadata_gives_the_day_of_acquisition(metadata):
    assert date_in_metadata(metadata) == DAY


def test_metadata_beats_the_name_which_beats_a_products_folder():
    assert acquisition_date("2020-01-20.tif", {"DATE_ACQUIRED": "2021-07-13"}) == DAY
    assert acquisition_date("20210713.tif", {"TIFFTAG_DATETIME": "2024:01:20 10:00:00"}) == DAY
    assert acquisition_date(r"D:\S2A_MSIL2A_20210713T032051.SAFE\MTD_MSIL2A.xml") == DAY
    assert acquisition_date("/jobs/2024-01-20/pre.tif") is None


@given(st.dates(date(1972, 1, 1), date(2099, 12, 31)), st.sampled_from(["%Y%m%d", "%Y-%m-%d"]))
def test_any_day_is_read_back(day, form):
    assert date_in_name(f"scene_{day.strftime(form)}_v2.tif") == day
