"""Velocity picks that say how far they can be trusted."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.velocity import VelocityField

TRUSTED = 0.5
"""The least confidence of a trusted pick."""


class RatedPicks(VelocityField):
    """A velocity field whose picks each have a `confidence` and an `uncertainty`.

    The confidence, from 0 to 1, is that the pick follows primaries. The uncertainty is its
    standard error in m/s if it does. Both are interpolated as the velocity is.
    """

    def __init__(
        self,
        time: ArrayLike,
        velocity: ArrayLike,
        cdp: ArrayLike | None = None,
        *,
        confidence: ArrayLike,
        uncertainty: ArrayLike,
    ) -> None:
        super().__init__(time, velocity, cdp)
        places = np.zeros(np.size(time)) if cdp is None else np.ravel(cdp)
        picks, order = np.unique(np.c_[places, np.ravel(time)], axis=0, return_index=True)
        self._times, self._starts = picks[:, 1], np.flatnonzero(np.diff(picks[:, 0])) + 1
        self._qualities = {
            "confidence": np.asarray(confidence, float)[order],
            "uncertainty": np.asarray(uncertainty, float)[order],
        }
        if not ((self._qualities["confidence"] >= 0) & (self._qualities["confidence"] <= 1)).all():
            raise InputError("a pick's confidence must be from 0 to 1")

    def table(self) -> dict[str, Array]:
        """The columns of `picks`, and then `confidence` and `uncertainty`."""
        return self.picks() | self._qualities

    def confidence(self, time: ArrayLike, cdp: ArrayLike | None = None) -> Array:
        return self._quality("confidence", time, cdp)

    def uncertainty(self, time: ArrayLike, cdp: ArrayLike | None = None) -> Array:
        return self._quality("uncertainty", time, cdp)

    def _quality(self, name: str, time: ArrayLike, cdp: ArrayLike | None) -> Array:
        shape = self.rms(time, cdp).shape  # which also refuses a missing or misplaced CDP
        blend = self._blend(np.ravel(np.asarray(0 if cdp is None else cdp, float)))
        needed, row = np.unique(blend.places, return_inverse=True)
        times, values = (np.split(c, self._starts) for c in (self._times, self._qualities[name]))
        table = np.array([np.interp(np.ravel(time), times[k], values[k]) for k in needed])
        weighted = table[row.reshape(blend.places.shape)] * blend.weights[..., None]
        return np.asarray(weighted.sum(1).reshape(shape))


def joined(functions: Mapping[int, RatedPicks]) -> RatedPicks:
    """One field from a function at each CDP."""
    tables = [function.table() for function in functions.values()]
    names = "time", "velocity", "confidence", "uncertainty"
    columns = {name: np.concatenate([table[name] for table in tables]) for name in names}
    return RatedPicks(**columns, cdp=np.repeat(list(functions), [len(t["time"]) for t in tables]))
