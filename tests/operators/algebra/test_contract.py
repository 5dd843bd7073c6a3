"""Every operator class in the package keeps the contract, without anyone having to list it."""

import numpy as np
import pytest

from avoinv.operators import check_contract
from avoinv.operators.algebra.checks import examples_of, operator_classes


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("kind", operator_classes(), ids=lambda kind: kind.__name__)
def test_contract(kind, dtype):
    for label, op in examples_of(kind, dtype).items():
        assert op.dtype == dtype, label
        assert op.shape[0] * op.shape[1] <= 4e6, f"{label} is too large for the dense check"
        assert np.any(op @ np.sin(np.arange(op.shape[1]) + 1, dtype=dtype)), f"{label} is zero"
        assert check_contract(op) < 1000 * np.finfo(dtype).eps, label
