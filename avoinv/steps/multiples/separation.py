"""The demultiple: subtract the water layer's multiples, then those that a Radon scan shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators.radon.scattered import ScatteredRadon
from avoinv.operators.water_layer.dense import AlongMoveout
from avoinv.solvers import cgls
from avoinv.steps.multiples.mask import flat_mask, raw_mask
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.multiples.sparse_scan import sparse_scan
from avoinv.steps.multiples.water import Water, earliest_arrival
from avoinv.steps.multiples.water_fit import find_water, water_multiples
from avoinv.steps.shared.formulation import Formulation
from avoinv.steps.shared.gathers import (
    HALF_WAVELET,
    as_lanes,
    decay_gain,
    first_reflection,
    from_lanes,
    live_traces,
    peaks,
    spread_length,
    unmuted,
    without_spikes,
)
from avoinv.steps.velocity.picks import TRUSTED, RatedPicks
from avoinv.velocity import FASTEST, SLOWEST, VelocityField

_SPECTRAL_WINDOW = 1.0  # Hz, over which the multiples' spectrum is compared with the data's
_MOST_OF_SPECTRUM = 1.5  # times the data's amplitude: primaries may cancel a part of the multiples
_BAND = 0.01  # of the data's peak power: weaker frequencies are outside their band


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
    water_time: Array
    """In s, where water-layer multiples were predicted and subtracted, and otherwise NaN."""
    sea_floor_coefficient: Array
    """At normal incidence, and NaN likewise."""
    start: Array
    """The vertical time in s before which nothing was removed."""


def demultiple(
    gathers: ArrayLike,
    time: ArrayLike,
    offset: ArrayLike,
    velocity: ArrayLike | VelocityField | None = None,
    options: DemultipleOptions = DemultipleOptions(),
) -> Separation:
    """Subtract the water layer's multiples w, and then the events slower than the primaries.

        m = argmin |H m - G (d - w)|²        multiples = w + G⁻¹ H (mask m)        G = tᵖ

    `gathers` is (offset, time), or (gather, offset, time) for gathers with the same offsets (m).
    `velocity` is the primaries' rms velocity in m/s at each time, for all gathers or for each,
    or a field that is the same at every CDP. Moveout-corrected gathers need none. Where the
    picks of `pick_velocity` are not trusted, the mask is zero.

    w is zero unless it lowers the energy of held-out traces. See `operators.WaterLayer`.

    The gain is undone, so amplitudes keep their scale. Dead traces and mute zones are left out of
    the fit and stay zero. Spikes are left out of the fit too, and stay. A gather's result does not
    depend on the others, unless one has velocities under 1400 m/s and `slowest` is not given.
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
    data: G (d - w), on (offset, time, gather). The water layer's multiples w are already found.
    weights: 0 in mute zones, dead traces and wild traces, and otherwise 1.
    mask: the share of each cell of the scan that is multiple.
    damp: zero. The sparse method adds its own damping, which changes from pass to pass.
    """
    return formulate(gathers, time, offset, velocity, options)


def formulate(
    gathers: ArrayLike,
    time: ArrayLike,
    offset: ArrayLike,
    velocity: ArrayLike | VelocityField | None,
    options: DemultipleOptions,
    confidence: Array | None = None,
    waters: Sequence[Water | None] | None = None,
    scattered: Array | None = None,
) -> Formulation[Separation]:
    """`demultiple_formulation`, with what is known from the rest of a survey.

    `confidence` is that of the velocity, on (gather, time). `waters` holds each gather's, or None
    for one without. By default, each gather's water is found from that gather alone.
    `scattered` is each trace's own offset on (gather, offset), if `offset` is only near it.
    """
    recorded, time, offset = as_lanes(gathers, time, offset)
    if isinstance(velocity, RatedPicks):
        confidence = velocity.confidence(time)[None]
    if isinstance(velocity, VelocityField):
        velocity = velocity.rms(time)
    data, count = without_spikes(recorded, offset), recorded.shape[-1]
    own = np.broadcast_to(offset, (count, len(offset))) if scattered is None else scattered
    peak = peaks(data)
    enough = np.count_nonzero(peak, 0) >= options.min_traces
    live, heard = unmuted(data) & enough, unmuted(recorded)
    gain = decay_gain(data, time, offset) / np.where(enough, peak.max(0), 1)
    start = _start(data * gain, time, offset, options, waters)

    predicted, used = np.zeros_like(data), np.full((2, count), np.nan)
    if options.moveout_corrected:
        radon, mask = flat_mask(live, time, offset, options)
    else:
        trend = _checked_trend(velocity, len(time), count)
        radon, mask = raw_mask(live, time, offset, trend, options)
        present = peaks(recorded) > 0
        for k in np.flatnonzero(enough & options.predicts_water).tolist():
            rows, traces, scale = live_traces(data[..., k], own[k])
            gather = traces, time, np.abs(own[k, rows]), trend[:, k]
            given = options.water_time, options.sea_floor_coefficient
            water = find_water(*gather, *given) if waters is None else waters[k]
            retime = waters is not None and options.water_time is None
            if water and (found := water_multiples(*gather, water, retime=retime)):
                predicted[rows, :, k], used[:, k] = scale * found[0], found[1][:2]
                wild = np.setdiff1d(np.flatnonzero(present[:, k]), rows)
                if wild.size:
                    fill = AlongMoveout(radon.range[1], own[k, rows], own[k, wild], trend[:, k])
                    predicted[wild, :, k] = fill @ predicted[rows, :, k]
        if options.start is None:
            start = np.where(np.isnan(used[0]), start, 2 * used[0] - HALF_WAVELET)

    late = time[:, None] >= start
    mask *= late if confidence is None else late & (confidence.T >= TRUSTED)
    allowed = late & heard
    for k in range(0 if options.moveout_corrected else count):
        allowed[..., k] &= time >= earliest_arrival(start[k], time, own[k], trend[:, k])
    curves = radon.domain[0].coordinates
    # The second term has about zero mean and unit variance over an even spread.
    slope, own_slope = (3.7 * (h / spread_length(offset)) ** 2 - 1.15 for h in (offset, own))
    radon = radon if options.method == "l2" else radon.with_gradient(slope)
    operator = radon if scattered is None else ScatteredRadon(radon, own, own_slope)
    known = _Known(
        time,
        curves,
        recorded,
        gain,
        predicted * allowed,
        allowed,
        used,
        start,
        np.ndim(gathers) == 2,
    )
    return _Demultiple(
        operator, (data - known.predicted) * gain * live, live, mask, 0.0, options, known
    )


def _start(
    data: Array,
    time: Array,
    offset: Array,
    options: DemultipleOptions,
    waters: Sequence[Water | None] | None,
) -> Array:
    """For each gather, the vertical time before which no multiple of the surface can arrive."""
    starts = []
    for k, gather in enumerate(np.moveaxis(data, -1, 0)):
        floor = options.water_time or (water.time if waters and (water := waters[k]) else None)
        if floor is None:
            floor = first_reflection(gather, time, offset, flat=options.moveout_corrected)
            if floor < time[0] + HALF_WAVELET:
                floor /= 2  # the record starts below the sea floor, which could be anywhere
        starts.append(max(2 * floor - HALF_WAVELET, 1.5 * floor))
    return np.array(starts) if options.start is None else np.full(len(starts), options.start)


@dataclass(frozen=True, eq=False)
class _Known:
    """What a result needs besides the scan."""

    time: Array
    curves: Array
    recorded: Array
    gain: Array
    predicted: Array
    """The water layer's multiples."""
    allowed: Array
    """The samples that a multiple can reach, and that are not muted."""
    water: Array
    """Its time and coefficient, on (2, gather)."""
    start: Array
    single: bool


