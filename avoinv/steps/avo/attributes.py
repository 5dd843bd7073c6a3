"""AVO attributes of one gather."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import Fatti, Shuey
from avoinv.operators.simd.compiled import kernel
from avoinv.solvers import irls
from avoinv.steps.avo.error_budget import budgeted, with_smooth_errors
from avoinv.steps.avo.fitting import (
    REWEIGHTINGS,
    Fit,
    Weakening,
    appraised,
    basis_of,
    double,
    fit,
    shuey_basis,
    solve,
)
from avoinv.steps.avo.left_out import reasons
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.shared.formulation import Formulation

UNKNOWN_ERROR = -1.0
"""Of a fit through as many samples as it has terms, which leaves no scatter to measure."""

_SHUEY = "intercept", "gradient", "curvature"
_FATTI = "p_contrast", "s_contrast", "density_contrast"


def attribute_names(terms: int) -> list[str]:
    """The keys of `avo_attributes`."""
    errors = [f"{name}_error" for name in _SHUEY[:terms]]
    stacks = ["near", "far", "stack", "hci", "product", "fold", "left_out"]
    return [*_SHUEY[:terms], *errors, *_FATTI[:terms], *stacks]


def avo_attributes(
    amplitude: ArrayLike,
    angle: ArrayLike,
    options: AvoOptions = AvoOptions(),
    *,
    time: ArrayLike | None = None,
    cable: ArrayLike | None = None,
    gain_errors: ArrayLike | None = None,
) -> dict[str, Array]:
    """Each attribute against time, from a flat gather on (trace, time) and on its scale.

    `angle` is in degrees, on (trace, time) or (trace, 1), and NaN where a sample is muted.
    Where the live samples are too few, or their angles span less than `options.min_span`, the
    fit's values and errors are zero, and `left_out` says why. `fold` counts the live samples.

    Standard errors cover the scatter about the fit, and the errors that the options state. Those
    use `time` in s, and `cable`: each trace's place from -1 to 1, by default evenly in their order.
    They also cover `gain_errors`: independent relative errors on (error, trace, time).
    """
    return avo_formulation(
        amplitude, angle, options, time=time, cable=cable, gain_errors=gain_errors
    ).solve()


def avo_formulation(
    amplitude: ArrayLike,
    angle: ArrayLike,
    options: AvoOptions = AvoOptions(),
    *,
    time: ArrayLike | None = None,
    cable: ArrayLike | None = None,
    gain_errors: ArrayLike | None = None,
) -> Formulation[dict[str, Array]]:
    """The problem that `avo_attributes` solves.

    operator: `Shuey`, from (term, time) to (trace, time).
    data: the amplitudes.
    weights: 1, or 0 where a sample is muted, too wide in angle, or at a time that is left out.
    mask: 1 at the times that can be fitted.

    With an operator that couples times, such as one with a wavelet, the errors are NaN.
    """
    data, angle, live, left_out = _screened(amplitude, angle, options)
    fitted = left_out == 0
    shuey = Shuey(angle, terms=options.terms)
    axes = (
        None if axis is None else np.asarray(axis, float) for axis in (time, cable, gain_errors)
    )
    return _Avo(
        shuey, data, live & fitted, fitted, options.damp, options, angle, live, left_out, *axes
    )


def main_attributes(amplitude: Array, angle: Array, options: AvoOptions) -> dict[str, Array]:
    """Only the intercept, gradient, stack, hci and left_out of `avo_attributes`, for much less."""
    data, angle, live, left_out = _screened(amplitude, angle, options)
    basis, weights = shuey_basis(angle, options.terms), live & (left_out == 0)
    if options.robust:
        model, _, weights = fit(basis, data, weights, options.damp, robust=True)
    else:
        weights = weights.astype(float)
        model = solve(basis, data, weights, options.damp)[0]
    _, _, stack, hci, _ = _stacks(data, angle <= options.near_angle, live, weights)
    found = {"intercept": model[0], "gradient": model[1], "hci": hci * (left_out == 0)}
    return found | {"stack": stack, "left_out": left_out}


def _screened(
    amplitude: ArrayLike, angle: ArrayLike, options: AvoOptions
) -> tuple[Array, Array, Mask, Array]:
    """The amplitudes and angles, both zero where a sample is not live; those that are; left_out."""
    check_unmasked(amplitude=amplitude, angle=angle)
    data, angle = np.asarray(amplitude), np.abs(angle)
    if data.ndim != 2 or angle.shape not in (data.shape, (len(data), 1)):
        raise InputError(
            f"a gather of shape {data.shape} needs angles on (trace, time) or (trace, 1), "
            f"not of shape {angle.shape}"
        )
    live = (angle <= options.max_angle) & np.isfinite(data)
    left_out = reasons(data, np.broadcast_to(angle, data.shape), live, options)
    return np.where(live, data, 0), np.where(live, angle, 0), live, left_out


@dataclass(frozen=True, eq=False, repr=False)
class _Avo(Formulation[dict[str, Array]]):
    _options: AvoOptions
    _angle: Array
    _live: Mask
    _left_out: Array
    _time: Array | None
    _cable: Array | None
    _gain_errors: Array | None

    def solve(self) -> dict[str, Array]:
        robust = self._options.robust
        if (basis := basis_of(self.operator)) is not None:
            return self._attributes(fit(basis, self.data, self.weights, self.damp, robust))
        weakening = Weakening(self.weights != 0, self._options.terms)
        passes = robust * REWEIGHTINGS
        return self.result(
            irls(
                *self.weighted(), data_weights=weakening, damp=self.damp, reweightings=passes
            ).model
        )

    def result(self, model: ArrayLike) -> dict[str, Array]:
        terms, squared = self._checked(model), np.square(self.weights, dtype=float)
        if (basis := basis_of(self.operator)) is None:
            return self._attributes(Fit(terms, np.full(terms.shape, np.nan), squared))
        return self._attributes(appraised(basis, self.data, squared, self.damp, terms))

    def _attributes(self, shuey: Fit) -> dict[str, Array]:
        options, data, angle, live = self._options, self.data, self._angle, self._live
        fatti = Fatti(angle, terms=options.terms, vs_vp=options.vs_vp)
        contrasts = self.mask * solve(fatti.weights, data, shuey.weights, self.damp)[0]
        stated = budgeted(options) or self._gain_errors is not None
        if stated and (basis := basis_of(self.operator)) is not None:
            wider = with_smooth_errors(
                shuey, basis, angle, self._time, self._cable, options, self._gain_errors
            )
            shuey = shuey._replace(error=wider)
        exact = np.count_nonzero(shuey.weights, axis=0) == options.terms
        model, error = (
            self.mask * shuey.model,
            self.mask * np.where(exact, UNKNOWN_ERROR, shuey.error),
        )

        near, far, stack, hci, fold = _stacks(
            data, angle <= options.near_angle, live, shuey.weights
        )
        hci, product = self.mask[0] * hci, model[0] * model[1]
        values = *model, *error, *contrasts, near, far, stack, hci, product, fold, self._left_out
        return dict(zip(attribute_names(options.terms), values, strict=True))


def _stacks(data: Array, is_near: Mask, live: Mask, weights: Array) -> tuple[Array, ...]:
    """The near, far and full stacks, the hci and the fold, from the final `weights` of a fit."""
    sums, totals = np.zeros((2, 2, data.shape[1]))
    fold, unfitted = np.zeros(data.shape[1], int), ~weights.any(axis=0)
    # Stacks need no fit, so they use the live samples at the times that have none.
    is_near, also = np.ascontiguousarray(is_near), np.ascontiguousarray(live & unfitted)
    _add_up(double(data), double(weights), is_near, also, sums, totals, fold)
    near, far = sums / np.where(totals > 0, totals, 1)
    stack = sums.sum(axis=0) / np.where(fold > 0, totals.sum(axis=0), 1)
    return near, far, stack, (totals[1] > 0) * near * (near - far), fold


@kernel
def _add_up(
    data: Array, weights: Array, is_near: Mask, also: Mask, sums: Array, totals: Array, fold: Array
) -> None:
    for i in range(len(data)):
        for t in range(data.shape[1]):
            weight = weights[i, t] + also[i, t]
            near = weight * is_near[i, t]
            sums[0, t] += near * data[i, t]
            sums[1, t] += (weight - near) * data[i, t]
            totals[0, t] += near
            totals[1, t] += weight - near
            fold[t] += weight != 0
