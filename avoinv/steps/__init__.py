"""Processing steps: each is an expression in operators, handed to a solver."""

from avoinv.steps.amplitude_map import trace_rms
from avoinv.steps.angle_gathers import AvoCorrection
from avoinv.steps.avo import avo_attributes
from avoinv.steps.avo_options import AvoOptions
from avoinv.steps.balance import BalanceOptions, balance_amplitudes
from avoinv.steps.balance_layout import Layout
from avoinv.steps.dmo import DmoOptions, migrate_to_zero_offset
from avoinv.steps.section import Section

__all__ = [
    "AvoCorrection",
    "AvoOptions",
    "BalanceOptions",
    "DmoOptions",
    "Layout",
    "Section",
    "avo_attributes",
    "balance_amplitudes",
    "migrate_to_zero_offset",
    "trace_rms",
]
