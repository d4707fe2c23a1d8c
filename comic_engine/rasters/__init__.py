"""Images and maps in and out through GDAL, window by window."""
