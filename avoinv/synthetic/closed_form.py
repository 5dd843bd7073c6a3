"""Reflections known in closed form, which share no code with the operators that they check."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.velocity import VelocityField


def plane_path(distance: ArrayLike, dip: float, offset: ArrayLike) -> Array:
    """The ray's length in m at constant velocity, to a plane `distance` from the midpoint along
    its normal, which dips by `dip` degrees. It is also the spreading L."""
    return np.asarray(
        np.hypot(np.multiply(2, distance), np.cos(np.radians(dip)) * np.array(offset))
    )


@dataclass(frozen=True)
class LinearGradient:
    """v = surface + gradient * depth, in m/s and 1/s. Its rays are arcs of circles."""

    surface: float
    gradient: float

    def velocity_field(self, end: float) -> VelocityField:
        """Rms velocity down to `end` seconds."""
        time = np.arange(0, end + 0.02, 0.02)
        growth = self.gradient * np.maximum(time, 1e-9)
        return VelocityField(time, self.surface * np.sqrt(np.expm1(growth) / growth))

    def reflection(self, vertical_time: float, angle: ArrayLike) -> tuple[Array, Array, Array]:
        """Offset, traveltime and spreading of a flat reflector, at incidence angles above 0°."""
        ratio, incidence = np.exp(self.gradient * vertical_time / 2), np.radians(angle)
        sine = np.sin(incidence) / ratio
        top, bottom = np.sqrt(1 - sine**2), np.cos(incidence)
        offset = 2 * self.surface * (top - bottom) / (sine * self.gradient)
        traveltime = 2 / self.gradient * np.log(ratio * (1 + top) / (1 + bottom))
        return offset, traveltime, offset / sine * np.sqrt(top / bottom)
