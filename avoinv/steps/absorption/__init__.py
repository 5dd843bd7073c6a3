"""Undoing absorption, and estimating its Q."""
