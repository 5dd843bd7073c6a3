"""The background trend of the intercept-gradient crossplot, and departures from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, stdtrit

from avoinv.arrays import Array, Mask
from avoinv.steps.shared.statistics import robust_deviation

_SIGNIFICANT = 3.0  # standard errors
_FAINTEST = 0.02  # of a trace's strongest event
_CLASS_TWO = 0.2  # |intercept / gradient|: a ratio, as field amplitudes are not calibrated
_LEAST_SCATTER = 0.05  # of the median |intercept|, for data without noise


def cautious(error: Array, freedom: Array) -> Array:
    """A standard error, widened by Student's t where few degrees of freedom estimated it."""
    error = np.maximum(error, 0)  # an unknown one cannot rule anything out
    table = stdtrit(np.arange(1, 201), ndtr(_SIGNIFICANT)) / _SIGNIFICANT
    return np.asarray(error * table[np.clip(freedom, 1, 200).astype(int) - 1])


def events(
    intercept: Array, gradient: Array, intercept_error: Array, gradient_error: Array
) -> Mask:
    """Peaks, along the last axis, of the amplitude at 0° and 30° together, if above the noise.

    Elsewhere moveout stretch, and noise, which anticorrelates the two, would set the trend.
    """
    size, found = np.hypot(intercept, intercept + gradient / 4), np.zeros(intercept.shape, bool)
    before, here, after = size[..., :-2], size[..., 1:-1], size[..., 2:]
    found[..., 1:-1] = (here > before) & (here >= after)
    found &= size > _SIGNIFICANT * np.hypot(intercept_error, gradient_error / 4)
    return np.asarray(found & (size > _FAINTEST * (size * found).max(axis=-1, keepdims=True)))


@dataclass(frozen=True)
class Trend:
    """The line gradient = slope · intercept, and the background's standard deviation about it."""

    slope: float
    scatter: float

    @classmethod
    def fit(cls, intercept: Array, gradient: Array, slope: float | None = None) -> Self:
        """From `events`, by medians: each counts once, so bright spots cannot pull the line.

        Without events or a given slope it is -1, that of rocks with vs / vp = 0.5.
        """
        if not len(intercept):
            return cls(-1.0 if slope is None else slope, 0.0)
        if slope is None:
            direction = np.arctan2(gradient * np.copysign(1, intercept), np.abs(intercept))
            slope = float(np.tan(np.median(direction)))
        scatter = robust_deviation(cls(slope, 0).deviation(intercept, gradient))
        return cls(slope, float(max(scatter, _LEAST_SCATTER * np.median(np.abs(intercept)))))

    def deviation(self, intercept: Array, gradient: Array) -> Array:
        """Distance from the line: negative below it, where the top of a gas sand plots."""
        return np.asarray((gradient - self.slope * intercept) / np.hypot(1, self.slope))

    def classes(
        self, intercept: Array, gradient: Array, gradient_error: Array, threshold: float = 2.0
    ) -> Array:
        """AVO class 1 to 4 below the trend, and -1 to -4 for their mirror images, the bases.

        It is 0 within `threshold` times the scatter, or the sample's own error, of the trend.
        """
        deviation = self.deviation(intercept, gradient)
        side = -np.sign(deviation)
        a, b = side * intercept, side * gradient
        kind = np.select([np.abs(a) <= _CLASS_TWO * np.abs(b), a > 0, b < 0], [2, 1, 3], 4)
        noise = np.maximum(self.scatter, gradient_error / np.hypot(1, self.slope))
        return np.where(np.abs(deviation) > threshold * noise, side * kind, 0)
