"""Each step's formulation gives the step's result, and a changed factor gives another."""

from dataclasses import replace

import numpy as np
import pylops
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from avoinv import InputError, VelocityField, steps
from avoinv.operators import as_operator, diagonal
from avoinv.solvers import cgls, lsqr
from avoinv.synthetic import ricker

TIME, OFFSET = 0.004 * np.arange(400), 50.0 * np.arange(2, 34)


def size(values):
    return np.linalg.norm(np.ravel(values))


def events():
    return [ricker(TIME - np.hypot(t, OFFSET / v)[:, None]) for t, v in ((0.9, 2200), (1.0, 1500))]


def scan_problem(gather, method="sparse"):
    options = steps.DemultipleOptions(method=method, start=0.5)
    return steps.demultiple_formulation(gather, TIME, OFFSET, 2200, options)


def test_the_l2_demultiple_is_its_formulation_under_a_public_solver():
    problem = scan_problem(sum(events()), "l2")
    mine, its = problem.result(cgls(*problem.weighted(), iterations=25).model), problem.solve()
    assert_allclose(mine.primaries, its.primaries, atol=1e-4)
    assert mine.misfit[-1] == pytest.approx(its.misfit[-1], rel=1e-3)


def test_the_sparse_demultiple_follows_its_weights_mask_and_operator():
    primary, multiple = events()
    noise = np.zeros_like(primary)
    noise[10:14] = 0.4 * np.random.default_rng(0).normal(size=(4, len(TIME)))
    problem = scan_problem(primary + multiple + noise)
    quiet = replace(problem, weights=problem.weights * ~noise.any(axis=1)[:, None, None])
    errors = [size(p.solve().multiples - multiple) / size(multiple) for p in (problem, quiet)]
    assert errors[1] < min(0.1, errors[0])
    assert not replace(quiet, mask=0).solve().multiples.any()

    found = quiet.solve().multiples
    for same in (
        replace(quiet, operator=1.0 * quiet.operator),
        replace(quiet, weights=3.0 * quiet.weights),
    ):
        assert size(same.solve().multiples - found) < 0.05 * size(found)


def test_balancing_by_a_public_solver_and_with_a_term_masked():
    shot, channel = np.indices((80, 20)).reshape(2, -1)
    layout = steps.BalanceLayout(
        25.0 * shot, 25.0 * shot - 100 - 50 * channel, shot=shot, channel=channel
    )
    stripes = np.exp(0.1 * (-1.0) ** shot), np.exp(0.1 * (-1.0) ** channel)
    problem = steps.balance_formulation(stripes[0] * stripes[1], layout)
    mine = problem.result(lsqr(*problem.weighted(), damp=problem.damp).model)
    assert_allclose(mine.gain, problem.solve().gain, rtol=0.01)

    mask = problem.mask.copy()
    problem.operator.split(mask)["channel"][:] = 0
    assert np.log(replace(problem, mask=mask).solve().gain * stripes[0]).std() < 0.02
    stacked = steps.balance_formulation(stripes[0], layout, steps.BalanceOptions(method="stack"))
    with pytest.raises(InputError, match="no other operator"):
        replace(stacked, operator=2 * stacked.operator).solve()


def test_tomography_by_a_public_solver_and_with_the_field_masked():
    midpoint, offset = np.meshgrid(np.arange(0, 2001, 50.0), np.arange(200, 1501, 100.0))
    legs = midpoint.ravel() + np.outer([-1, 1], offset) / 4
    amplitude = np.exp(-0.3 * np.exp(-(((legs - 1000) / 120) ** 2)).sum(0))
    picks = steps.Picks(midpoint, offset, 1.2, amplitude)
    paths = steps.trace_paths(picks, VelocityField.constant(2000))
    problem = steps.transmission_formulation(picks, paths)
    assert_array_equal(problem.solve().corrected, steps.invert_transmission(picks, paths).corrected)
    model = cgls(*problem.weighted(), damp=problem.damp).model
    assert_allclose(problem.result(model).modelled, amplitude, rtol=0.01)

    def streaks(values):
        """Without reweighting, whatever looks like a gather's own AVO stays that."""
        logs, half = np.log(values).reshape(offset.shape), offset[:, 0] / 2
        parabola = np.vander(half**2 / (half**2 + 1200**2), 3)
        logs = logs - parabola @ np.linalg.lstsq(parabola, logs)[0]
        return size(logs - logs.mean(1)[:, None])

    assert streaks(problem.result(model).corrected) < 0.25 * streaks(amplitude)
    assert_array_equal(replace(problem, mask=0).result(model).corrected, amplitude)
    theirs = replace(problem, operator=1.0 * problem.operator).solve().corrected
    assert streaks(theirs) < 0.25 * streaks(amplitude)


def test_weighted_avo_has_the_model_and_errors_of_dense_least_squares():
    angle, rng = np.linspace(2, 34, 17)[:, None], np.random.default_rng(0)
    gather, weights = rng.normal(size=(17, 5)), rng.uniform(0.5, 2, (17, 1))
    problem = replace(steps.avo_formulation(gather, angle), weights=weights, damp=0)
    matrix = weights * np.c_[np.ones(17), np.sin(np.radians(angle)) ** 2]
    model, misfit = np.linalg.lstsq(matrix, weights * gather)[:2]
    error = np.sqrt(np.linalg.inv(matrix.T @ matrix)[1, 1] * misfit / 15)
    by_hand = problem.result(lsqr(*problem.weighted(), rtol=1e-12).model)
    product = replace(problem, operator=diagonal(1, problem.operator.range) @ problem.operator)
    for found in problem.solve(), by_hand, product.solve():
        assert_allclose(found["gradient"], model[1], rtol=1e-4)
        assert_allclose(found["gradient_error"], error, rtol=1e-4)


def test_avo_through_an_operator_that_couples_times_gives_no_errors():
    problem = steps.avo_formulation(np.ones((17, 30)), np.linspace(2, 34, 17)[:, None])
    blur = as_operator(
        pylops.signalprocessing.Convolve1D((17, 30), np.array([0.2, 1, 0.2]), offset=1)
    )
    model, operator = np.random.default_rng(0).normal(size=(2, 30)), blur @ problem.operator
    found = replace(problem, operator=operator, data=operator @ model, damp=0).solve()
    assert_allclose(found["gradient"], model[1], atol=0.01)
    assert np.isnan(found["gradient_error"]).all()


def test_factors_of_the_wrong_shape_are_refused():
    problem = steps.avo_formulation(np.ones((17, 30)), np.linspace(2, 34, 17)[:, None])
    for name in "data", "weights", "mask":
        with pytest.raises(InputError, match=f"the {name} .*shape|shape.*the {name}"):
            replace(problem, **{name: np.ones((3, 4))})
    with pytest.raises(InputError, match="the model must have shape"):
        problem.result(np.ones((30, 2)))
