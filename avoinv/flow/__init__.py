"""Each command as a function from files to files. Each returns a summary with `lines()`."""

from typing import TYPE_CHECKING

from avoinv.lazy import on_first_use

if TYPE_CHECKING:
    from avoinv.flow.demo.run import run_demo
    from avoinv.flow.drivers.avo.angle_gathers import angle_gathers_file
    from avoinv.flow.drivers.avo.attributes import avo_file
    from avoinv.flow.drivers.avo.merge_stacks import merge_stacks_file
    from avoinv.flow.drivers.balance import balance_file
    from avoinv.flow.drivers.demultiple import demultiple_file
    from avoinv.flow.drivers.dmo import dmo_file
    from avoinv.flow.drivers.info import info_file
    from avoinv.flow.drivers.migrate import migrate_file
    from avoinv.flow.drivers.model import model_file
    from avoinv.flow.drivers.propagation.deabsorb import deabsorb_file
    from avoinv.flow.drivers.propagation.point_source import point_source_file
    from avoinv.flow.drivers.transmission.apply import transmission_apply_file
    from avoinv.flow.drivers.transmission.tomography import transmission_file
    from avoinv.flow.drivers.transmission.track import track_file
    from avoinv.flow.drivers.velocity import velocity_file
    from avoinv.flow.drivers.wells.invert import invert_file
    from avoinv.flow.drivers.wells.tie import tie_file
    from avoinv.flow.flow_files.starter import write_starter
    from avoinv.flow.runners.local import Runner
    from avoinv.flow.runs.run import run_flow
    from avoinv.steps.modelling.options import ModelOptions

__all__ = [
    "ModelOptions",
    "Runner",
    "angle_gathers_file",
    "avo_file",
    "balance_file",
    "deabsorb_file",
    "demultiple_file",
    "dmo_file",
    "info_file",
    "invert_file",
    "merge_stacks_file",
    "migrate_file",
    "model_file",
    "point_source_file",
    "run_demo",
    "run_flow",
    "tie_file",
    "track_file",
    "transmission_apply_file",
    "transmission_file",
    "velocity_file",
    "write_starter",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__)
