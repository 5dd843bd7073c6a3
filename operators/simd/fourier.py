"""Short Fourier transforms of eight sequences at once, which stay in the first-level cache.

A complex element is a vector of `COMPLEX` lanes: eight real parts, then eight imaginary ones.
"""

import math
from typing import Any

from llvmlite import ir

from ..algebra.axes import Array
from .lane_math import _INT32, _intrinsic, part
from .lanes import load, store

COMPLEX = 16

_SIN60 = math.sin(math.pi / 3)
_COS72, _SIN72 = math.cos(0.4 * math.pi), math.sin(0.4 * math.pi)
_COS144, _SIN144 = math.cos(0.8 * math.pi), math.sin(0.8 * math.pi)


@part
def synthesise(spectra: Array, spare: Array, roots: Array, out: Array) -> None:
    """out[m] = Σ spectra[k] exp(2πi k m / n), by Stockham's algorithm. The inputs are overwritten.

    `roots` is exp(2πi k / n), for an n above 1 whose prime factors are 2, 3 and 5.
    """
    left, done, source, target = len(roots), 1, spectra, spare
    while left > 1:
        radix = 2 if left % 2 == 0 else 3 if left % 3 == 0 else 5
        left //= radix
        _butterflies(radix, left, done, roots, source, target if left > 1 else out)
        done, source, target = done * radix, target, source


@part
def _butterflies(radix: int, left: int, done: int, roots: Array, x: Array, y: Array) -> None:
    apart, step = left * done * COMPLEX, done * COMPLEX
    for p in range(left):
        w1 = roots[p * done]
        w2 = w1 * w1
        w3, w4 = w2 * w1, w2 * w2
        for q in range(done):
            at, to = p * step + q * COMPLEX, radix * p * step + q * COMPLEX
            a, b = load(x, at, COMPLEX), load(x, at + apart, COMPLEX)
            if radix == 2:
                store(y, to, a + b)
                store(y, to + step, times(a - b, w1))
                continue
            c = load(x, at + 2 * apart, COMPLEX)
            if radix == 3:
                even, odd = a - 0.5 * (b + c), _SIN60 * _times_i(b - c)
                store(y, to, a + (b + c))
                store(y, to + step, times(even + odd, w1))
                store(y, to + 2 * step, times(even - odd, w2))
                continue
            d, e = load(x, at + 3 * apart, COMPLEX), load(x, at + 4 * apart, COMPLEX)
            outer, inner, far, near = b + e, c + d, _times_i(b - e), _times_i(c - d)
            store(y, to, a + outer + inner)
            even, odd = a + _COS72 * outer + _COS144 * inner, _SIN72 * far + _SIN144 * near
            store(y, to + step, times(even + odd, w1))
            store(y, to + 4 * step, times(even - odd, w4))
            even, odd = a + _COS144 * outer + _COS72 * inner, _SIN144 * far - _SIN72 * near
            store(y, to + 2 * step, times(even + odd, w2))
            store(y, to + 3 * step, times(even - odd, w3))


@part
def times(lanes: Any, factor: complex) -> Any:
    """A complex element times a complex number."""
    return factor.real * lanes + factor.imag * _times_i(lanes)


@_intrinsic
def _times_i(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        picks = ir.VectorType(_INT32, COMPLEX)([k + COMPLEX // 2 for k in range(COMPLEX)])
        return builder.shuffle_vector(builder.fneg(values[0]), values[0], picks)

    return lanes(lanes), generate
