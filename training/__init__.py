"""Trains the default method's network. It is not shipped: `make train` runs it."""
