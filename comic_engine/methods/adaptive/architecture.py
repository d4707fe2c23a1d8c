"""The sizes of the network, which its NumPy and torch forms share."""

from .regression import CLASSES

#: Channels at half resolution on the way down and up, and at quarter and eighth resolution.
HALF_IN, HALF_OUT, WIDTH = 24, 16, 32
#: Channels that describe the scene, that are averaged over classes, and that digest the averages.
SCENE, SUMMARY, DIGEST = 32, 16, 64
#: How many times the features are averaged over the scene and handed back to their pixels.
ROUNDS = 3
DILATIONS = (1, 2)
#: Pairs of a before and an after class.
CELLS = CLASSES * CLASSES
#: A class's average is drawn to the scene's as if it held this much more of the scene.
SHRINKAGE = 2e-3
#: Windows start at multiples of this, so that the coarser grids line up between them.
STRIDE = 8
