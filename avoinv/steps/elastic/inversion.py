"""Elastic properties of many gathers. Those that are alike share the factors of one matrix."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from avoinv.arrays import Array
from avoinv.steps.elastic.blending import blended
from avoinv.steps.elastic.groups import grouped
from avoinv.steps.elastic.options import InvertOptions
from avoinv.steps.elastic.posterior import Experiment, Posterior
from avoinv.steps.elastic.response import FlatGather, flat_gathers
from avoinv.steps.elastic.trend import MIX, PROPERTIES, Trend, trend_at
from avoinv.steps.tie.calibration import scale_errors
from avoinv.steps.tie.result import Tie

NAMES = *PROPERTIES, *(f"{name}_std" for name in PROPERTIES), "misfit"
TOLERATED = 1.25
"""The misfit above which standard deviations are widened."""

_LOCAL = 0.3  # s, over which the misfit is measured
_SAMPLES_AT_ONCE = 150_000  # so that the work stays in the processor's cache
_WIDEST = 3.0  # in the logarithm: no reflection means more, and the exponential must not overflow


def invert_elastic(
    gathers: ArrayLike,
    angle: ArrayLike,
    time: ArrayLike,
    tie: Tie,
    options: InvertOptions = InvertOptions(),
    *,
    delay: ArrayLike = 0.0,
) -> dict[str, Array]:
    """Each property in SI units on (gather, time), its standard deviation, and the misfit.

    `gathers` is on (gather, angle, time), in order along a line, and zeros are mutes. `angle` is
    in degrees. `delay` is how much later than at the well a horizon is at each gather, in s.
    Several wells count alike.
    """
    time = np.asarray(time, float)
    flat, wells = flat_gathers(gathers, angle, time), tie.good_wells
    tie.check(time, by_angle=True)
    delays, ones = np.broadcast_to(np.asarray(delay, float), len(flat)), np.ones(len(wells))
    trends = {
        d: trend_at(wells, time, d * ones, ones, options.trend_error / 100) for d in set(delays)
    }
    if options.smoothing:
        places = np.c_[np.arange(len(flat)), np.zeros(len(flat))]
        flat = blended(flat, places, delays / (time[1] - time[0]), options.smoothing, len(flat))
    return invert_gathers(flat, time, [trends[d] for d in delays], tie)


def invert_gathers(
    gathers: Sequence[FlatGather], time: Array, trends: Sequence[Trend], tie: Tie
) -> dict[str, Array]:
    """Each of `NAMES` on (gather, time)."""
    result = np.zeros((len(NAMES), len(gathers), len(time)), np.float32)
    errors = scale_errors(tie)
    for group in grouped(gathers, time, trends, tie):
        solver = _Solver(group.experiment(time, tie.response), tie, errors)
        size = max(_SAMPLES_AT_ONCE // gathers[group.members[0]].amplitude.size, 1)
        for first in range(0, len(group.members), size):
            some = group.members[first : first + size]
            result[:, some] = solver([gathers[k] for k in some], [trends[k] for k in some])
    return dict(zip(NAMES, result, strict=True))


class _Solver:
    def __init__(self, experiment: Experiment, tie: Tie, errors: tuple[float, float]) -> None:
        self._experiment, self._tie = experiment, tie
        self._posterior = Posterior(experiment.information(), tie.prior)
        covariance = self._posterior.covariance()[experiment.record]
        self._variance = np.einsum("ap,tpq,aq->at", MIX, covariance, MIX)[:, None]
        self._width = round(_LOCAL / tie.response.interval) | 1
        self._count = self._locally(np.count_nonzero(experiment.weights, axis=0))
        self._size_error, self._tilt_error = errors

    def __call__(self, gathers: list[FlatGather], trends: list[Trend]) -> Array:
        experiment, response = self._experiment, self._tie.response
        op = experiment.operator(len(gathers))
        data = np.stack(
            [g.amplitude / response.gain_at(g.offset)[:, None] for g in gathers], axis=1
        )
        if all(trend is trends[0] for trend in trends):
            trends = trends[:1]
        logs, doubt = (np.stack(part, axis=1) for part in zip(*trends, strict=True))
        of_trend = experiment.operator(len(trends)) @ experiment.padded(logs)
        white = experiment.whitened(data) - of_trend
        apparent = self._posterior.apparent(op.H @ white)
        residual = white - op @ apparent
        energy = self._locally(np.einsum("igt,igt->gt", residual, residual))
        # A running sum leaves a little rounding where there are no data, and zero must mark those.
        misfit = np.sqrt(energy / np.maximum(self._count, 1)) * (self._count > 0.5)

        departure = np.tensordot(MIX, self._posterior.mean(apparent)[..., experiment.record], 1)
        value = np.exp(np.tensordot(MIX, logs, 1) + np.clip(departure, -_WIDEST, _WIDEST))
        widening = np.maximum(misfit / TOLERATED, 1) ** 2
        variance = self._variance * widening + doubt + (self._size_error * departure) ** 2
        # A tilt of the scale turns intercept into gradient, and so impedance into shear velocity.
        false_shear = self._tilt_error * departure[0] / (8 * np.exp(2 * (logs[1] - logs[0])))
        variance += np.multiply.outer(MIX[:, 1] ** 2, false_shear**2)
        return np.concatenate([value, value * np.sqrt(variance), [misfit]])

    def _locally(self, values: Array) -> Array:
        sums = self._width * uniform_filter1d(values.astype(float), self._width, mode="constant")
        return np.asarray(np.maximum(sums, 0)[..., self._experiment.record])
