"""Seismic inverse problems in which amplitudes must survive."""

import importlib
from typing import TYPE_CHECKING

from avoinv.errors import InputError

if TYPE_CHECKING:
    from avoinv.geometry import Geometry
    from avoinv.io import read, read_velocity, read_well, write
    from avoinv.traces import Traces
    from avoinv.velocity import VelocityField

__all__ = [
    "Geometry",
    "InputError",
    "Traces",
    "VelocityField",
    "read",
    "read_velocity",
    "read_well",
    "write",
]

_MODULES = {"Geometry": "geometry", "Traces": "traces", "VelocityField": "velocity"}

if not TYPE_CHECKING:

    def __getattr__(name):
        """Import on first use, so that `avoinv --help` does not wait for NumPy and SciPy."""
        if name not in __all__:
            raise AttributeError(f"module 'avoinv' has no attribute {name!r}")
        return getattr(importlib.import_module(f"avoinv.{_MODULES.get(name, 'io')}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
