"""GDAL in and out: open, align, mask, scale, read by window, write."""
