"""The results panel: one part for each thing that is done with a run."""
