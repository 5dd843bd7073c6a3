"""Velocity files."""

from typing import Any, TypeAlias

from avoinv.io.paths import PathLike, blaming
from avoinv.io.tables import read_table, write_table
from avoinv.read_options import ReadOptions
from avoinv.velocity import VelocityField

VelocitySource: TypeAlias = PathLike | float | VelocityField


def read_velocity(
    source: VelocitySource, reading: ReadOptions = ReadOptions(), **overrides: Any
) -> VelocityField:
    """Rms velocities from a file. A number is a constant velocity, and a field is returned."""
    if isinstance(source, VelocityField):
        return source
    if isinstance(source, int | float):
        return VelocityField.constant(source)
    with blaming(source):
        return VelocityField(**read_table(source, ["time", "velocity"], ["cdp"]))


def write_velocity(path: PathLike, velocity: VelocityField) -> None:
    """Write the picks as `cdp,time,velocity`, in s and m/s."""
    write_table(path, velocity.picks())
