"""The runs in the project: their layers, their corrections, and which one is being worked on."""
