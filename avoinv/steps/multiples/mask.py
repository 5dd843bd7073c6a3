"""The Radon transform of a demultiple, and which cells of its scan are multiples."""

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import HyperbolicRadon, ParabolicRadon
from avoinv.operators.radon.transforms import Radon
from avoinv.operators.simd.compiled import kernel
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.shared.gathers import ramp, scan_velocities, slowest_for, spread_length

_MOVEOUT_STEP = 2.6  # samples on the far trace, from one curve of the scan to the next
_RESOLVED = 0.02  # s on the far trace: curves that are closer cannot be told apart
_EDGE = 0.8, 1.2  # the mask rises between these shares of the way from the primaries to its edge


def flat_mask(
    live: Array, time: Array, offset: Array, options: DemultipleOptions
) -> tuple[Radon, Array]:
    """Parabolas, and the share of each cell (curve, time, gather) that lags enough to go."""
    step, spread = _MOVEOUT_STEP * (time[1] - time[0]), spread_length(offset)
    # Moveouts are laid out at the rounded spread, which the other gathers do not change.
    at_spread = np.linspace(-0.15, 0.9, int(np.clip(1.05 / step, 24, 240)))
    moveout = at_spread * (np.abs(offset).max() / spread) ** 2
    lag = at_spread[:, None, None] * _lever(live, offset) / spread**2
    radon = ParabolicRadon(time, offset, moveout, gathers=live.shape[-1])
    return radon, ramp(lag / options.moveout_cut, *_EDGE)


def raw_mask(
    live: Array, time: Array, offset: Array, trend: Array, options: DemultipleOptions
) -> tuple[Radon, Array]:
    """Hyperbolas, and the share of each cell that is slower than `trend` (time, gather)."""
    step = time[1] - time[0]
    slowest = options.slowest or slowest_for(trend.min())
    curves = scan_velocities(slowest, spread_length(offset), _MOVEOUT_STEP * step)

    # Only the traces on which a primary is recorded, and not muted, can tell it from a multiple.
    tau, moveout = (np.square(a / step, dtype=np.float32) for a in (time, 1 / trend))
    arrival = tau, np.ascontiguousarray(moveout), np.float32(0.5 - time[0] / step)
    lever = _lever(_at_arrival(live, np.square(offset, dtype=np.float32), *arrival), offset)
    # In slowness², from the trend to the mask's edge: the margin, or as much as can be resolved.
    resolved = 2 * _RESOLVED * np.sqrt(time[:, None] ** 2 + lever / trend**2) / lever
    gap = np.maximum(((1 - options.margin / 100) ** -2 - 1) / trend**2, resolved)
    slowness, trend, gap = (a.astype(np.float32) for a in (curves**-2, trend**-2, gap))
    radon = HyperbolicRadon(time, offset, curves, gathers=live.shape[-1])
    return radon, ramp((slowness[:, None, None] - trend) / gap, *_EDGE)


@kernel
def _at_arrival(
    live: Array, squared: Array, tau: Array, moveout: Array, shift: np.float32
) -> Array:
    """`live` at the sample √(tau + squared · moveout) + shift, and False beyond the record."""
    seen, (samples, gathers) = np.empty_like(live), moveout.shape
    for trace in range(len(live)):
        for n in range(samples):
            for k in range(gathers):
                sample = np.uint32(np.sqrt(tau[n] + squared[trace] * moveout[n, k]) + shift)
                seen[trace, n, k] = sample < samples and live[trace, sample, k]
    return seen


def _lever(live: Array, offset: Array) -> Array:
    """The range of offset² over the live traces, on (time, gather). Moveout is in proportion."""
    squared = np.square(offset, dtype=np.float32)[:, None, None]
    far, near = (live * squared).max(0), np.where(live, squared, np.inf).min(0)
    return np.asarray(np.maximum(far - near, 1))
