"""Reflection angles from two migrations of the same data (Bleistein's ratio, as Lumley uses it)."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from avoinv.arrays import Array

_QUIET = 1e-3  # of a gather's mean energy: below it, a reflector is taken as flat
_FAINT = 0.02  # of the energy at that time: below it, a class follows the others
_RANGE = 0.05, 1.5  # of the flat reflector's sin²: dip lowers it, and little raises it


def reflection_angles(image: Array, angle_sum: Array, flat: Array, window: int) -> Array:
    """Degrees on (class, column, sample), from angle_sum = sin²θ image fitted in short windows.

    `flat` holds the angles of flat reflectors. The ratio means nothing where the image is zero,
    as at a polarity reversal. So all classes first fit one factor on the flat sin², for the dip,
    and each class is then damped towards that.
    """

    def smooth(values: Array) -> Array:
        once = uniform_filter1d(values, window, mode="constant")
        return np.asarray(uniform_filter1d(once, window, mode="constant"))

    unit = 1 / np.maximum(np.abs(image).max(axis=(0, 2), keepdims=True), 1e-30)
    image, angle_sum = image * unit, angle_sum * unit
    energy, product = np.maximum(smooth(image * image), 0), smooth(image * angle_sum)
    sine2 = np.sin(np.radians(flat)) ** 2
    expected = (sine2 * energy).sum(axis=0)
    quiet = _QUIET * expected.mean(axis=-1, keepdims=True) + 1e-20
    prior = sine2 * np.clip((product.sum(axis=0) + quiet) / (expected + quiet), *_RANGE)
    damping = _FAINT * energy.mean(axis=0) + _QUIET * energy.mean(axis=(0, 2))[:, None] + 1e-20
    fitted = (product + damping * prior) / (energy + damping)
    fitted = np.clip(fitted, _RANGE[0] * sine2, np.minimum(_RANGE[1] * sine2, 1))
    return np.asarray(np.degrees(np.arcsin(np.sqrt(fitted))))
