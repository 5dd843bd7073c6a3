"""Processing steps: each is an expression in operators, handed to a solver."""

from avoinv.steps.amplitude_map import trace_rms
from avoinv.steps.angle_gathers import AvoCorrection
from avoinv.steps.avo import avo_attributes
from avoinv.steps.avo_options import AvoOptions
from avoinv.steps.balance import BalanceOptions, balance_amplitudes
from avoinv.steps.balance_layout import BalanceLayout
from avoinv.steps.coherence import semblance
from avoinv.steps.dmo import DmoOptions, migrate_to_zero_offset
from avoinv.steps.image_velocity import DepthModel
from avoinv.steps.migrate import MigrateOptions, least_squares_migration
from avoinv.steps.migration_plan import migrate_traces
from avoinv.steps.picking import PickingOptions, pick_velocity, smooth_picks
from avoinv.steps.radon_demultiple import DemultipleOptions, demultiple
from avoinv.steps.section import Section
from avoinv.steps.track import TrackOptions
from avoinv.steps.transmission import TransmissionOptions, invert_transmission
from avoinv.steps.transmission_gain import TransmissionApplyOptions
from avoinv.steps.transmission_picks import Picks, trace_paths

__all__ = [
    "AvoCorrection",
    "AvoOptions",
    "BalanceLayout",
    "BalanceOptions",
    "DemultipleOptions",
    "DepthModel",
    "DmoOptions",
    "MigrateOptions",
    "PickingOptions",
    "Picks",
    "Section",
    "TrackOptions",
    "TransmissionApplyOptions",
    "TransmissionOptions",
    "avo_attributes",
    "balance_amplitudes",
    "demultiple",
    "invert_transmission",
    "least_squares_migration",
    "migrate_to_zero_offset",
    "migrate_traces",
    "pick_velocity",
    "semblance",
    "smooth_picks",
    "trace_paths",
    "trace_rms",
]
