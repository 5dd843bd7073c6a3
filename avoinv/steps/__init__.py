"""Processing steps: each is an expression in operators, handed to a solver."""

from typing import TYPE_CHECKING

from avoinv.lazy import on_first_use

if TYPE_CHECKING:
    from avoinv.steps.absorption.compensation import deabsorb, deabsorb_formulation
    from avoinv.steps.absorption.options import DeabsorbOptions
    from avoinv.steps.avo.angle_gathers import AvoCorrection
    from avoinv.steps.avo.attributes import avo_attributes, avo_formulation
    from avoinv.steps.avo.options import AngleGatherOptions, AvoOptions, MergeStacksOptions
    from avoinv.steps.balance.amplitude_map import trace_rms
    from avoinv.steps.balance.factors import balance_amplitudes, balance_formulation
    from avoinv.steps.balance.layout import BalanceLayout
    from avoinv.steps.balance.options import BalanceOptions
    from avoinv.steps.dmo.options import DmoOptions
    from avoinv.steps.dmo.section import Section
    from avoinv.steps.dmo.zero_offset import migrate_to_zero_offset
    from avoinv.steps.elastic.inversion import invert_elastic
    from avoinv.steps.elastic.options import InvertOptions
    from avoinv.steps.line_source.options import PointSourceOptions
    from avoinv.steps.migration.image_velocity import DepthModel
    from avoinv.steps.migration.options import MigrateOptions
    from avoinv.steps.migration.plan import migrate_traces
    from avoinv.steps.migration.summation import least_squares_migration
    from avoinv.steps.multiples.options import DemultipleOptions
    from avoinv.steps.multiples.separation import demultiple, demultiple_formulation
    from avoinv.steps.shared.formulation import Formulation
    from avoinv.steps.tie.estimation import tie_well
    from avoinv.steps.tie.options import TieOptions
    from avoinv.steps.tie.result import read_tie
    from avoinv.steps.transmission.options import (
        TrackOptions,
        TransmissionApplyOptions,
        TransmissionOptions,
    )
    from avoinv.steps.transmission.picks import Picks, trace_paths
    from avoinv.steps.transmission.tomography import invert_transmission, transmission_formulation
    from avoinv.steps.velocity.coherence import semblance
    from avoinv.steps.velocity.options import PickingOptions
    from avoinv.steps.velocity.picking import pick_velocity
    from avoinv.steps.velocity.smoothing import smooth_picks

__all__ = [
    "AngleGatherOptions",
    "AvoCorrection",
    "AvoOptions",
    "BalanceLayout",
    "BalanceOptions",
    "DeabsorbOptions",
    "DemultipleOptions",
    "DepthModel",
    "DmoOptions",
    "Formulation",
    "InvertOptions",
    "MergeStacksOptions",
    "MigrateOptions",
    "PickingOptions",
    "Picks",
    "PointSourceOptions",
    "Section",
    "TieOptions",
    "TrackOptions",
    "TransmissionApplyOptions",
    "TransmissionOptions",
    "avo_attributes",
    "avo_formulation",
    "balance_amplitudes",
    "balance_formulation",
    "deabsorb",
    "deabsorb_formulation",
    "demultiple",
    "demultiple_formulation",
    "invert_elastic",
    "invert_transmission",
    "least_squares_migration",
    "migrate_to_zero_offset",
    "migrate_traces",
    "pick_velocity",
    "read_tie",
    "semblance",
    "smooth_picks",
    "tie_well",
    "trace_paths",
    "trace_rms",
    "transmission_formulation",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__)
