"""Radon demultiple: invert for a scan, mask the multiples, model them and subtract."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators import HyperbolicRadon, ParabolicRadon
from avoinv.operators.radon.transforms import Radon
from avoinv.solvers import cgls
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.multiples.sparse_scan import sparse_scan
from avoinv.steps.shared.formulation import Formulation
from avoinv.steps.shared.gathers import (
    as_lanes,
    decay_gain,
    first_reflection,
    from_lanes,
    scan_velocities,
    spread_length,
    unmuted,
    without_spikes,
)
from avoinv.velocity import FASTEST, SLOWEST, VelocityField

_MOVEOUT_STEP = 2.6  # samples on the far trace, from one curve of the scan to the next
_RESOLVED = 0.02  # s on the far trace: curves that are closer cannot be told apart


@dataclass(frozen=True, eq=False)
class Separation:
    """Gathers split in two. All but `curves` have a first axis of gathers if the input had one."""

    curves: Array
    """The scan's velocities in m/s, or its residual moveouts in s."""
    primaries: Array
    """The input less the multiples, so whatever the scan did not fit stays here."""
    multiples: Array
    scan: Array
    """(curve, time): the mean amplitude of each event across offsets, times the fit's gain."""
    mask: Array
    """(curve, time): 1 for multiples and 0 for primaries."""
    misfit: Array
    """|H m - G d| / |G d| after each pass, or L2 iteration, from 1. NaN for too few traces."""


def demultiple(
    gathers: ArrayLike,
    time: ArrayLike,
    offset: ArrayLike,
    velocity: ArrayLike | VelocityField | None = None,
    options: DemultipleOptions = DemultipleOptions(),
) -> Separation:
    """Subtract the events that are slower than the primaries.

        m = argmin |H m - G d|²        multiples = G⁻¹ H (mask m)        G = tᵖ

    `gathers` is (offset, time), or (gather, offset, time) for gathers with the same offsets (m).
    `velocity` is the primaries' rms velocity in m/s at each time, for all gathers or for each,
    or a field that is the same at every CDP. Moveout-corrected gathers need none.

    The gain is undone, so amplitudes keep their scale. Dead traces and mute zones are left out of
    the fit and stay zero. A trace with a spike is left out of the fit too.
    A gather's result does not depend on the others.
    """
    return demultiple_formulation(gathers, time, offset, velocity, options).solve()


def demultiple_formulation(
    gathers: ArrayLike,
    time: ArrayLike,
    offset: ArrayLike,
    velocity: ArrayLike | VelocityField | None = None,
    options: DemultipleOptions = DemultipleOptions(),
) -> Formulation[Separation]:
    """The problem that `demultiple` solves. Its arrays have a last axis of gathers, even for one.

    operator: the Radon transform H. For the sparse method its scan has two terms, the second for
        each event's AVO gradient.
    data: G d, on (offset, time, gather).
    weights: 0 in mute zones, dead traces and traces with a spike, and otherwise 1.
    mask: the share of each cell of the scan that is multiple.
    damp: zero. The sparse method adds its own damping, which changes from pass to pass.
    """
    recorded, time, offset = as_lanes(gathers, time, offset)
    if isinstance(velocity, VelocityField):
        velocity = velocity.rms(time)
    data = without_spikes(recorded, offset)
    enough = data.any(1).sum(0) >= options.min_traces
    live = unmuted(data) & enough
    gain = decay_gain(data, time, offset) / np.where(enough, np.abs(data).max(axis=(0, 1)), 1)
    data = data * gain * live

    radon, mask = _scan_and_mask(data, time, offset, velocity, options)
    curves = radon.domain[0].coordinates
    if options.method != "l2":
        # The second term has about zero mean and unit variance over an even spread.
        radon = radon.with_gradient(3.7 * (offset / spread_length(offset)) ** 2 - 1.15)
    return _Demultiple(
        radon, data, live, mask, 0.0, options, curves, recorded, gain, np.ndim(gathers) == 2
    )


