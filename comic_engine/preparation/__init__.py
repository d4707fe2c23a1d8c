"""From a scene to a clean sample: sites, radiometry and registration."""
