"""Seismic inverse problems in which amplitudes must survive."""

from typing import TYPE_CHECKING

from avoinv.errors import InputError
from avoinv.lazy import on_first_use
from avoinv.release import VERSION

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
__version__ = VERSION

if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__)
