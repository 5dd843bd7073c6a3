"""Velocity picking."""
