"""What an analyst does with a result: adjust, measure, inspect and hand on."""
