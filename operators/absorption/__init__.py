"""Absorption at constant Q: the loss along each ray, and the filter that it makes."""
