"""For files in which many detections read the same pixels, each from another form of file."""

import hashlib
import pickle
from dataclasses import replace

from comic_engine.methods.adaptive import Adaptive
from comic_engine.methods.kinds.sorter import Sorter

_FITTED = {}


def share_fits(monkeypatch):
    """Fit only once on input that is the same to the last bit. All else in a run is done anew."""
    fit_detector, fit_sorter = Adaptive.fit, Sorter.fit

    def detector(sample, options, report):
        # These two have already done their work on the sample.
        settings = replace(options, exclude=None, post_nodata=None)
        return _once((sample, settings), lambda: fit_detector(sample, options, report))

    monkeypatch.setattr(Adaptive, "fit", detector)
    monkeypatch.setattr(Sorter, "fit", lambda *given: _once(given, lambda: fit_sorter(*given)))


def _once(given, fit):
    key = hashlib.sha256(pickle.dumps(given)).digest()
    if key not in _FITTED:
        _FITTED[key] = fit()
    return _FITTED[key]
