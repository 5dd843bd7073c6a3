"""Primaries-only gathers by ray tracing."""

from __future__ import annotations

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from avoinv.arrays import Array
from avoinv.operators import Axis, zoeppritz
from avoinv.operators.rays.layered import trace_layers
from avoinv.operators.signal.resample import Resample
from avoinv.synthetic.layered.earth import LayeredEarth
from avoinv.synthetic.layered.recording import Wavelet, Window, distances, ghosts
from avoinv.synthetic.wavelets import ricker


def ray_synthetic(
    earth: LayeredEarth,
    time: ArrayLike,
    offset: ArrayLike,
    *,
    wavelet: Wavelet = ricker,
    source_depth: float = 0.0,
    receiver_depth: float = 0.0,
    transmission_loss: bool = True,
) -> Array:
    """The sum over interfaces of R(angle) w(t - T) / L, on (offset, time).

    R is Zoeppritz's P-to-P coefficient, which rotates the wavelet past the critical angle. T and L
    follow curved rays. There are no multiples, conversions or head waves, and the top layer need
    not be a fluid. The other arguments are those of `full_wave`.
    """
    window, distance = Window(time, wavelet), distances(offset)
    earth, copies = earth.above(window.last_arrival), ghosts(earth, source_depth, receiver_depth)
    rays = trace_layers(earth.thickness, earth.vp[:-1], distance)
    amplitude = zoeppritz(*_sides(earth), rays.incidence).rpp * (1 / rays.spreading)
    if transmission_loss:
        amplitude *= _transmission(earth, rays.ray_parameter)
    amplitude = np.nan_to_num(amplitude)

    space = Axis.index("trace", len(distance)), Axis("time", window.time, "s")
    vertical_slowness = np.cos(np.radians(rays.takeoff)) / earth.vp[0]
    spikes = np.zeros((len(distance), len(window.time)), complex)
    for sign, path in copies:
        arrival = rays.traveltime + path * vertical_slowness
        arrival[arrival > window.last_arrival] = np.nan
        read = Resample(space, arrival, Axis.index("interface", len(earth.thickness)), dtype=float)
        spikes += sign * (read.H @ amplitude)
    spectra = scipy.fft.fft(spikes)[:, : len(window.omega)] * window.spectrum()
    return np.ascontiguousarray(scipy.fft.irfft(spectra, len(window.time))[:, window.record])


def _sides(earth: LayeredEarth) -> tuple[tuple[Array, Array, Array], tuple[Array, Array, Array]]:
    """The media above and below each interface."""
    vp, vs, density = earth.vp, earth.vs, earth.density
    return (vp[:-1], vs[:-1], density[:-1]), (vp[1:], vs[1:], density[1:])


def _transmission(earth: LayeredEarth, ray_parameter: Array) -> Array:
    """What is left of each ray after crossing all shallower interfaces, down and up.

    Down times up is the transmitted share of the energy. Its running product is tabulated on one
    fan of rays, so the cost grows with the number of layers and not with its square.
    """
    fan = np.linspace(0, np.nan_to_num(ray_parameter).max(), 256)
    sine = np.minimum(fan[:, None] * earth.vp, 1 - 1e-9)
    flux = earth.density * earth.vp * np.sqrt(1 - sine**2)
    tpp = zoeppritz(*_sides(earth), np.degrees(np.arcsin(sine[:, :-1]))).tpp
    left = np.cumprod(np.abs(tpp) ** 2 * flux[:, 1:] / flux[:, :-1], axis=1)
    deeper = [
        np.interp(p, fan, table) for p, table in zip(ray_parameter.T[1:], left.T, strict=False)
    ]
    return np.column_stack([np.ones(len(ray_parameter)), *deeper])
