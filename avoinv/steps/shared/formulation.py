"""The least-squares problem of a step, open to change."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import Operator, as_operator, diagonal

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False, repr=False)
class Formulation(ABC, Generic[Result]):
    """Minimise |weights · (operator @ m - data)|² + damp² |m|², and use mask · m.

    A step is `solve()` of its formulation. To try another, change a factor with
    `dataclasses.replace`. Then call `solve()`, which reweights as the step does, or give
    `weighted()` to any solver and its model to `result`.

    `weights` broadcasts over the data and `mask` over the model. A new operator must take and give
    arrays of the same shapes as the old one.
    """

    operator: Operator
    data: Array
    weights: Array
    mask: Array
    damp: float

    def __post_init__(self) -> None:
        check_unmasked(data=self.data, weights=self.weights, mask=self.mask)
        object.__setattr__(self, "operator", as_operator(self.operator))
        model, data = self.operator.dims, self.operator.dimsd
        if np.shape(self.data) != data:
            raise InputError(
                f"the operator gives shape {data}, and the data have {np.shape(self.data)}"
            )
        for name, shape in ("weights", data), ("mask", model):
            try:
                object.__setattr__(self, name, np.broadcast_to(getattr(self, name), shape))
            except ValueError:
                found = np.shape(getattr(self, name))
                raise InputError(f"the {name} must suit shape {shape}, not have {found}") from None

    def weighted(self) -> tuple[Operator, Array]:
        """W A and W d: the first two arguments of any solver."""
        weights = diagonal(self.weights, self.operator.range, name="W")
        return weights @ self.operator, self.weights * self.data

    @abstractmethod
    def solve(self) -> Result:
        """What the step returns, from its own solver on these factors."""

    @abstractmethod
    def result(self, model: ArrayLike) -> Result:
        """What the step would return if it had found this model."""

    def _checked(self, model: ArrayLike) -> Array:
        values, shape = np.asarray(model), self.operator.dims
        if values.shape not in (shape, (self.operator.shape[1],)):
            raise InputError(f"the model must have shape {shape}, not {values.shape}")
        return values.reshape(shape)

    def __repr__(self) -> str:
        return f"<Formulation with {self.operator!r} and damp {self.damp:g}>"
