"""Seismic traces in memory."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, check_unmasked
from avoinv.errors import InputError
from avoinv.geometry import Geometry


@dataclass(frozen=True, eq=False, repr=False)
class Traces:
    """Samples (trace, sample), their `time` in s, and where they were recorded.

    `notes` says what was assumed in reading them. `data[indices]` selects traces. `polarity` is
    SEG-Y's code for a rise in pressure: 1 for a negative number, 2 for positive, 0 for unknown.
    """

    traces: Array
    time: Array
    geometry: Geometry
    notes: tuple[str, ...] = ()
    polarity: int = 0

    def __post_init__(self) -> None:
        check_unmasked(traces=self.traces, time=self.time)
        if np.shape(self.traces) != (len(self.geometry), len(self.time)):
            raise InputError(
                f"samples of shape {np.shape(self.traces)} do not match a geometry of "
                f"{len(self.geometry)} traces and {len(self.time)} times"
            )

    @property
    def offset(self) -> Array:
        """Full offset in m, with its sign."""
        return self.geometry.offset

    def __len__(self) -> int:
        return len(self.geometry)

    def __getitem__(self, traces: ArrayLike | slice) -> Self:
        index = traces if isinstance(traces, slice) else np.atleast_1d(traces)
        return replace(self, traces=self.traces[index], geometry=self.geometry[index])

    def __repr__(self) -> str:
        return f"<Traces: {len(self)} x {len(self.time)}, {self.time[0]:g} to {self.time[-1]:g} s>"
