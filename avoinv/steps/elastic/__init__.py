"""Elastic properties and their uncertainty, by linear Gaussian inversion."""
