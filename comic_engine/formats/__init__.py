"""What is stored: record, model and styles, their validation, and moving files into place."""
