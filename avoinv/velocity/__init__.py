"""Rms velocity over time and position, from picks."""

from avoinv.velocity.field import VelocityField as VelocityField
from avoinv.velocity.functions import FASTEST as FASTEST
from avoinv.velocity.functions import SLOWEST as SLOWEST
from avoinv.velocity.functions import VelocityFunction as VelocityFunction
