"""Dip moveout."""