@dataclass(frozen=True, eq=False, repr=False)
class _Demultiple(Formulation[Separation]):
    _options: DemultipleOptions
    _known: _Known

    def solve(self) -> Separation:
        options = self._options
        if options.method == "l2":
            fit = cgls(
                *self.weighted(), damp=self.damp, iterations=options.iterations or 25, batch_axis=-1
            )
            return self._separation(fit.model, fit.misfit)
        return self._separation(*sparse_scan(self, options.passes, options.iterations))

    def result(self, model: ArrayLike) -> Separation:
        scan, (operator, data) = self._checked(model), self.weighted()
        misfit = [np.linalg.norm(d, axis=(0, 1)) for d in (data, data - operator @ scan)]
        return self._separation(scan, np.array(misfit))

    def _separation(self, scan: Array, misfit: Array) -> Separation:
        known, time = self._known, self._known.time
        masked = _within_spectrum(self.operator @ (self.mask * scan), self.data, time)
        multiples = known.predicted + known.allowed * masked / known.gain
        misfit = misfit / np.where(misfit[0] > 0, misfit[0], np.nan)
        flat, mask = (cells[0] if cells.ndim == 4 else cells for cells in (scan, self.mask))
        parts = known.recorded - multiples, multiples, flat, mask.copy(), misfit
        every = *parts, *known.water, known.start
        return Separation(known.curves, *(from_lanes(part, known.single) for part in every))


def _within_spectrum(multiples: Array, data: Array, time: Array) -> Array:
    """The multiples less any frequencies of which they hold more than the data do.

    At the lowest frequencies all curves look alike. So the scan can hold opposite events on the
    two sides of the mask's edge, which cancel in the fit, and which the mask would lay bare.
    So outside the data's band, no more is taken than leaves their energy as it was.
    """
    length = scipy.fft.next_fast_len(len(time) * 5 // 4, real=True)
    width = 2 * round(_SPECTRAL_WINDOW / 2 * length * (time[1] - time[0])) + 1
    result, gathers = (np.ascontiguousarray(np.moveaxis(d, -1, 0)) for d in (multiples, data))
    for removed, gather in zip(result, gathers, strict=True):
        if not removed.any():
            continue
        taken, held = (scipy.fft.rfft(d, length) for d in (removed, gather))
        live = gather.any(1)
        wanted, there, shared = (
            np.convolve((a * b.conj()).real[live].sum(0, dtype=float), np.ones(width), "same")
            for a, b in ((taken, taken), (held, held), (taken, held))
        )
        in_band, wanted = there > _BAND * there.max(), wanted + 1e-300
        most = np.where(in_band, _MOST_OF_SPECTRUM * np.sqrt(there / wanted), 2 * shared / wanted)
        taken *= np.clip(most, 0, 1).astype(np.float32)
        removed[:] = scipy.fft.irfft(taken, length)[:, : len(time)]
    return np.moveaxis(result, 0, -1)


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
