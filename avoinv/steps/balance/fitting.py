"""Ways to fit the surface-consistent model to log amplitudes."""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np
import pylops
import scipy.sparse

from avoinv.arrays import Array, Indices, Mask
from avoinv.operators import Operator, SurfaceConsistent, diagonal
from avoinv.operators.simd.compiled import threaded_map
from avoinv.solvers import cauchy, cgls
from avoinv.steps.shared.statistics import group_mean, group_median, robust_deviation

_LEAST_NOISE = 0.02  # a trace within a few percent of the fit is never an outlier
_PASSES, _STEPS = 4, 25
_SPIKE = 5.0  # standard deviations


class Map(NamedTuple):
    """The weighted log amplitudes of one time window, their operator, and a first model."""

    operator: Operator
    data: Array
    model: Array


class Prior(NamedTuple):
    """For each factor, what decides its damping."""

    fold: Array
    """About the diagonal of Sᵀ S, by which the unknowns are also scaled."""
    term: Indices
    cell: Indices
    """Smooth terms compete for long wavelengths, so their power is that of sums over cells."""
    first: Array
    least: Array
    roughness: scipy.sparse.csr_array
    """A penalty that the evidence does not change."""


def robust_least_squares(maps: list[Map], prior: Prior) -> Array:
    """Minimise Σ ρ(S m - data) + Σ (damping · m)² over all the maps, for m on (factor, map).

    ρ is Cauchy's misfit, which ignores spikes. Each term has a damping of its own: the noise over
    the term's scatter, in the map that shows it best. MacKay's rule finds it from the evidence, so
    a term that the data lack fades away.
    """
    fold, term, cell, damping = prior[:4]
    for _ in range(_PASSES):
        fits = list(threaded_map(partial(_reweighted, prior, damping), maps))
        maps, models = [fit for fit, _ in fits], [fit.model / noise for fit, noise in fits]
        powers = [np.bincount(term, m * v) for m in models for v in (m, np.bincount(cell, m)[cell])]
        resolved = np.bincount(term, fold / (fold + damping**2 + 1e-30))
        variance = np.maximum(np.max(powers, axis=0) / (resolved + 1e-30), 1e-6)
        damping = np.maximum(variance[term] ** -0.5, prior.least)
    return np.column_stack([fit.model for fit in maps])


def _reweighted(prior: Prior, damping: Array, given: Map) -> tuple[Map, float]:
    """One pass from the map's model. Also returns the noise."""
    op, data, model = given.operator, given.data.astype("f4"), given.model.astype("f4")
    residual = data - op @ model
    noise = max(robust_deviation(residual[data != 0]), _LEAST_NOISE)
    weights = cauchy(residual, deviation=noise).astype("f4")
    penalty = (scipy.sparse.diags_array(damping) + prior.roughness).astype("f4")
    scale = (np.maximum(prior.fold + penalty.diagonal() ** 2, 1e-12) ** -0.5).astype("f4")
    rows = [diagonal(weights, op.range) @ op, pylops.MatrixMult(penalty, dtype="f4")]
    damped = pylops.VStack(rows) @ pylops.Diagonal(scale, dtype="f4")
    target = np.r_[weights * data, np.zeros_like(scale)]
    fit = cgls(damped, target, x0=model / scale, iterations=_STEPS)
    return given._replace(model=scale * fit.model.astype(float)), noise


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


def median_polish(
    model: SurfaceConsistent, data: Array, names: Collection[str]
) -> tuple[Array, Mask]:
    """A first model of these terms that no outlier can sway, and the spikes that it shows."""
    start, residual = np.zeros(model.shape[1]), data.copy()
    for _ in range(2):
        for name in names:
            term, index = model.split(start)[name], model.index[name]
            # The median of one or two traces would hide a spike.
            change = group_median(index, residual) * (np.bincount(index) > 2)
            term += change
            residual -= change[index]
    return start, np.abs(residual) > _SPIKE * max(robust_deviation(residual), _LEAST_NOISE)
