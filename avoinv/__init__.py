"""Seismic inverse problems in which amplitudes must survive."""

from avoinv.errors import InputError
from avoinv.velocity import VelocityField

__all__ = ["InputError", "VelocityField"]
