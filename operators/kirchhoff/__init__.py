"""Kirchhoff modelling and migration."""
