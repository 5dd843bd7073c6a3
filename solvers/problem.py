"""What all solvers share: checked arguments, the stopping rule and the result."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .linear import as_linear, cast, for_vectors, gives_complex, is_complex, shape_on, unmasked
from .vectors import Array, norm, ratio, update

Callback: TypeAlias = Callable[[Array], object]
Check: TypeAlias = Callable[[Any], object]

_COUPLING = 1e-4  # the share of a slice's data that may come from others: far above rounding
_GOLDEN = 0.618034  # its multiples spread evenly over 0 to 1, and neighbours lie far apart


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer, and how it got there.

    The histories start at the starting point, so they hold `iterations + 1` rows. For a batch,
    each row has one value for each problem, and `converged` means that all have.
    """

    model: Array
    """In the shape of `op.H @ data`, and the precision of the data."""
    converged: bool
    reason: str
    """Why the solver stopped, in words."""
    misfit: Array
    """History of |A m - d|."""
    gradient: Array
    """History of the norm of the objective's gradient, relative to its norm at the prior."""

    @property
    def iterations(self) -> int:
        return len(self.misfit) - 1

    def __repr__(self) -> str:
        return f"<Solution of shape {self.model.shape}: {self.reason}>"


class Problem:
    """|A m - d|² + damp² |m - prior|², with every array as a vector of `vectors.py`.

    Vectors are complex if any of the arrays, the operator or a second operator `other` is.
    """

    def __init__(
        self,
        op: Any,
        data: ArrayLike,
        damp: ArrayLike,
        x0: ArrayLike | None,
        prior: ArrayLike | None,
        batch_axis: int | None,
        check: Check | None,
        other: Any = None,
    ) -> None:
        op, data = as_linear(op), unmasked("data", data)
        operators = [op] if other is None else [op, other]
        if check:
            for each in operators:
                check(each)
        self.complex_start = any(np.iscomplexobj(m) for m in (x0, prior) if m is not None)
        self.complex_model = self.complex_start or gives_complex(
            op, adjoint=True, given_complex=np.iscomplexobj(data)
        )
        """If not, the model's imaginary part stays zero, as for a real FFT, and is not returned."""
        widen = self.complex_start or any(map(is_complex, operators))
        self.dtype = np.result_type(data, np.complex64 if widen else np.float32)
        self.op = for_vectors(op, self.dtype)
        self.dims, self.dimsd = shape_on(op, 1), shape_on(op, 0)
        self._model_shape = (-1,) if data.ndim == 1 < len(self.dimsd) else self.dims
        self.batch_axis = batch_axis
        self._model_layout, self._data_layout = self._layout(self.dims), self._layout(self.dimsd)
        self.count = self._data_layout[1]
        if self._model_layout[1] != self.count:
            raise ValueError(
                f"batch_axis {batch_axis} has different lengths in the model {self.dims} "
                f"and the data {self.dimsd}"
            )
        self.data = self._vector("data", data, self.dimsd)
        self.prior = None if prior is None else self._vector("prior", prior, self.dims)
        self.x0 = None if x0 is None else self._vector("x0", x0, self.dims)
        if np.iscomplexobj(damp):
            raise ValueError(f"damp must be real, and is {damp!r}")
        self.damp = np.ravel(unmasked("damp", damp).astype(float))
        if self.damp.size not in (1, self.count) or not np.all(np.isfinite(self.damp)):
            raise ValueError(
                f"damp must be one finite number, or one for each problem, not {damp!r}"
            )
        if np.any(self.damp < 0):
            raise ValueError(f"damp must not be negative, and is {damp!r}")
        # An operator that knows its own structure spares the two passes of the probe.
        if self.count > 1 and not getattr(op, "keeps_apart", lambda _: False)(batch_axis):
            self._refuse_coupling()

    def forward(self, model: Array) -> Array:
        return cast(self.op.matvec(model.ravel()), self.dtype).reshape(self._data_layout)

    def adjoint(self, data: Array) -> Array:
        return cast(self.op.rmatvec(data.ravel()), self.dtype).reshape(self._model_layout)

    def start(self, x0: Array | None) -> tuple[Array, Array]:
        """New arrays m - prior and d - A m, for m = x0 or, without it, the prior."""
        first = self.prior if x0 is None else x0
        if first is None:
            return np.zeros(self._model_layout, self.dtype), self.data.copy()
        return first - (0 if self.prior is None else self.prior), self.data - self.forward(first)

    def descent(self, change: Array, residual: Array) -> Array:
        """Minus half the gradient: Aᵀ (d - A m) - damp² (m - prior)."""
        descent = self.adjoint(residual)
        if np.may_share_memory(descent, residual):  # PyLops' Identity returns its input
            descent = descent.copy()
        if self.damp.any():
            update(descent, change, -(self.damp**2))
        return descent

    def gradient_at_prior(self) -> Array:
        return norm(self.adjoint(self.start(None)[1]))

    def model(self, change: Array) -> Array:
        """prior + change, as a new array in the caller's shape."""
        model = np.reshape(change + (0 if self.prior is None else self.prior), self._model_shape)
        return model if self.complex_model else np.ascontiguousarray(model.real)

    def _refuse_coupling(self) -> None:
        """If A couples nothing, scaling each slice of a model scales the same slice of the data."""
        probe = np.random.default_rng(0).random(self._model_layout, np.float32) - np.float32(0.5)
        scale = (1 + np.arange(self.count)[:, None] * _GOLDEN % 1).astype(np.float32)
        probe = probe.astype(self.dtype) * (1 + 1j if self.dtype.kind == "c" else 1)
        expected = scale * self.forward(probe)
        if np.any(norm(self.forward(scale * probe) - expected) > _COUPLING * norm(expected)):
            raise ValueError(
                f"the operator couples the slices along batch_axis {self.batch_axis}, so they are "
                "not separate problems: leave batch_axis out"
            )

    def _layout(self, dims: tuple[int, ...]) -> tuple[int, int, int]:
        if self.batch_axis is None:
            return 1, 1, math.prod(dims)
        if not -len(dims) <= self.batch_axis < len(dims):
            raise ValueError(f"batch_axis {self.batch_axis} is not an axis of shape {dims}")
        axis = self.batch_axis % len(dims)
        return math.prod(dims[:axis]), dims[axis], math.prod(dims[axis + 1 :])

    def _vector(self, name: str, values: ArrayLike, dims: tuple[int, ...]) -> Array:
        array = unmasked(name, values)
        one_is_flat = 1 in (array.squeeze().ndim, len(dims))
        if array.shape != dims and not (one_is_flat and array.size == math.prod(dims)):
            raise ValueError(f"{name} has shape {array.shape}, but the operator needs {dims}")
        if not np.isfinite(array).all():
            bad = ~np.isfinite(array)
            raise ValueError(
                f"{name} holds {bad.sum()} NaN or infinite values, the first at index "
                f"{np.argwhere(bad)[0].tolist()}: give them zero weight and a finite value"
            )
        return np.ascontiguousarray(array, self.dtype).reshape(self._layout(dims))


