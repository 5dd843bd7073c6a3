"""Two objectives for the field t, and their damping."""

import math

import numpy as np
import pylops
from scipy import ndimage

from avoinv.arrays import Array
from avoinv.operators import Blocks, Operator, diagonal
from avoinv.operators.algebra.axes import Space, shape_of
from avoinv.operators.log_amplitude.ray_integral import spline_norm
from avoinv.solvers import cauchy, cgls, irls
from avoinv.steps.shared.statistics import robust_deviation

_LEAST_NOISE = 0.003  # in log amplitude: the picks of a synthetic are no better


def harlan(op: Operator, data: Array, nodes: Space, damping: float, iterations: int) -> Array:
    """The paper's equation 2: minimise Σ r² (data - ∫ t ds)² + ε ∫ t² dx dz.

    With r in units of its median, ε is (damping / spacing)².
    """
    size = pylops.MatrixMult(damping * spline_norm(nodes).astype("f4"), dtype="f4")
    target = np.r_[data, np.zeros(size.shape[0])].astype(np.float32)
    return cgls(pylops.VStack([op, size]), target, iterations=iterations).model.reshape(op.dims)


def joint(
    op: Operator, data: Array, nodes: Space, damping: float, iterations: int, reweightings: int
) -> Array:
    """Fit data = ∫ t ds + the earth's terms, for a model that starts with t on the `nodes`.

    Reweighting makes the misfit robust to mispicks, and draws t into compact bodies. Without that,
    the part of an anomaly that looks like an offset trend would be left to the trend.
    """
    count = math.prod(shape := shape_of(nodes))

    def compact(model: Array) -> Array:
        envelope = ndimage.gaussian_filter(np.abs(model[:count]).reshape(shape), 1.0)
        size = envelope / (envelope.max() or 1) + 0.01
        return np.append(size / np.sqrt(np.mean(size**2)), np.ones(len(model) - count))

    return irls(
        op,
        data.astype(np.float32),
        damp=damping,
        model_weights=compact,
        data_weights=cauchy,
        reweightings=reweightings,
        iterations=iterations,
    ).model


def estimated_damping(
    both: Blocks, data: Array, weight: Array, sensitivity: float, iterations: int
) -> float:
    """The noise over the rms of t. `sensitivity` is the rms of data for a random t of rms 1.

    What the earth's terms leave is streaks and noise, and what a trial fit leaves is noise.
    """
    weights, target, used = diagonal(weight, both.range), weight * data, weight > 0
    earth, nodes = weights @ both.operators["earth"], both.operators["field"].domain
    streaks = target - earth @ cgls(earth, target, iterations=20).model
    trial = joint(weights @ both, target, nodes, sensitivity / 3, iterations, reweightings=0)
    left = (weight * (data - both @ trial))[used]
    noise = max(robust_deviation(left), _LEAST_NOISE)
    signal = np.sqrt(max(np.mean(streaks[used] ** 2) - np.mean(left**2), 0))
    return float(sensitivity * noise / max(signal, noise / 3))
