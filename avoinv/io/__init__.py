"""Files in and out: SEG-Y, SU, tables, velocities and LAS. Units become SI here, once."""

from avoinv.io.outputs import Outputs
from avoinv.io.paths import PathLike as PathLike
from avoinv.io.text.tables import read_table, write_table
from avoinv.io.text.velocities import VelocitySource as VelocitySource
from avoinv.io.text.velocities import read_velocity, write_velocity
from avoinv.io.text.velocities import velocity_for as velocity_for
from avoinv.io.text.wells import Well, read_well
from avoinv.io.traces.survey import SurveyFile, open_survey, read
from avoinv.io.traces.writing import create, write, write_like
from avoinv.read_options import ReadOptions

__all__ = [
    "Outputs",
    "ReadOptions",
    "SurveyFile",
    "Well",
    "create",
    "open_survey",
    "read",
    "read_table",
    "read_velocity",
    "read_well",
    "write",
    "write_like",
    "write_table",
    "write_velocity",
]