class Monitor:
    """Keeps the histories, calls the callback and decides when each problem stops."""

    def __init__(
        self,
        problem: Problem,
        iterations: int,
        rtol: float,
        callback: Callback | None,
        gradient_at_prior: Callable[[], Array],
        *,
        always: bool = False,
    ) -> None:
        """The first gradient is the one at the prior, unless there is an x0, or `always`."""
        if iterations < 0 or not rtol >= 0:
            raise ValueError(f"iterations ({iterations}) and rtol ({rtol}) must not be negative")
        self._problem, self._limit, self._callback = problem, iterations, callback
        self._rtol = max(rtol, float(np.finfo(problem.dtype).eps))
        first_will_do = problem.x0 is None and not always
        self._reference = np.zeros(problem.count) if first_will_do else gradient_at_prior()
        self._misfits: list[Array] = []
        self._gradients: list[Array] = []
        self.active = np.ones(problem.count, bool)
        """Which problems still move. The others take steps of length zero."""

    def goes_on(self, change: Array, misfit: Array, gradient: Array) -> bool:
        """Record the present point, and say whether to take another step."""
        if not np.isfinite([misfit, gradient]).all():
            raise ValueError(
                f"the operator returned NaN or infinite values by iteration {len(self._misfits)}"
            )
        if not self._misfits:
            self._reference = np.where(self._reference > 0, self._reference, gradient)
        elif self._callback:
            self._callback(self._problem.model(change))
        relative = ratio(gradient, self._reference)
        if self._gradients:
            relative = np.where(self.active, relative, self._gradients[-1])
        self._misfits.append(misfit)
        self._gradients.append(relative)
        self.active &= relative > self._rtol
        return bool(self.active.any()) and len(self._misfits) <= self._limit

    def solution(self, change: Array) -> Solution:
        steps, worst = len(self._misfits) - 1, self._gradients[-1].max()
        converged = not self.active.any()
        reason = (
            f"converged: the gradient fell to {worst:.1e} in {steps} iterations"
            if converged
            else f"stopped at the limit of {steps} iterations, with the gradient at {worst:.1e}"
        )
        column = 0 if self._problem.batch_axis is None else slice(None)
        misfit, gradient = (np.array(h)[:, column] for h in (self._misfits, self._gradients))
        return Solution(self._problem.model(change), converged, reason, misfit, gradient)
