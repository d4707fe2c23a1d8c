"""Opening a pair as a run would, without the cost of fitting."""

from comic_engine import Options
from comic_engine.rasters.scene import lay_out, open_scene


def opened(pre, post, **options):
    options = Options(**options)
    return open_scene(lay_out(pre, post, options), options, lambda: None, 1)
