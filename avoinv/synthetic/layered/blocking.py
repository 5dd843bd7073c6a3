"""From well logs to a layered marine earth."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.synthetic.layered.earth import LayeredEarth

WATER = 1480.0, 0.0, 1000.0
SEABED = 1700.0, 400.0, 1800.0
"""vp, vs and density at the top of the overburden."""

_OVERBURDEN_STEP = 5.0  # m: its staircase reflects P waves only above 170 Hz
_TIE = 20.0  # m at the top of the log, whose mean the overburden rises to


def earth_from_logs(
    depth: ArrayLike,
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    *,
    block: float = 5.0,
    water_depth: float = 350.0,
) -> LayeredEarth:
    """Water, a smooth overburden, and the logs in Backus averages about `block` metres thick.

    Logs are in SI units with NaN where missing, and `depth` is vertical, below sea level. The
    overburden runs linearly from soft sediment to the top of the log, and the last block goes on
    as the half-space. See `fill_gaps` for missing values.
    """
    if not (0.1 <= block < np.inf and 1 <= water_depth < np.inf):
        raise InputError(
            f"blocks must be 0.1 m thick or more and the water 1 m deep or more, not {block:g} "
            f"and {water_depth:g} m"
        )
    z, *logs = fill_gaps(depth, vp, vs, density)
    if z[0] < water_depth:
        raise InputError(
            f"the log starts at {z[0]:g} m, above the seabed at {water_depth:g} m: give a smaller "
            "water depth, or a datum that puts the log deeper"
        )
    edges = np.linspace(z[0], z[-1], max(round((z[-1] - z[0]) / block), 1) + 1)
    blocks = backus(z, *logs, edges=edges)

    steps = int(np.ceil((z[0] - water_depth) / _OVERBURDEN_STEP))
    tie = backus(z, *logs, edges=np.array([z[0], min(z[0] + _TIE, z[-1])]))
    overburden = np.linspace(SEABED, tie[:, 0], steps).T
    interfaces = np.r_[np.linspace(water_depth, z[0], steps, endpoint=False), edges[:-1]]
    return LayeredEarth(
        np.diff(interfaces, prepend=0), *np.column_stack([WATER, overburden, blocks])
    )


def backus(depth: Array, vp: Array, vs: Array, density: Array, *, edges: Array) -> Array:
    """Rows vp, vs and density of the blocks between `edges`, as long vertical waves see them.

    Density and the compliances 1 / (ρ v²) are averaged. The anisotropy of fine layers is dropped.
    """

    def mean(values: Array) -> Array:
        integral = cumulative_trapezoid(values, depth, initial=0)
        return np.asarray(np.diff(np.interp(edges, depth, integral)) / np.diff(edges))

    rho = mean(density)
    return np.array([*((rho * mean(1 / (density * v**2))) ** -0.5 for v in (vp, vs)), rho])


def fill_gaps(depth: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike) -> Array:
    """Rows depth, vp, vs and density without NaN, from the first value of vp to its last.

    Gaps in vp are bridged linearly. Gaps in vs follow Castagna's mudrock line and gaps in density
    Gardner's rule, scaled to meet the log at their ends. Values that are not positive count as
    missing, and so does a vs that is too high for any solid with that vp.
    """
    columns = [np.asarray(values, float) for values in (depth, vp, vs, density)]
    if len({values.shape for values in columns}) > 1 or columns[0].ndim != 1:
        raise InputError("depth, vp, vs and density must be 1-D arrays of one length")
    logs = np.array(columns)[:, np.isfinite(columns[0])]
    logs = logs[:, np.unique(logs[0], return_index=True)[1]]
    logs[1:][~((logs[1:] > 0) & (logs[1:] < np.inf))] = np.nan
    known = np.flatnonzero(np.isfinite(logs[1]))
    if len(known) < 2:
        raise InputError("the log needs a P velocity or slowness at two depths or more")
    z, p, s, rho = logs[:, known[0] : known[-1] + 1]

    def bridged(values: Array, rule: Array) -> Array:
        have = np.isfinite(values)
        return rule * np.interp(z, z[have], (values / rule)[have]) if have.any() else rule

    p = bridged(p, np.ones(len(z)))
    highest = 0.86 * p
    s = bridged(np.where(s <= highest, s, np.nan), np.maximum(0.862 * p - 1172, p / 8))
    return np.array([z, p, np.minimum(s, highest), bridged(rho, 310 * p**0.25)])
