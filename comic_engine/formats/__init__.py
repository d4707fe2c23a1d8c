"""What is stored: record, model and styles, their validation, and changing a run in one step."""
