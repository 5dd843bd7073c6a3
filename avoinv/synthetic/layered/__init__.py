"""Gathers over flat elastic layers."""
