"""Pickling the numbers of a regular grid in almost no room."""

import zlib
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np


class _Packed(NamedTuple):
    shape: tuple[int, ...]
    dtype: str
    steps: bytes


class PicklesSmall:
    """Pickles arrays of whole hundredths as compressed steps, and drops cached properties."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: _packed(value)
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _unpacked(value) for name, value in state.items()})


def _packed(value: Any) -> Any:
    if not isinstance(value, np.ndarray) or not np.all(np.abs(value) < 1e13):
        return value
    hundredths = np.rint(100.0 * value)
    if not np.array_equal(hundredths / 100, value):
        return value
    steps = np.diff(hundredths.T.astype(np.int64).ravel(), prepend=0)
    return _Packed(value.T.shape, value.dtype.str, zlib.compress(steps.tobytes()))


def _unpacked(value: Any) -> Any:
    if not isinstance(value, _Packed):
        return value
    steps = np.frombuffer(zlib.decompress(value.steps), np.int64)
    return (np.cumsum(steps) / 100).reshape(value.shape).T.astype(value.dtype)
