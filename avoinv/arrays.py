"""Names for the array types that signatures use, and checks of the arrays that users give."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from avoinv.errors import InputError

Array: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


def check_finite(traces: Array) -> None:
    """A sum over traces would spread one bad sample over the whole result."""
    if not np.isfinite(traces).all():
        raise InputError("the traces hold NaN or infinite samples: set those traces to zero")


def check_unmasked(**arrays: object) -> None:
    """Refuse masked or complex values, by the argument's name. Call it before any conversion.

    NumPy's conversions uncover a mask and drop an imaginary part. Anything that is not an array,
    or a list of them, passes.
    """
    for name, values in arrays.items():
        for part in values if isinstance(values, list | tuple) else [values]:
            if np.ma.is_masked(part):
                raise InputError(
                    f"{name} holds masked values, which would be used like any other: leave them "
                    "out, or use .filled(0) on traces, where zeros count as missing"
                )
            if isinstance(part, np.ndarray) and np.iscomplexobj(part):
                raise InputError(f"{name} must be real, not complex")
