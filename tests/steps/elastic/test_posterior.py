"""The banded solution is that of Buland and Omre's dense formulas."""

import numpy as np
import pytest

from avoinv.steps.elastic.posterior import Experiment, Posterior, Prior
from avoinv.steps.elastic.response import Response


def test_mean_and_covariance_equal_the_dense_formulas():
    rng, traces, samples = np.random.default_rng(0), 4, 40
    angle = np.linspace(5, 35, traces)[:, None] * np.linspace(1.1, 0.9, samples)
    live = np.ones(angle.shape, bool)
    live[-1, :12] = False
    wavelets, decay, level = rng.normal(size=(2, 7)), 0.6, np.linspace(0.01, 0.03, traces)[:, None]
    curves = dict.fromkeys(["offsets", "gain", "noise", "times", "growth"])
    response = Response(
        0.004, np.array([0, 40.0]), wavelets, whitening=np.array([1, -decay]), **curves
    )
    root = 0.05 * rng.normal(size=(2, 3, 3))
    prior, vs_vp = (
        Prior(root[0] @ root[0].T, 0.7, 0.1 * root[1] @ root[1].T),
        np.linspace(0.4, 0.5, samples),
    )
    data = 0.05 * rng.normal(size=angle.shape)

    experiment = Experiment(response, angle, live, level, vs_vp)
    posterior = Posterior(experiment.information(), prior)
    image = experiment.operator(1).H @ experiment.whitened(data[:, None])
    mean = posterior.mean(posterior.apparent(image))[:, 0, experiment.record]

    # The forward matrix, written out, on a model that reaches 10 samples past each end.
    angle[-1, :12] = angle[-1, 12]
    size, inner = samples + 20, slice(10, -10)
    theta, g = np.radians(np.pad(angle, [(0, 0), (10, 10)], "edge")), np.pad(vs_vp, 10, "edge")
    shear, part = 4 * (g * np.sin(theta)) ** 2, np.sin(theta) ** 2 / np.sin(np.radians(40)) ** 2
    weights = np.array([0.5 / np.cos(theta) ** 2, -shear, 0.5 - shear / 2])
    taps = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}
    contrast = sum(c * (np.eye(size, k=k) - np.eye(size, k=-k)) for k, c in taps.items())
    first, second = (sum(w[j] * np.eye(size, k=3 - j) for j in range(7)) for w in wavelets)
    convolution = first * (1 - part[:, None]) + second * part[:, None]
    forward = np.einsum("itk,pik,kl->itpl", convolution, weights, contrast, optimize=True)
    forward = forward[:, inner][live].reshape(-1, 3 * size)

    # Noise that decays by this factor a sample. The first of each trace only sets its start.
    lag = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    colour = (decay**lag / (1 - decay**2))[inner, inner]
    start = live.argmax(axis=1)
    noise = np.zeros((traces, samples, traces, samples))
    for i in range(traces):
        unknown = decay ** (np.arange(samples) - start[i])
        noise[i, :, i] = level[i] ** 2 * colour + 1e4 * np.outer(unknown, unknown)
    rocks, false = (np.kron(c, prior.correlation**lag) for c in (prior.covariance, prior.mimicry))
    of_data = forward @ (rocks + false) @ forward.T + noise[live][:, live]
    gain = np.linalg.solve(of_data, forward @ rocks).T
    covariance = np.einsum("ptqt->tpq", (rocks - gain @ forward @ rocks).reshape(3, size, 3, size))

    np.testing.assert_allclose(mean, (gain @ data[live]).reshape(3, -1)[:, inner], atol=1e-6)
    np.testing.assert_allclose(
        posterior.covariance()[experiment.record], covariance[inner], atol=1e-8
    )


@pytest.mark.parametrize("length", [5, 31, 33, 67])
def test_the_band_is_that_of_the_operator_for_any_length_of_wavelet(length):
    rng, angle = np.random.default_rng(0), np.outer([5, 20, 35], np.linspace(1.1, 0.9, 30))
    live = np.ones(angle.shape, bool)
    live[0, 20:] = live[1] = live[2, :12] = False
    curves = dict.fromkeys(["offsets", "gain", "noise", "times", "growth"])
    wavelets = rng.normal(size=(2, length))
    response = Response(
        0.004, np.array([0, 40.0]), wavelets, whitening=np.array([1, -0.6]), **curves
    )
    experiment = Experiment(response, angle, live, rng.uniform(1, 2, live.shape), np.full(30, 0.5))
    band, op = experiment.information(), experiment.operator(1)
    model = rng.normal(size=op.dims)
    matrix = sum(np.diag(band[: len(band) - k, k], k) for k in range(band.shape[1]))
    found = (matrix + np.triu(matrix, 1).T) @ model[:, 0].T.ravel()
    np.testing.assert_allclose(found, (op.H @ (op @ model))[:, 0].T.ravel(), atol=1e-10)
