"""The methods, and the mathematics that only they use. They take and return arrays."""
