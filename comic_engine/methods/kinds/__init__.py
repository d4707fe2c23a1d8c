"""The kinds of change, as named classes or as groups of alike ground; learning from examples."""
