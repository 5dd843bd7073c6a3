"""AVO analysis of a file."""
