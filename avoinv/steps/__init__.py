"""Processing steps: each is an expression in operators, handed to a solver."""

from avoinv.steps.amplitude_map import trace_rms
from avoinv.steps.angle_gathers import AvoCorrection
from avoinv.steps.avo import avo_attributes
from avoinv.steps.avo_options import AvoOptions
from avoinv.steps.balance import BalanceOptions, balance_amplitudes
from avoinv.steps.balance_layout import Layout

__all__ = [
    "AvoCorrection",
    "AvoOptions",
    "BalanceOptions",
    "Layout",
    "avo_attributes",
    "balance_amplitudes",
    "trace_rms",
]
