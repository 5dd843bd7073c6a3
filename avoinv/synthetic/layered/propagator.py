"""The plane-wave reflection response of a stack of elastic layers.

The 2 x 2 matrix R that turns downgoing P and S into upgoing P and S is carried up from the
half-space, where it is zero. Waves are exp(iω(t - p x ∓ q z)), and every exponential that appears
decays, so the recursion stays stable where Haskell's matrix product loses all its digits.

In a layer with rigidity μ, and g = ρ - 2 μ p², the continuous fields are

    ux = p P₊ + S₊    τzz = g P₊ - 2 μ p S₊    with  P₊ = Pdown + Pup,  S₊ = qs (Sdown + Sup)
    uz = P₋ - p S₋    τxz = 2 μ p P₋ + g S₋          P₋ = qp (Pdown - Pup),  S₋ = Sdown - Sup

The innermost loop runs over wavenumbers and calls nothing, so that it vectorises.
"""

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.operators.simd.compiled import inlined, kernel
from avoinv.synthetic.layered.earth import LayeredEarth

OPAQUE = 24.0
"""Nepers of two-way decay, past which nothing is heard."""

_BATCH = 32
# Where the real parts of each quantity start in a batch's state. Imaginary parts follow them.
_P, _QP, _QS, _RPP, _RPS, _RSP, _RSS, _END = range(0, 16 * _BATCH, 2 * _BATCH)


def plane_wave_response(
    earth: LayeredEarth, omega: complex, wavenumber: Array, scale: Array | float = 1.0
) -> Array:
    """Upgoing over downgoing pressure at the top of the water, with no free surface.

    `omega` (rad/s) needs a negative imaginary part, and `wavenumber` (rad/m) must increase from
    zero or more. All interbed multiples and conversions are included. `scale` multiplies both
    velocities of each medium, and is complex where it absorbs.
    """
    fluids = int(np.count_nonzero(earth.vs == 0))
    if not fluids or earth.vs[:fluids].any():
        raise InputError(
            "the full-wave method needs a fluid (vs = 0) on top, and no fluid below a solid"
        )
    thickness, vp, vs = np.r_[earth.thickness, 0.0], scale * earth.vp, scale * earth.vs
    if fluids < len(thickness):
        motion, stress = np.empty((2, len(wavenumber)), complex)
        solids = vp[fluids:], vs[fluids:], earth.density[fluids:]
        _solids(omega, wavenumber, thickness[fluids:], *solids, motion, stress)
    else:
        fluids -= 1
        motion = vertical_wavenumber(omega, wavenumber, vp[-1]) / omega
        stress = earth.density[-1]
    for layer in reversed(range(fluids)):
        kz = vertical_wavenumber(omega, wavenumber, vp[layer])
        total, net = stress / earth.density[layer], motion * omega / kz
        response = (total - net) / (total + net) * np.exp(-2j * kz * thickness[layer])
        motion, stress = kz / omega * (1 - response), earth.density[layer] * (1 + response)
    return np.asarray(response)


def vertical_wavenumber(omega: complex, wavenumber: Array, velocity: complex) -> Array:
    """On the branch where exp(-i kz z) decays downward."""
    return np.asarray(-1j * np.sqrt(wavenumber**2 - (omega / velocity) ** 2))


@kernel
def _solids(
    omega: complex,
    wavenumber: Array,
    thickness: Array,
    vp: Array,
    vs: Array,
    density: Array,
    motion: Array,
    stress: Array,
) -> None:
    """uz and τzz, up to a common factor, on top of solid layers that bear no shear there."""
    state, rigidity = np.zeros(_END), density * vs**2
    for first in range(0, len(wavenumber), _BATCH):
        k = wavenumber[first : first + _BATCH]
        deepest, decay = 0, 0.0
        while deepest < len(vp) - 1:
            evanescence = max(k[0] ** 2 - (omega.real / vs[deepest].real) ** 2, 0.0)
            decay += 2 * thickness[deepest] * np.sqrt(evanescence)
            if decay > OPAQUE:
                break
            deepest += 1

        state[:] = 0
        for j in range(_BATCH):
            p = k[min(j, len(k) - 1)] / omega
            _put(state, _P + j, p)
            _put(state, _QP + j, _vertical_slowness(p, vp[deepest]))
            _put(state, _QS + j, _vertical_slowness(p, vs[deepest]))
        for i in range(deepest - 1, -1, -1):
            jump, phase = 2 * (rigidity[i + 1] - rigidity[i]), -1j * omega * thickness[i]
            _climb(state, vp[i], vs[i], density[i], density[i + 1], jump, phase)

        for j in range(len(k)):
            p = _get(state, _P + j)
            shear = 2 * rigidity[0] * p
            g = density[0] - shear * p
            (pe1, po1, se1, so1), (pe2, po2, se2, so2) = _fields(state, j)
            # The mix of the two solutions in which τxz vanishes.
            one, two = shear * po2 + g * so2, -(shear * po1 + g * so1)
            motion[first + j] = one * (po1 - p * so1) + two * (po2 - p * so2)
            stress[first + j] = one * (g * pe1 - shear * se1) + two * (g * pe2 - shear * se2)


