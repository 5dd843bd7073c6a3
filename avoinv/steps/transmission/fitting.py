"""Two objectives for the field t, and their damping."""

import math
from functools import partial
from typing import Any

import numpy as np
import pylops
from scipy import ndimage

from avoinv.arrays import Array, Mask
from avoinv.operators import Blocks, Operator, diagonal
from avoinv.operators.algebra.axes import Space, shape_of
from avoinv.operators.log_amplitude.ray_integral import spline_norm
from avoinv.solvers import cauchy, cgls, irls
from avoinv.steps.shared.statistics import robust_deviation

_LEAST_NOISE = 0.003  # in log amplitude: the picks of a synthetic are no better
_FAINTEST = 0.01  # of the strongest body: the room that reweighting leaves everywhere else
_LEVELS = 0.4, 0.2, 0.1, 0.05, 0.0  # of the strongest body: ever more of the field is let in
_MARGIN = 2  # nodes around a body, for its flanks
_LEAST_GAIN = 0.1  # of the held picks' misfit: less can come from chance, or from poor picks
_AS_GOOD = 0.03  # a smaller field is preferred if its misfit is larger by no more than this
_PATCHES = 10  # across the spread


def harlan(op: Operator, data: Array, nodes: Space, damping: float, iterations: int) -> Array:
    """The paper's equation 2: minimise Σ r² (data - ∫ t ds)² + ε ∫ t² dx dz.

    With r in units of its median, ε is (damping / spacing)².
    """
    size = pylops.MatrixMult(damping * spline_norm(nodes).astype("f4"), dtype="f4")
    target = np.r_[data, np.zeros(size.shape[0])].astype(np.float32)
    return cgls(pylops.VStack([op, size]), target, iterations=iterations).model.reshape(op.dims)


def joint(
    op: Operator, data: Array, nodes: Space, damping: float, iterations: int, held: Mask
) -> tuple[Array, float]:
    """Fit data = ∫ t ds + the earth's terms, for a model that starts with t on the `nodes`.

    Reweighting makes the misfit robust to mispicks, and draws t into compact bodies. Without that,
    the part of an anomaly that looks like an offset trend would be left to the trend.

    The bodies are found without the `held` picks, and only those that predict these are kept. Also
    returns the share of the held picks' misfit that they remove. If there are none, t is zero.
    """
    shape, data = shape_of(nodes), data.astype(np.float32)
    count, known = math.prod(shape), diagonal(~held, op.range)

    def on_nodes(weights: Array | float) -> Array:
        return np.append(np.broadcast_to(weights, shape), np.ones(op.shape[1] - count))

    def envelope(model: Array) -> Array:
        smooth = ndimage.gaussian_filter(np.abs(model[:count]).reshape(shape), 1.0)
        return np.asarray(smooth / (smooth.max() or 1))

    def compact(model: Array, bodies: Mask | bool = True) -> Array:
        size = envelope(model) + _FAINTEST
        return on_nodes(bodies * size / np.sqrt(np.mean(size**2)))

    def refit(weights: Operator, scale: Array, start: Array, prior: Array) -> Array:
        """With t = scale · p, from the model `start`."""
        columns = diagonal(scale, op.domain)
        x0 = np.divide(start - prior, scale, out=np.zeros(len(scale)), where=scale > 0)
        target = weights @ (data - op @ prior)
        fit = cgls(
            weights @ op @ columns, target, damp=damping, x0=x0, iterations=iterations // 2 + 1
        )
        return np.asarray(prior + columns @ fit.model)

    # The earth's terms go first. From zero, t would share their work until the very last steps.
    zero = np.zeros(op.shape[1], np.float32)
    earth = refit(known, on_nodes(0.0), zero, zero)
    settings: dict[str, Any] = {
        "damp": damping,
        "prior": earth,
        "data_weights": cauchy,
        "iterations": iterations,
    }
    trial = irls(known @ op, known @ data, model_weights=compact, reweightings=3, **settings).model

    residual = data - op @ trial
    noise = max(robust_deviation(residual[held]), _LEAST_NOISE)
    trusted = diagonal(~held * cauchy(residual, deviation=noise), op.range)

    def loss(model: Array) -> float:
        """Cauchy's misfit of the held picks, which is about their variance while that is small."""
        return float(-np.log(cauchy((data - op @ model)[held], deviation=noise)).sum())

    without = loss(refit(trusted, on_nodes(0.0), earth, earth))
    supports = [
        ndimage.binary_dilation(envelope(trial) > level, iterations=_MARGIN) for level in _LEVELS
    ]
    models = [refit(trusted, compact(trial, bodies), trial, earth) for bodies in supports]
    losses = np.array([loss(model) for model in models])
    if not losses.min() < (1 - _LEAST_GAIN) * without:
        return refit(
            diagonal(cauchy(residual, deviation=noise), op.range), on_nodes(0.0), earth, earth
        ), 0.0
    best = int(np.argmax(losses <= (1 + _AS_GOOD) * losses.min()))
    weights = partial(compact, bodies=supports[best])
    final = irls(op, data, model_weights=weights, x0=models[best], reweightings=2, **settings)
    return final.model, float(1 - losses[best] / without)


def held_out(midpoint: Array, offset: Array) -> Mask:
    """One pick in five, in patches that are too large to be filled in from their neighbours."""
    size = np.ptp(offset) / _PATCHES
    across, along = (offset - offset.min()) // size, (midpoint - midpoint.min()) // (size / 2)
    return np.asarray((across + 2 * along) % 5 == 0)


def estimated_damping(
    both: Blocks, data: Array, weight: Array, sensitivity: float, iterations: int
) -> float:
    """The noise over the rms of t. `sensitivity` is the rms of data for a random t of rms 1.

    What the earth's terms leave is streaks and noise, and what a trial fit leaves is noise.
    """
    weights, target, used = diagonal(weight, both.range), weight * data, weight > 0
    earth = weights @ both.operators["earth"]
    streaks = target - earth @ cgls(earth, target, iterations=20).model
    trial = cgls(
        weights @ both, streaks.astype(np.float32), damp=sensitivity / 3, iterations=iterations
    )
    left = (streaks - weights @ both @ trial.model)[used]
    noise = max(robust_deviation(left), _LEAST_NOISE)
    signal = np.sqrt(max(np.mean(streaks[used] ** 2) - np.mean(left**2), 0))
    return float(sensitivity * noise / max(signal, noise / 3))
