"""The table of what tomography could not resolve, which goes into the standard errors of AVO."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io import PathLike, read_table
from avoinv.steps.transmission.picks import Picks
from avoinv.steps.transmission.tomography import Transmission

_VERSION = 1
_SIZES = "level", "slope"


def error_table(picks: Picks, fit: Transmission) -> dict[str, Array]:
    """A row for each gather on each reflector."""
    rows = np.flatnonzero(fit.used)[np.unique(picks.point[fit.used], return_index=True)[1]]
    assert picks.cdp is not None
    table = {"horizon": picks.horizon[rows], "cdp": picks.cdp[rows], "time": picks.time[rows]}
    sizes = dict(zip(_SIZES, fit.errors[rows].T.round(4), strict=True))
    return table | sizes | {"version": np.full(len(rows), _VERSION)}


@dataclass(frozen=True)
class TransmissionErrors:
    """Each reflector's rows, as (cdp, time, level, slope) in the order of the CDPs."""

    reflectors: list[Array]

    @classmethod
    def read(cls, path: PathLike) -> Self:
        table = read_table(path, ["horizon", "cdp", "time", *_SIZES, "version"], text=["horizon"])
        rows = np.array([table[name] for name in ("cdp", "time", *_SIZES)])
        if np.any(table["version"] != _VERSION) or not np.isfinite(rows).all():
            raise InputError(f"{path}: is not as `avoinv transmission --errors` writes it")
        parts = (rows[:, table["horizon"] == name] for name in np.unique(table["horizon"]))
        return cls([part[:, np.argsort(part[0])] for part in parts])

    def patterns(self, cdp: int, time: Array, angle: Array) -> Array:
        """Relative errors on (2, trace, time), for angles in degrees on (trace, time).

        They are linear between reflectors, fade towards the surface, and last below the deepest.
        """
        here = [[np.interp(cdp, rows[0], row) for row in rows[1:]] for rows in self.reflectors]
        times, *sizes = np.array(sorted([[0.0] * 3, *here])).T
        level, slope = (np.interp(time, times, size) for size in sizes)
        sine = np.sin(np.radians(np.where(np.isfinite(angle), angle, 0)))
        return np.array(np.broadcast_arrays(level, slope * sine**2))
