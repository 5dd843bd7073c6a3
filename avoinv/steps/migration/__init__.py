"""Prestack Kirchhoff migration."""
