"""Migration to zero offset."""
