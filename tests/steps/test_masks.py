import numpy as np
import pytest

from avoinv import Geometry, InputError, Traces, VelocityField, steps

TIME, OFFSET = 0.004 * np.arange(100), 100.0 * np.arange(1, 11)
GATHER = np.ma.masked_greater(np.random.default_rng(0).normal(size=(10, 100)), 2)
LEVELS = np.ma.masked_greater(np.arange(1.0, 11), 9)
CALLS = {
    "traces": lambda: Traces(GATHER, TIME, Geometry.from_offsets(OFFSET)),
    "avo": lambda: steps.avo_attributes(GATHER, OFFSET[:, None] / 30),
    "correction": lambda: steps.AvoCorrection(TIME, OFFSET, VelocityField.constant(2000))(GATHER),
    "rms": lambda: steps.trace_rms(GATHER, TIME),
    "balance": lambda: steps.balance_amplitudes(LEVELS, steps.BalanceLayout(0 * OFFSET, OFFSET)),
    "picks": lambda: steps.Picks(OFFSET, OFFSET, 1.0, LEVELS),
    "demultiple": lambda: steps.demultiple(GATHER, TIME, OFFSET, 2000),
    "picking": lambda: steps.pick_velocity(GATHER, TIME, OFFSET),
    "semblance": lambda: steps.semblance(GATHER, TIME, OFFSET, [1500, 2000]),
}


@pytest.mark.parametrize("name", CALLS)
def test_masked_values_are_refused(name):
    with pytest.raises(InputError, match="masked values"):
        CALLS[name]()
