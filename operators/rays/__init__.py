"""Traveltimes, angles and spreading along rays."""
