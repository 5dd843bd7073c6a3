"""The base class of the plain twins that stand beside the tuned operators."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from .axes import Array
from .base import Operator


class Twin(Operator):
    """A tuned operator written again for reading: one loop serves the forward and the adjoint.

    `op.plain()` gives it. It is the same matrix on the same axes, up to rounding, and far slower.
    """

    @abstractmethod
    def sweep(self, adjoint: bool, model: Array, data: Array) -> None:
        """Add A model to `data` or, for the adjoint, Aᵀ data to `model`."""

    def apply_forward(self, model: Array) -> Array:
        data = np.zeros(self.dimsd)
        self.sweep(False, model, data)
        return data

    def apply_adjoint(self, data: Array) -> Array:
        model = np.zeros(self.dims)
        self.sweep(True, model, data)
        return model
