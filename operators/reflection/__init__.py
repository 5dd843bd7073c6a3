"""Reflectivity against angle."""
