"""Two objectives for the field t, and their damping."""

import math

import numpy as np
import pylops
from scipy import ndimage

from avoinv.arrays import Array, Mask
from avoinv.operators import Blocks, Operator
from avoinv.operators.algebra.axes import Space, shape_of
from avoinv.operators.log_amplitude.ray_integral import spline_norm
from avoinv.solvers import cauchy, cgls
from avoinv.steps.shared.statistics import robust_deviation
from avoinv.steps.transmission.normal_equations import weighted_fit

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
    op: Operator,
    data: Array,
    weights: Array,
    nodes: Space,
    damping: float,
    iterations: int,
    held: Mask,
) -> tuple[Array, float]:
    """Fit data = ∫ t ds + the earth's terms, for a model that starts with t on the `nodes`.

    Reweighting makes the misfit robust to mispicks, and draws t into compact bodies. Without that,
    the part of an anomaly that looks like an offset trend would be left to the trend.

    The bodies are found without the `held` picks, and only those that predict these are kept. Also
    returns the share of the held picks' misfit that they remove. If there are none, t is zero.
    """
    shape = shape_of(nodes)
    count, brief = math.prod(shape), iterations // 2 + 1

    def on_nodes(scale: Array | float) -> Array:
        return np.append(np.broadcast_to(scale, shape), np.ones(op.shape[1] - count))

    def envelope(model: Array) -> Array:
        smooth = ndimage.gaussian_filter(np.abs(model[:count]).reshape(shape), 1.0)
        return np.asarray(smooth / (smooth.max() or 1))

    def compact(model: Array, bodies: Mask | bool = True) -> Array:
        size = envelope(model) + _FAINTEST
        return on_nodes(bodies * size / np.sqrt(np.mean(size**2)))

    # The earth's terms go first. From zero, t would share their work until the very last steps.
    earth = weighted_fit(op, data, ~held * weights, on_nodes(0.0), damp=damping, iterations=brief)
    streaks = data - op @ earth

    def fit(trust: Array, scale: Array, steps: int, start: Array | None = None) -> Array:
        """The change from `earth`, as are all the models below."""
        return weighted_fit(
            op, streaks, trust * weights, scale, damp=damping, iterations=steps, start=start
        )

    def misfit(model: Array) -> Array:
        return np.asarray(weights * (streaks - op @ model))

    def reweighted(model: Array, passes: int, picks: Mask, bodies: Mask | bool = True) -> Array:
        for _ in range(passes):
            model = fit(picks * cauchy(picks * misfit(model)), compact(model, bodies), iterations)
        return model

    trial = reweighted(fit(~held, on_nodes(1.0), iterations), 3, ~held)
    residual = misfit(trial)
    noise = max(robust_deviation(residual[held]), _LEAST_NOISE)
    trust = cauchy(residual, deviation=noise)

    def loss(model: Array) -> float:
        """Cauchy's misfit of the held picks, which is about their variance while that is small."""
        return float(-np.log(cauchy(misfit(model)[held], deviation=noise)).sum())

    without = loss(fit(~held * trust, on_nodes(0.0), brief))
    supports = [
        ndimage.binary_dilation(envelope(trial) > level, iterations=_MARGIN) for level in _LEVELS
    ]
    models = [fit(~held * trust, compact(trial, bodies), brief, trial) for bodies in supports]
    losses = np.array([loss(model) for model in models])
    if not losses.min() < (1 - _LEAST_GAIN) * without:
        return earth + fit(trust, on_nodes(0.0), brief), 0.0
    best = int(np.argmax(losses <= (1 + _AS_GOOD) * losses.min()))
    final = reweighted(models[best], 2, np.ones_like(held), supports[best])
    return earth + final, float(1 - losses[best] / without)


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
    used, is_earth = weight > 0, both.join(earth=1.0)
    streaks = data - both @ weighted_fit(both, data, weight, is_earth, damp=0, iterations=20)
    trial = weighted_fit(
        both, streaks, weight, np.ones(both.shape[1]), damp=sensitivity / 3, iterations=iterations
    )
    streaks, left = (weight * streaks)[used], (weight * (streaks - both @ trial))[used]
    noise = max(robust_deviation(left), _LEAST_NOISE)
    signal = np.sqrt(max(np.mean(streaks**2) - np.mean(left**2), 0))
    return float(sensitivity * noise / max(signal, noise / 3))
