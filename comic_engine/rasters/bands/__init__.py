"""Judging an image's bands and masks: which are imagery, and which pixels are valid."""
