"""Radon transforms of gathers."""
