"""The kinds of change as a run presents them: their list, names, areas and thumbnails."""
