"""A driver for each step, which takes it from files to files."""
