"""Ways to fit the surface-consistent model to log amplitudes."""

import numpy as np
import pylops

from avoinv.arrays import Array, Mask
from avoinv.operators import Operator, SurfaceConsistent
from avoinv.solvers import cauchy, irls
from avoinv.steps.shared.statistics import group_mean, group_median, robust_deviation

_LEAST_NOISE = 0.02  # a trace within a few percent of the fit is never an outlier
_SPIKE = 5.0  # standard deviations


def robust_least_squares(
    model: Operator, data: Array, used: Mask, fold: Array, start: Array, damping: float
) -> Array:
    """Minimise Σ ρ(S m - data) + Σ ρ(damping · m), where ρ is Cauchy's misfit.

    ρ ignores spikes, and on the second sum it frees a really faulty shot from the damping.
    `fold` is about the diagonal of Sᵀ S, by which the unknowns are scaled.
    """
    traces, unknowns = model.shape
    scale = (np.maximum(fold + damping**2, 1e-12) ** -0.5).astype(np.float32)
    damped = pylops.VStack([model, pylops.Diagonal(np.full_like(scale, damping), dtype="float32")])

    def weights(residual: Array) -> Array:
        noise = max(robust_deviation(residual[:traces][used]), _LEAST_NOISE)
        return cauchy(residual, deviation=noise)

    fit = irls(
        damped @ pylops.Diagonal(scale, dtype="float32"),
        np.r_[data, np.zeros(unknowns)].astype(np.float32),
        data_weights=weights,
        x0=np.r_[start, np.zeros(unknowns - len(start))] / scale,
        reweightings=3,
        iterations=25,
    )
    return np.asarray(scale * fit.model.astype(float))


def directional_stacks(model: SurfaceConsistent, data: Array, use: Mask) -> dict[str, Array]:
    """Lumley et al., equations 5 and 6: each term is the mean of its traces' log amplitudes."""
    return {
        name: group_mean(index[use], data[use], len(model.labels[name]))
        for name, index in model.index.items()
    }


def gauss_seidel(model: SurfaceConsistent, data: Array, use: Mask, sweeps: int) -> dict[str, Array]:
    """Berlioux and Harlan: minimise |exp(data) - Π factors|², one term at a time. Returns logs.

    Each update is used at once. Taking all from the sweep before, as their equation 3 is printed,
    corrects every error once for each term, and diverges.
    """
    observed, product = np.exp(data[use]), np.ones(use.sum())
    factors = {name: np.ones(len(labels)) for name, labels in model.labels.items()}
    indices = {name: index[use] for name, index in model.index.items()}
    for _ in range(sweeps):
        for name, index in indices.items():
            power = np.bincount(index, product**2, len(factors[name]))
            match = np.bincount(index, observed * product, len(power))
            change = np.divide(match, power, out=np.ones(len(power)), where=power > 0)
            factors[name] *= change
            product *= change[index]
    return {name: np.log(factor) for name, factor in factors.items()}


def median_polish(model: SurfaceConsistent, data: Array) -> tuple[Array, Mask]:
    """A first model that no outlier can sway, and the traces that it shows to be spikes."""
    start, residual = np.zeros(model.shape[1]), data.copy()
    for _ in range(2):
        for name, term in model.split(start).items():
            index = model.index[name]
            # The median of one or two traces would hide a spike.
            change = group_median(index, residual) * (np.bincount(index) > 2)
            term += change
            residual -= change[index]
    return start, np.abs(residual) > _SPIKE * max(robust_deviation(residual), _LEAST_NOISE)
