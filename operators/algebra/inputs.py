"""Checks of what a user hands to an operator, for slips that NumPy would let through."""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

SLOWEST = 30.0
"""No wave is this slow in m/s, and none is this fast in km/s."""
_LARGEST_SLOWNESS = 0.02  # s/m, which is 50 m/s


def unmasked(name: str, values: ArrayLike) -> NDArray[Any]:
    """`np.asarray`, which alone would uncover the masked values."""
    array = np.ma.asanyarray(values) if isinstance(values, list | tuple) else values
    if np.ma.is_masked(array):
        raise ValueError(
            f"{name} holds masked values, which would be used like "
            "any other: replace them, as with .filled(0)"
        )
    return np.asarray(array)


def real_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """As float64, unless that would lose a mask or an imaginary part."""
    array = unmasked(name, values)
    if np.iscomplexobj(array):
        raise ValueError(f"{name} must be real, not complex")
    return np.asarray(array, float)


def check_speed(speed: NDArray[Any], name: str = "velocities") -> None:
    """Refuse what is no velocity, and warn of one in another unit than m/s."""
    if not (np.isfinite(speed) & (speed > 0)).all():
        raise ValueError(f"{name} must be finite and positive")
    if speed.size and (fastest := speed.max()) < SLOWEST:
        unit = "slownesses in s/m" if fastest < _LARGEST_SLOWNESS else "km/s, or slownesses in s/km"
        warn(f"{name} must be in m/s, and the largest is {fastest:g}: these look like {unit}")


def warn(message: str) -> None:
    """Warn at the first line outside the package, so that each of the user's calls is named."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("avoinv."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
