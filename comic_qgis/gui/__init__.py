"""The dialog, the results dock and the options page."""
