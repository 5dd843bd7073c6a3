"""Absorption undone by damped least squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask, check_finite, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import Absorption
from avoinv.operators.absorption.pulses import damping
from avoinv.solvers import lsqr
from avoinv.steps.absorption.edges import fill_gaps, reach
from avoinv.steps.absorption.options import USUAL_GAIN_LIMIT, DeabsorbOptions
from avoinv.steps.avo.angle_gathers import muted
from avoinv.steps.shared.formulation import Formulation

_STEPS_PER_GAIN = 20  # of the solver: the condition number is twice the largest gain
_TOLERANCE = 1e-6


def deabsorb(
    traces: ArrayLike,
    time: ArrayLike,
    loss: ArrayLike,
    options: DeabsorbOptions = DeabsorbOptions(),
) -> Array:
    """`traces` (trace, time) with their absorption and dispersion undone, as float32.

    `loss` is t* = ∫ dt / Q in s, on (time) or (trace, time), as from `operators.absorption_time`.
    It already holds the water, so `options.water_time` is not used. Without a gain limit, that is
    40 dB. This is `Absorption(time, loss).inverse(limit)`, with mutes and the time outside the
    record taken as unknown. Mutes stay zero.
    """
    data, absorption = _checked(traces, time, loss, options)
    limit, axis = gain_limit_of(options), absorption.range[1]
    margin = reach(absorption.loss.max(), axis.step)
    ends = (0, 0), (margin, margin)
    longer, lost = np.pad(data, ends), np.pad(absorption.loss, ends, "edge")
    gap: Mask = np.pad(muted(data, 0), ends, constant_values=True)
    if limit:
        fill_gaps(longer, gap, lost, axis.step, limit)
    times = axis.coordinates[0] + axis.step * (np.arange(longer.shape[1]) - margin)
    absorption = Absorption(times, lost, reference_frequency=options.reference_frequency)
    restored = absorption.inverse(limit) @ longer
    return np.where(gap, np.float32(0), restored)[:, margin:-margin]


def gain_limit_of(options: DeabsorbOptions) -> float:
    """In dB."""
    return 0.0 if options.phase_only else options.gain_limit or USUAL_GAIN_LIMIT


@dataclass(frozen=True, eq=False, repr=False)
class DeabsorbFormulation(Formulation[Array]):
    """The model is what to add to `prior`, the traces with their phase corrected."""

    prior: Array

    def solve(self) -> Array:
        steps = int(_STEPS_PER_GAIN / max(2 * self.damp, 1e-3)) + _STEPS_PER_GAIN
        fit = lsqr(*self.weighted(), damp=self.damp, iterations=steps, rtol=_TOLERANCE)
        return self.result(fit.model)

    def result(self, model: ArrayLike) -> Array:
        return np.asarray(self.mask * (self.prior + self._checked(model)))


def deabsorb_formulation(
    traces: ArrayLike,
    time: ArrayLike,
    loss: ArrayLike,
    options: DeabsorbOptions = DeabsorbOptions(),
) -> DeabsorbFormulation:
    """The problem that `deabsorb` solves in one pass, for any solver.

    The operator is `Absorption`, and the data are what its `prior` leaves unexplained. `solve()`
    takes hundreds of iterations, and agrees with `deabsorb` to about 1 / Q.
    """
    if options.phase_only:
        raise InputError("--phase-only solves nothing: it is `Absorption(...).inverse(0)`")
    data, absorption = _checked(traces, time, loss, options)
    prior, live = absorption.inverse(0) @ data, ~muted(data, 0)
    known, damp = live.astype(np.float32), damping(gain_limit_of(options))
    return DeabsorbFormulation(absorption, data - absorption @ prior, known, known, damp, prior)


def _checked(
    traces: ArrayLike, time: ArrayLike, loss: ArrayLike, options: DeabsorbOptions
) -> tuple[Array, Absorption]:
    check_unmasked(traces=traces, time=time, loss=loss)
    data = np.asarray(traces, np.float32)
    if data.ndim != 2 or not data.size or np.shape(loss) not in (data.shape, data.shape[1:]):
        raise InputError(
            f"traces must be (trace, time), and the loss that or (time), not of shapes "
            f"{data.shape} and {np.shape(loss)}"
        )
    check_finite(data)
    try:
        table = np.broadcast_to(loss, data.shape)
        return data, Absorption(time, table, reference_frequency=options.reference_frequency)
    except ValueError as error:
        raise InputError(str(error)) from error
