"""Pixels cross between NumPy and any version of GDAL."""

import numpy as np
from osgeo import gdal

from comic_engine.grids.arrays import read_bands, write_bands
from comic_engine.grids.grid import Grid


def test_bands_of_different_types_are_read_in_one_that_holds_both(monkeypatch):
    monkeypatch.delattr(gdal, "DataTypeUnion", raising=False)
    dataset = Grid(1, 2).frame(1, gdal.GDT_UInt16)
    dataset.AddBand(gdal.GDT_Int16)
    write_bands(dataset, np.array([[[65535, 1]], [[-5, 2]]], np.int32))
    assert read_bands(dataset).tolist() == [[[65535, 1]], [[-5, 2]]]


def test_64_bit_integers_are_written_where_gdal_has_none(monkeypatch):
    by_name = gdal.GetDataTypeByName
    monkeypatch.setattr(gdal, "GetDataTypeByName", lambda n: 0 if "int64" in n else by_name(n))
    dataset = Grid(1, 2).frame(1, gdal.GDT_Int32)
    write_bands(dataset, np.array([[-7, 2**30]], np.int64))
    assert read_bands(dataset).tolist() == [[[-7, 2**30]]]


def test_a_gdal_with_signed_bytes_is_not_asked_about_them(monkeypatch):
    asked = []
    monkeypatch.setattr(gdal, "GDT_Int8", 14, raising=False)
    monkeypatch.setattr(gdal.Band, "GetMetadataItem", lambda _, *key: asked.append(key))
    assert read_bands(Grid(1, 1).frame(1, gdal.GDT_Byte)).dtype == np.uint8
    assert not asked
