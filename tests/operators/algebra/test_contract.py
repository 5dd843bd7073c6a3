"""Every operator class in the package keeps the contract, without anyone having to list it."""

import pydoc

import numpy as np
import pytest

from avoinv import operators, solvers
from avoinv.operators import check_contract, dottest
from avoinv.operators.algebra.checks import examples_of, operator_classes
from tests.operators.twins import assert_same_operator


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", operator_classes(), ids=lambda kind: kind.__name__)
def test_contract(kind, dtype):
    for label, op in examples_of(kind, dtype).items():
        assert op.dtype == dtype, label
        assert op.shape[0] * op.shape[1] <= 4e6, f"{label} is too large for the dense check"
        assert np.any(op @ np.sin(np.arange(op.shape[1]) + 1, dtype=dtype)), f"{label} is zero"
        assert check_contract(op) < 1000 * np.finfo(dtype).eps, label


@pytest.mark.parametrize(
    "kind", [k for k in operator_classes() if hasattr(k, "plain")], ids=lambda kind: kind.__name__
)
def test_each_example_of_a_tuned_operator_matches_its_plain_twin(kind):
    for op in examples_of(kind, np.float64).values():
        assert_same_operator(op, op.plain(), 1e-5)  # Kirchhoff's times are float32
        assert dottest(op.plain()) < 1e-12


@pytest.mark.parametrize("kind", operator_classes(), ids=lambda kind: kind.__name__)
def test_an_axis_that_is_said_to_be_kept_apart_is(kind):
    for op in examples_of(kind, np.float64).values():
        for axis in filter(op.keeps_apart, range(-len(op.dims), len(op.dims))):
            model = np.random.default_rng(0).normal(size=op.dims)
            np.moveaxis(model, axis, 0)[::2] = 0
            assert not np.moveaxis(op @ model, axis, 0)[::2].any()


@pytest.mark.parametrize("package", [operators, solvers])
def test_help_does_not_spell_out_the_array_types(package):
    for name in package.__all__:
        text = pydoc.render_doc(getattr(package, name), renderer=pydoc.plaintext)
        assert "_SupportsArray" not in text, name
        assert "numpy.dtype[" not in text, name
