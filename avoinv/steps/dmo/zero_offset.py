"""Migration to zero offset: from recorded R w / L to R w, under the reflection point's normal ray.

Three formulations share the same NMO and the same grid: the true-amplitude flow of Ramos, Oliveira
and Tygel, the conventional flow that they compare it with, and a least-squares inversion.
"""

from __future__ import annotations

import numpy as np
import pylops

from avoinv.arrays import Array, check_finite, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import (
    Axis,
    InverseDMO,
    KirchhoffDMO,
    LogStretchDMO,
    Operator,
    Regrid,
    as_operator,
    diagonal,
    half_derivative,
    spreading_correction,
    zero_offset_spreading,
)
from avoinv.operators.algebra.inputs import warn
from avoinv.operators.dmo.gradient import DipError, GradientErrors
from avoinv.solvers import cgls
from avoinv.steps.dmo.gaps import slopes_across_gaps
from avoinv.steps.dmo.moveout import Moveout, rms_at
from avoinv.steps.dmo.options import DmoOptions
from avoinv.steps.dmo.section import Section
from avoinv.velocity import VelocityField

_ONE_SECTION = 50.0  # m: a wider range of offsets is corrected in parts, if it has the traces
_ONE_OFFSET = 10.0  # m: the inversion models offsets this close as one
_MOST_OFFSETS = 8
_LAYER, _CDPS_A_VELOCITY = 0.01, 32  # s and CDPs: fine enough for an estimate of the error
_DAMPING = 0.05  # against an operator whose gain is about 1


def true_amplitude_flow(
    section: Section, velocity: VelocityField, moveout: Moveout, regrid: Operator
) -> Operator:
    """NMO, half derivative, Kirchhoff DMO, and then the spreading of zero offset."""
    time, grid, offset = section.time, section.grid, section.mean_offset
    rms, surface = rms_at(velocity, time, section.cdp), velocity.interval(0.0, section.cdp)
    zero_offset = zero_offset_spreading(time, rms, surface)

    # DMO's weights assume straight rays, for which L = L₀ T / t₀. `bending` is the true L over
    # that: 1 at constant velocity, and what keeps the AVO of flat events over a gradient.
    straight = zero_offset * np.sqrt(1 + (offset / (rms * np.maximum(time, 1e-6))) ** 2)
    per_straight = diagonal(np.divide(1, straight, where=time > 0, out=0 * straight), grid)
    bending = per_straight @ regrid @ moveout.spreading

    dmo = KirchhoffDMO(time, section.midpoint, offset, rms)
    dmo.warns = False  # `corrected_section` judges the whole result, whatever the method
    spreading = spreading_correction(zero_offset, grid)
    flow: Operator = spreading @ dmo @ half_derivative(grid) @ bending @ moveout.mute @ moveout.nmo
    return flow


def conventional_flow(section: Section, moveout: Moveout, regrid: Operator) -> Operator:
    """NMO, offset-dependent spreading, and then F-K DMO."""
    start = min(0.1, section.time[-1] / 2)
    dmo = LogStretchDMO(section.time, section.midpoint, section.mean_offset, start=start)
    flow: Operator = dmo @ regrid @ moveout.spreading @ moveout.mute @ moveout.nmo
    return flow


def invert_to_zero_offset(
    traces: Array,
    section: Section,
    velocity: VelocityField,
    moveout: Moveout,
    prior: Array,
    iterations: int,
) -> Array:
    """Minimise |A m - d|² + damp² |m - prior|² for the zero-offset section m.

    d is the data after NMO and spreading correction. A models each offset from m by inverse DMO,
    and reads it where the traces were recorded. What they leave open stays as in the prior.
    """
    time, grid, rms = section.time, section.grid, rms_at(velocity, section.time, section.cdp)
    data = moveout.spreading @ moveout.mute @ moveout.nmo @ traces
    groups = section.by_offset(_ONE_OFFSET, _MOST_OFFSETS)

    def modelling(part: Section) -> Operator:
        inverse_dmo = InverseDMO(time, section.midpoint, part.mean_offset, rms)
        inverse_dmo.warns = False
        sample = Regrid(grid, section.midpoint, Axis("trace", part.position), section.spacing)
        return as_operator(half_derivative(sample.range).H @ sample @ inverse_dmo)

    A = as_operator(pylops.VStack([modelling(section.select(g)) for g in groups]), grid)
    d = data[np.concatenate(groups)].ravel()
    fit = cgls(A, d, prior=prior.ravel(), damp=_DAMPING, iterations=iterations)
    return np.reshape(fit.model, prior.shape)


