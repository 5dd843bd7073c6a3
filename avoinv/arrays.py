"""Names for the array types that signatures use."""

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
