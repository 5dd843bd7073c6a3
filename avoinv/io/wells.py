"""Well logs."""

from dataclasses import dataclass

from avoinv.arrays import Array


@dataclass(frozen=True, eq=False)
class Well:
    """Logs in m, m/s and kg/m³, by increasing depth, NaN where missing."""

    depth: Array
    vp: Array
    vs: Array
    density: Array
    name: str = ""
    notes: tuple[str, ...] = ()
