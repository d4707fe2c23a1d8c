"""Small helpers that know nothing of change detection: paths, cores, packages, filters."""
