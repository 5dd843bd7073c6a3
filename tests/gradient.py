"""A dipping plane under v = surface + gradient * z, from the closed forms of circular rays."""

from dataclasses import dataclass

import numpy as np

from avoinv.synthetic.wavelets import ricker


@dataclass(frozen=True)
class PlaneUnderGradient:
    """It passes through (0, depth), and dips by `dip` degrees towards positive x."""

    surface: float
    gradient: float
    depth: float
    dip: float

    def reflection(self, midpoint, offset):
        """Traveltime, and the spreading L by stationary phase, for each midpoint."""
        sin, cos = np.sin(np.radians(self.dip)), np.cos(np.radians(self.dip))
        ends = np.asarray(midpoint, float) + np.c_[[-offset / 2, offset / 2]]

        def legs(along):
            x, z = along * cos, self.depth + along * sin
            speed = self.surface + self.gradient * z
            stretch = self.gradient**2 * ((x - ends) ** 2 + z**2) / (2 * self.surface * speed)
            return np.arccosh(1 + stretch) / self.gradient, speed

        along = ends.mean(axis=0) * cos - self.depth * sin
        for _ in range(12):  # Newton's method, for Fermat's point
            before, (time, speed), after = legs(along - 1)[0], legs(along), legs(along + 1)[0]
            bend = (before - 2 * time + after).sum(axis=0)
            along = along - (after - before).sum(axis=0) / (2 * bend)
        moment = self.surface * speed * np.sinh(self.gradient * time) / self.gradient  # ∫ v ds
        obliquity = np.sqrt(speed**-2 - ((after - before)[0] / 2) ** 2)
        green = self.surface * speed / moment.prod(axis=0)
        return time.sum(axis=0), np.sqrt(bend * (1 / moment).sum(axis=0)) / (obliquity * green)

    def section(self, time, midpoint, offset):
        """w(t - T) / L"""
        arrival, spreading = self.reflection(midpoint, offset)
        return ricker(time - arrival[:, None]) / spreading[:, None]