@dataclass(frozen=True, eq=False, repr=False)
class _Demultiple(Formulation[Separation]):
    _options: DemultipleOptions
    _curves: Array
    _recorded: Array
    _gain: Array
    _single: bool

    def solve(self) -> Separation:
        options = self._options
        if options.method == "l2":
            fit = cgls(
                *self.weighted(), damp=self.damp, iterations=options.iterations or 25, batch_axis=-1
            )
            return self._separation(fit.model, fit.misfit)
        return self._separation(*sparse_scan(self, options.passes, options.iterations or 7))

    def result(self, model: ArrayLike) -> Separation:
        scan, (operator, data) = self._checked(model), self.weighted()
        misfit = [np.linalg.norm(d, axis=(0, 1)) for d in (data, data - operator @ scan)]
        return self._separation(scan, np.array(misfit))

    def _separation(self, scan: Array, misfit: Array) -> Separation:
        multiples = unmuted(self._recorded) * (self.operator @ (self.mask * scan)) / self._gain
        misfit = misfit / np.where(self.weights.any(axis=(0, 1)), misfit[0], np.nan)
        flat, mask = (cells[0] if cells.ndim == 4 else cells for cells in (scan, self.mask))
        parts = self._recorded - multiples, multiples, flat, mask.copy(), misfit
        return Separation(self._curves, *(from_lanes(part, self._single) for part in parts))


def _scan_and_mask(
    data: Array, time: Array, offset: Array, velocity: ArrayLike | None, options: DemultipleOptions
) -> tuple[Radon, Array]:
    """The transform, and the share of each cell (curve, time, gather) that is multiple."""
    count, step = data.shape[-1], _MOVEOUT_STEP * (time[1] - time[0])
    far = np.maximum((data.any(1) * np.abs(offset)[:, None]).max(0), 1.0)
    if options.moveout_corrected:
        # Moveouts are laid out at the rounded spread, which the other gathers do not change.
        at_spread = np.linspace(-0.15, 0.9, int(np.clip(1.05 / step, 24, 240)))
        moveout = at_spread * (np.abs(offset).max() / spread_length(offset)) ** 2
        lag = at_spread[:, None, None] * (far / spread_length(offset)) ** 2
        mask = _ramp(lag / options.moveout_cut - 1) * (time >= (options.start or time[0]))[:, None]
        return ParabolicRadon(time, offset, moveout, gathers=count), mask

    trend = _checked_trend(velocity, len(time), count)
    curves = scan_velocities(options.slowest, spread_length(offset), step)
    # In slowness², from the trend to the mask's edge: the margin, or as much as can be resolved.
    resolved = 2 * _RESOLVED * np.hypot(time[:, None], far / trend) / far**2
    gap = np.maximum(((1 - options.margin / 100) ** -2 - 1) / trend**2, resolved)
    floor = np.array([first_reflection(g, time, offset) for g in np.moveaxis(data, -1, 0)])
    start = np.minimum(1.5 * floor, floor + 0.25) if options.start is None else options.start
    slowness, trend, gap = (a.astype(np.float32) for a in (curves**-2, trend**-2, gap))
    mask = _ramp((slowness[:, None, None] - trend) / gap - 1) * (time[:, None] >= start)
    return HyperbolicRadon(time, offset, curves, gathers=count), mask


def _ramp(beyond: Array) -> Array:
    """From 0 to 1 across the mask's edge. `beyond` is -1 on the primaries and 0 at the edge."""
    return np.asarray(np.clip(0.5 + 2.5 * beyond, 0, 1), np.float32)


def _checked_trend(velocity: ArrayLike | None, samples: int, gathers: int) -> Array:
    if velocity is None:
        raise InputError(
            "give the primaries' velocity, or say that the gathers are moveout_corrected"
        )
    trend = np.asarray(velocity, float)
    if trend.shape not in [(), (samples,), (gathers, samples)]:
        raise InputError(
            f"velocity must have a value for each of {samples} times, not shape {trend.shape}"
        )
    if not ((trend >= SLOWEST) & (trend <= FASTEST)).all():
        raise InputError(
            f"velocities must be from {SLOWEST:g} to {FASTEST:g} m/s: check their unit"
        )
    return np.broadcast_to(trend, (gathers, samples)).T
