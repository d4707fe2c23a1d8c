"""Runs of the default method on evidence that is given, so that they do not hang on its weights."""

from unittest import mock

import numpy as np

import comic_engine
from comic_engine import Options
from comic_engine.methods.adaptive import Adaptive
from comic_engine.methods.interface import Covers, Evidence
from comic_engine.tools.example_scene import generate
from tests.support.scenes import write_pair

SIZE = 96
FLOOD, FAINT, RIVER = np.s_[:30, :30], np.s_[:10, 40:60], np.s_[:, 80:86]
#: Before. It lies over a part of the flood, and over the pool.
CLOUD, POOL = np.s_[20:70, :40], np.s_[50:60, 10:20]


def mask(*parts):
    marked = np.zeros((SIZE, SIZE), bool)
    for part in parts:
        marked[part] = True
    return marked


HIDDEN = mask(CLOUD) & ~mask(FLOOD, POOL)


def detect_with(pair, out, odds, cloud=(), water=((), ()), progress=None, **options):
    covers = Covers(
        np.array([mask(*cloud), mask()]), np.array([8.0 * mask(*parts) - 4 for parts in water])
    )
    evidence = Evidence(*[odds.astype(np.float32)] * 2, covers.hidden[0], covers)
    with mock.patch.object(Adaptive, "score", lambda *_: evidence):
        return comic_engine.detect(*pair, out, Options(**options), progress=progress)


def detect_flood(folder, **options):
    odds = np.select([mask(FLOOD), mask(FAINT)], [4, -1], -5)
    water = [RIVER], [RIVER, FLOOD, POOL]
    pair = write_pair(folder, generate(SIZE))
    return detect_with(pair, folder / "run", odds, [CLOUD], water, **options)


def scored_as(odds):
    """Makes the default method answer with these log-odds, and find no cloud or water."""
    both = (2, *odds.shape)
    covers = Covers(np.zeros(both, bool), np.full(both, -4.0))
    evidence = Evidence(*[odds.astype(np.float32)] * 2, covers.hidden[0], covers)
    return mock.patch.object(Adaptive, "score", lambda *_: evidence)
