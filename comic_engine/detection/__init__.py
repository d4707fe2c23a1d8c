"""One run: fit, score the windows on threads or Dask, resume, and publish."""