@kernel
def _climb(
    state: Array,
    vp: complex,
    vs: complex,
    density: float,
    below: float,
    jump: complex,
    phase: complex,
) -> None:
    """Carry R from the top of one layer to the top of the layer above. `jump` is 2 Δμ."""
    for j in range(_BATCH):
        p = _get(state, _P + j)
        qp, qs = _vertical_slowness(p, vp), _vertical_slowness(p, vs)
        interface = p, jump * p, density, below, _inverse(qp), _inverse(qs)
        from_p, from_s = _fields(state, j)
        pd1, pu1, sd1, su1 = _across(from_p, interface)
        pd2, pu2, sd2, su2 = _across(from_s, interface)

        # R = E Up Down⁻¹ E, where E holds the phase shifts of P and S through the layer.
        scale = _inverse(pd1 * sd2 - pd2 * sd1)
        ep, es = _decaying_exp(phase * qp), _decaying_exp(phase * qs)
        _put(state, _RPP + j, (pu1 * sd2 - pu2 * sd1) * (scale * ep * ep))
        _put(state, _RSP + j, (pu2 * pd1 - pu1 * pd2) * (scale * ep * es))
        _put(state, _RPS + j, (su1 * sd2 - su2 * sd1) * (scale * ep * es))
        _put(state, _RSS + j, (su2 * pd1 - su1 * pd2) * (scale * es * es))
        _put(state, _QP + j, qp)
        _put(state, _QS + j, qs)


_Four = tuple[complex, complex, complex, complex]


@inlined
def _fields(state: Array, j: int) -> tuple[_Four, _Four]:
    """P₊, P₋, S₊ and S₋ under a unit downgoing P wave, and under a unit downgoing S wave."""
    qp, qs = _get(state, _QP + j), _get(state, _QS + j)
    rpp, rps = _get(state, _RPP + j), _get(state, _RPS + j)
    rsp, rss = _get(state, _RSP + j), _get(state, _RSS + j)
    return (1 + rpp, qp * (1 - rpp), qs * rps, -rps), (rsp, -qp * rsp, qs * (1 + rss), 1 - rss)


@inlined
def _across(
    fields: _Four, interface: tuple[complex, complex, float, float, complex, complex]
) -> _Four:
    """Pdown, Pup, Sdown and Sup above an interface (times 2ρ), from the fields below it."""
    p_even, p_odd, s_even, s_odd = fields
    p, dp, density, below, over_qp, over_qs = interface
    b, c = below - dp * p, density + dp * p
    ap = (b - density) * p
    p_sum, p_difference = b * p_even - dp * s_even, (c * p_odd + ap * s_odd) * over_qp
    s_sum, s_difference = (c * s_even - ap * p_even) * over_qs, dp * p_odd + b * s_odd
    return p_sum + p_difference, p_sum - p_difference, s_sum + s_difference, s_sum - s_difference


@inlined
def _vertical_slowness(p: complex, velocity: complex) -> complex:
    """sqrt(1/v² - p²), with a positive real and a negative imaginary part."""
    square = 1 / (velocity * velocity) - p * p
    large = np.sqrt((np.sqrt(square.real**2 + square.imag**2) + abs(square.real)) / 2)
    small = abs(square.imag) / (2 * large)
    return complex(large, -small) if square.real > 0 else complex(small, -large)


@inlined
def _decaying_exp(z: complex) -> complex:
    """exp(z) for Re z ≤ 0, as the 64th power of a Taylor series."""
    turn = z.imag - 2 * np.pi * np.rint(z.imag * (0.5 / np.pi))
    z = complex(max(z.real, -OPAQUE) / 64, turn / 64)
    z2 = z * z
    odd = 1 + z2 * (1 / 6 + z2 * (1 / 120 + z2 * (1 / 5040)))
    value = 1 + z2 * (1 / 2 + z2 * (1 / 24 + z2 * (1 / 720))) + z * odd
    for _ in range(6):
        value *= value
    return value


@inlined
def _inverse(z: complex) -> complex:
    scale = 1 / (z.real**2 + z.imag**2)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def _get(state: Array, at: int) -> complex:
    return complex(state[at], state[at + _BATCH])


@inlined
def _put(state: Array, at: int, value: complex) -> None:
    state[at], state[at + _BATCH] = value.real, value.imag