def migrate_to_zero_offset(
    traces: Array, section: Section, velocity: VelocityField, options: DmoOptions = DmoOptions()
) -> Array:
    """R w on (section.midpoint, time), from the raw traces (trace, time) of one offset class.

    Traces of zeros count as missing. Samples that are too stretched, or have no recorded trace to
    either side, are exactly zero: the mute leaves no half-strength samples to pass for AVO.

    It warns if dips under a velocity gradient make the result over 3% or 4 ms wrong.
    """
    corrected, error = corrected_section(traces, section, velocity, options)
    if error.warning():
        warn(error.warning())
    return corrected


def corrected_section(
    traces: Array, section: Section, velocity: VelocityField, options: DmoOptions
) -> tuple[Array, DipError]:
    """`migrate_to_zero_offset`, with the error of its worst dipping event instead of a warning."""
    check_unmasked(traces=traces)
    check_finite(traces)
    section, wanted = section.widened()
    traces, section = _live(traces, section)
    out, weight = np.zeros((2, len(section.midpoint), len(section.time)), np.float32)
    if not len(traces):
        return np.asarray(out[wanted]), DipError()

    # A part needs a trace at every second CDP, or it would alias dips that the whole does not.
    for members in section.by_offset(_ONE_SECTION, most=round(2 * section.fold)):
        part, recorded = section.select(members), traces[members]
        moveout = _moveout(part, velocity, options)
        regrid = _regrid(recorded, part, moveout)
        if options.method == "fk":
            flow = conventional_flow(part, moveout, regrid)
        else:
            flow = true_amplitude_flow(part, velocity, moveout, regrid)
        # The tiny share carries muted samples through to the inversion's prior.
        share = np.where(part.covered(moveout.unmuted), np.float32(len(members)), np.float32(1e-6))
        out += share * (flow @ recorded)
        weight += share
    out /= weight
    if options.method == "inversion":
        moveout = _moveout(section, velocity, options)
        out = invert_to_zero_offset(traces, section, velocity, moveout, out, options.iterations)
    out = np.where(weight > 0.5, out, 0)
    return out[wanted], _dip_error(out, section, velocity)


def _dip_error(corrected: Array, section: Section, velocity: VelocityField) -> DipError:
    """Under the mean velocity of the section."""
    time = np.arange(0, max(section.time[-1], 0) + 2 * _LAYER, _LAYER)
    rms = np.atleast_2d(rms_at(velocity, time, section.cdp[::_CDPS_A_VELOCITY])).mean(axis=0)
    return GradientErrors(section.grid, section.mean_offset, time, rms).worst(corrected)


def without_dmo(
    traces: Array, section: Section, velocity: VelocityField, options: DmoOptions = DmoOptions()
) -> Array:
    """What `migrate_to_zero_offset` would return if it took every reflector to be flat."""
    section, wanted = section.widened()
    traces, section = _live(traces, section)
    if not len(traces):
        return np.zeros((len(section.midpoint), len(section.time)), np.float32)[wanted]
    moveout = _moveout(section, velocity, options)
    out = _regrid(traces, section, moveout) @ moveout.spreading @ moveout.nmo @ traces
    return np.where(section.covered(moveout.unmuted), out, 0)[wanted]


def _live(traces: Array, section: Section) -> tuple[Array, Section]:
    """The traces that hold samples and lie on the section's grid."""
    traces = np.asarray(traces, np.float32)
    if traces.shape != (len(section.offset), len(section.time)):
        raise InputError(
            f"traces of shape {traces.shape} do not fit a section of {len(section.offset)} "
            f"traces by {len(section.time)} samples"
        )
    inside = (section.position >= section.midpoint[0]) & (section.position <= section.midpoint[-1])
    live = np.flatnonzero(traces.any(axis=1) & inside)
    return traces[live], section.select(live)


def _moveout(section: Section, velocity: VelocityField, options: DmoOptions) -> Moveout:
    curved, ursin = options.moveout == "curved", options.method == "fk"
    return Moveout.of(section, velocity, options.max_stretch, curved=curved, ursin=ursin)


def _regrid(traces: Array, section: Section, moveout: Moveout) -> Operator:
    """From the recorded midpoints to the grid, along the dips that the traces show."""
    slope = None
    if section.gaps().size:
        slope = slopes_across_gaps(moveout.spreading @ moveout.mute @ moveout.nmo @ traces, section)
    return Regrid(
        moveout.nmo.range, section.position, section.grid[0], section.spacing, slope=slope
    )
