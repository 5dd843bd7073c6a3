"""Processing steps: each is an expression in operators, handed to a solver."""

from avoinv.steps.angle_gathers import AvoCorrection
from avoinv.steps.avo import avo_attributes
from avoinv.steps.avo_options import AvoOptions

__all__ = [
    "AvoCorrection",
    "AvoOptions",
    "avo_attributes",
]
