"""The scan's compiled parts, each beside a plain version."""

from dataclasses import replace

import numpy as np
import pylops
import pytest
from scipy.ndimage import uniform_filter1d

from avoinv.operators import HyperbolicRadon, as_operator
from avoinv.solvers import cg
from avoinv.steps import DemultipleOptions, demultiple, demultiple_formulation
from avoinv.steps.multiples import preconditioner as conditioning
from avoinv.steps.multiples.descent import descend
from avoinv.steps.multiples.envelope import squared_envelope
from avoinv.steps.multiples.preconditioner import filter_lag, preconditioner
from avoinv.synthetic import ricker

TIME, OFFSET = 0.004 * np.arange(500), 100.0 + 50 * np.arange(40)
TREND = 1500 + 400 * TIME
BY_MASK = DemultipleOptions(method="sparse", start=0.5)


def crowd(seed, count=60, frequency=25):
    """Primaries and multiples, so many and so uneven that most cells of the scan are used."""
    rng = np.random.default_rng(seed)

    def events(first, slowness):
        total = np.zeros((len(OFFSET), len(TIME)))
        for t0 in rng.uniform(first, 1.9, count):
            arrival = np.hypot(t0, OFFSET * slowness / np.interp(t0, TIME, TREND))
            arrival += 0.003 * np.sin(OFFSET / rng.uniform(100, 400) + rng.uniform(0, 6))
            total += rng.normal() * ricker(TIME - arrival[:, None], frequency)
        return total

    return events(0.2, 1), events(0.8, 1.2)


def test_the_envelope_kernel_is_its_numpy_twin():
    scan, stack = np.random.default_rng(0).standard_normal((2, 2, 3, 20, 5), np.float32)
    weight = np.linspace(0.1, 1, 5, dtype=np.float32)
    twin = uniform_filter1d((scan**2 + (weight * stack) ** 2).sum(0), 7, axis=1, mode="constant")
    envelope, strongest = squared_envelope(scan, stack, weight, 3)
    np.testing.assert_allclose(envelope, twin, rtol=1e-5)
    np.testing.assert_array_equal(strongest, envelope.max((0, 1)))


@pytest.mark.parametrize("padded", [True, False])
def test_the_descent_takes_the_steps_of_conjugate_gradients_on_the_preconditioned_matrix(padded):
    rng, keep = np.random.default_rng(0), np.arange(60).reshape(3, 20) % 13 > 0
    whole = HyperbolicRadon(0.02 * np.arange(20), OFFSET[:6], [1500, 2000, 3000], gathers=3)
    radon = whole.with_gradient(OFFSET[:6] / 300).restricted(keep)
    scan, descent = rng.standard_normal((2, *radon.dims), np.float32)
    share, damping = rng.uniform(0.2, 1, (2, *radon.dims[1:])).astype(np.float32)
    share[rng.random(share.shape) < [0.1, 0.1, 0.7]] = 0  # the last gather is not crowded
    weights = rng.uniform(0, 1, radon.dimsd).astype(np.float32)
    assert preconditioner(keep, share, np.array([2, 3, 2]), 5).steps.tolist() == [5, 5, 5]
    system = preconditioner(keep, share, np.array([2, 3, 2]), None)
    assert system.steps.tolist() == [3, 3, 7]
    moved = descend(radon if padded else 1 * radon, weights, scan, descent, damping, system)

    matrix = radon.todense().reshape(-1, 3, 2 * len(share), 3)
    for k, steps in enumerate(system.steps):
        used = share[:, k] > 0
        inverse = np.diag(share[:, k].astype(float))
        for lag, coupling in zip(system.lags, system.coupling[..., k], strict=True):
            inverse -= np.diag(coupling[lag:], lag) + np.diag(coupling[lag:], -lag)
        root = np.kron(np.eye(2), np.linalg.cholesky(inverse[np.ix_(used, used)]))
        used = np.tile(used, 2)
        weighted = weights[..., k].reshape(-1, 1) * matrix[:, k, used, k]
        normal = weighted.T @ weighted + np.diag(np.tile(damping[:, k], 2)[used])
        right = root.T @ descent[..., k].ravel()[used]
        expected = np.zeros(len(used))
        expected[used] = root @ cg(root.T @ normal @ root, right, iterations=steps).model
        np.testing.assert_allclose((moved - scan)[..., k].ravel(), expected, atol=1e-4)


def test_the_filter_is_longer_for_slower_waves_whatever_the_noise():
    waves = np.cos(2 * np.pi * np.arange(40_000)[:, None] / [8, 20, 50])
    noise = np.random.default_rng(0).standard_normal(waves.shape)
    # cos(2π n / period) first falls under 0.55 cos(2π / period) at these n.
    for data in waves, waves + noise:
        assert filter_lag(data[None].astype(np.float32)).tolist() == [2, 4, 8]


def test_a_crowded_scan_does_as_well_in_its_fewer_steps(monkeypatch):
    primaries, multiples = np.swapaxes([crowd(seed) for seed in range(4)], 0, 1)

    def left():
        parts = demultiple(primaries + multiples, TIME, OFFSET, TREND, BY_MASK)
        assert np.mean(parts.scan != 0) > 0.5
        return 20 * np.log10(np.std(parts.primaries - primaries) / np.std(multiples))

    filtered = left()
    monkeypatch.setattr(conditioning, "_CROWDED", 1)
    assert filtered < left() + 0.2
    assert filtered < -6


def test_crowded_gathers_of_other_bands_and_sparse_ones_share_a_batch_and_keep_their_bits():
    gathers = [sum(crowd(0)), sum(crowd(1, frequency=12)), sum(crowd(2, count=3))]
    together = demultiple(gathers, TIME, OFFSET, TREND, BY_MASK).multiples
    for gather, expected in zip(gathers, together, strict=True):
        alone = demultiple(gather, TIME, OFFSET, TREND, BY_MASK).multiples
        np.testing.assert_array_equal(alone, expected)


def test_a_subclass_of_the_transform_is_applied_as_it_is_written():
    problem = demultiple_formulation(sum(crowd(0, 3)), TIME, OFFSET, TREND, BY_MASK)

    class Doubled(type(problem.operator)):
        def apply_forward(self, model):
            return 2 * super().apply_forward(model)

        def apply_adjoint(self, data):
            return 2 * super().apply_adjoint(data)

    radon = problem.operator
    own = Doubled(radon.domain, radon.range, radon._curves, radon.dtype)
    found, expected = (replace(problem, operator=op).solve().scan for op in (own, 2 * radon))
    np.testing.assert_allclose(found, expected, atol=1e-3 * np.abs(expected).max())


def test_an_operator_that_mixes_the_gathers_is_refused():
    problem = demultiple_formulation([sum(crowd(0, 3))] * 2, TIME, OFFSET, TREND, BY_MASK)
    space, swap = problem.operator.range, pylops.Flip(problem.operator.dimsd, -1, dtype="float32")
    with pytest.raises(ValueError, match="coupl"):
        replace(problem, operator=as_operator(swap, space, space) @ problem.operator).solve()
