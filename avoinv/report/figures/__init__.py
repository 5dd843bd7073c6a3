"""A figure for each step."""
