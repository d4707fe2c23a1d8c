"""Making pairs to train on: real or generated ground, with events and disturbances planted."""
