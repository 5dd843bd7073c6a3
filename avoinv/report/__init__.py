"""Figures that show what a step did."""
