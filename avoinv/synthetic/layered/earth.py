"""A stack of flat elastic layers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.velocity import VelocityField


class LayeredEarth:
    """Flat isotropic layers over a half-space, from the surface down.

    `thickness` (m) has a value for each layer. `vp`, `vs` (m/s) and `density` (kg/m³) have one
    more, for the half-space. A layer with `vs` of zero is a fluid.
    """

    def __init__(
        self, thickness: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike
    ) -> None:
        columns = [np.array(values, float, ndmin=1) for values in (thickness, vp, vs, density)]
        self.thickness, self.vp, self.vs, self.density = columns
        count = self.thickness.size
        if not count or [c.shape for c in columns] != [(count,)] + 3 * [(count + 1,)]:
            raise InputError(
                "an earth needs one or more thicknesses, and one more vp, vs and density for the "
                f"half-space: got shapes {', '.join(str(c.shape) for c in columns)}"
            )
        for rule, holds in {
            "a positive thickness": (self.thickness > 0) & (self.thickness < np.inf),
            "vp from 100 to 15000 m/s": (self.vp >= 100) & (self.vp <= 15000),
            "vs from 0 to 0.866 of vp": (self.vs >= 0) & (4 * self.vs**2 < 3 * self.vp**2),
            "a density from 100 to 20000 kg/m³": (self.density >= 100) & (self.density <= 20000),
        }.items():
            if not holds.all():
                raise InputError(f"layer {np.argmin(holds)} (the top one is 0) must have {rule}")

    @property
    def depth(self) -> Array:
        """Of each interface, in m."""
        return np.cumsum(self.thickness)

    @property
    def time(self) -> Array:
        """Two-way vertical P time to each interface, in s."""
        return np.cumsum(2 * self.thickness / self.vp[:-1])

    def velocity(self, time: ArrayLike) -> VelocityField:
        """The true rms velocity, picked at these two-way times (s)."""
        time = np.maximum(np.asarray(time, float), 1e-9)
        edges = np.r_[0, self.time, self.time[-1] + np.max(time)]
        integral = np.r_[0, np.cumsum(self.vp**2 * np.diff(edges))]
        return VelocityField(np.round(time, 8), np.sqrt(np.interp(time, edges, integral) / time))

    def above(self, time: float) -> LayeredEarth:
        """Without the interfaces, but for the first, that cannot be heard by this time (s)."""
        count = max(int(np.searchsorted(self.time, time)), 1)
        media = (values[: count + 1] for values in (self.vp, self.vs, self.density))
        return LayeredEarth(self.thickness[:count], *media)

    def __repr__(self) -> str:
        return f"<LayeredEarth: {len(self.thickness)} layers to {self.depth[-1]:g} m>"
