"""Least-squares solvers for any linear operator."""
