"""What the modellers share: the axes of a gather, its ghosts, and the spectrum of its wavelet."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators import Axis
from avoinv.synthetic.layered.earth import LayeredEarth

Wavelet: TypeAlias = Callable[[Array], Array]
"""A smooth pulse as a function of time in s, that dies out within 2 s of time zero."""


class Window:
    """A periodic time axis that holds the record: twice as dense, padded, and from time zero."""

    def __init__(self, time: ArrayLike, wavelet: Wavelet) -> None:
        try:
            record = Axis("time", time, "s")
            self.step = record.step / 2
        except ValueError as error:
            raise InputError(str(error)) from error
        start = float(record.coordinates[0])
        if start < 0:
            raise InputError(f"a synthetic cannot start before the shot, at {start:g} s")
        lag = np.arange(-2, 2, self.step)
        size = np.abs(wavelet(lag))
        if not (size.max() > 0 and max(size[0], size[-1]) < 1e-7 * size.max()):
            raise InputError("the wavelet must be a pulse that dies out within 2 s of time zero")
        half_length = float(np.abs(lag[size > 1e-7 * size.max()]).max())

        self.last_arrival = float(record.coordinates[-1]) + half_length
        """Nothing that arrives later reaches into the record."""
        count = int(1.4 * (self.last_arrival + half_length) / self.step)
        count = scipy.fft.next_fast_len(count, real=True)
        skipped = int(start / self.step)
        self.time = start + self.step * (np.arange(count) - skipped)
        self.period = count * self.step
        self.omega = 2 * np.pi * scipy.fft.rfftfreq(count, self.step)
        self.record = slice(skipped, skipped + 2 * len(record), 2)
        self._lag = scipy.fft.fftfreq(count) * self.period
        self._pulse = wavelet(self._lag)
        amplitude = np.abs(self.spectrum())
        if amplitude[count // 4 :].max() > 0.05 * amplitude.max():
            raise InputError(
                f"the wavelet is aliased at a sample interval of {1000 * record.step:g} ms: "
                "lower its frequency, or sample more finely"
            )

    def spectrum(self, damping: float = 0.0) -> Array:
        """Of the wavelet times exp(-damping t), at `omega`."""
        return np.asarray(scipy.fft.rfft(self._pulse * np.exp(-damping * self._lag)))


def distances(offset: ArrayLike) -> Array:
    """Offsets without their signs."""
    distance = np.abs(np.array(offset, float, ndmin=1))
    if distance.ndim != 1 or not distance.size or not np.isfinite(distance).all():
        raise InputError("offsets must be a 1-D array of one or more finite values")
    return np.asarray(distance)


def ghosts(
    earth: LayeredEarth, source_depth: float, receiver_depth: float
) -> list[tuple[int, float]]:
    """The sign of each copy of an arrival, and its extra vertical path in m."""
    copies = [(1, 0.0)]
    for name, depth in ("source", source_depth), ("receiver", receiver_depth):
        if not 0 <= depth <= earth.thickness[0] - 1:
            raise InputError(
                f"the {name} depth is {depth:g} m, and must be from 0 to 1 m above the seabed, "
                f"which is at {earth.thickness[0]:g} m"
            )
        if depth:
            copies = [(sign * s, path - s * depth) for sign, path in copies for s in (1, -1)]
    return copies
