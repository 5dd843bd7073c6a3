"""Rocks that reflect as the demo's beds do, and a well through them.

A bed reflects R = A + B sin²θ, with no third term and no step in vp. To first order that takes a
step of 2A in ln density and of -B / 4g² - A in ln vs, where g is vs / vp. Between beds the rocks
drift back to their compaction trend, too slowly to reflect.
"""

from pathlib import Path

import lasio
import numpy as np
from scipy.special import ndtr

from avoinv.arrays import Array
from avoinv.synthetic.demo import earth
from avoinv.synthetic.demo.line import DemoLine

LOG_TOP = 1.0
"""Two-way time in s."""

_SITE = -2000.0  # m from the middle of the line: outside both reservoirs, and the gas's shadow
_SHORTEST_LOG = 0.8  # s
_VS_VP = 0.5
_DRIFT = 0.08  # s
_LOG_STEP = 0.5  # m


def rocks(line: DemoLine, x: Array, time: Array) -> Array:
    """vp, vs and density in SI units, on (3, x, time), at two-way vertical times below the sea."""
    vp = earth.velocity_at(earth.depth_at(time))
    logs = np.log([vp, _VS_VP * vp, 310 * vp**0.25])[:, None].repeat(len(x), axis=1)
    for bed in line.beds(np.arange(x.min() - earth.STEP, x.max() + 2 * earth.STEP, earth.STEP)):
        here = (x >= bed.x[0]) & (x <= bed.x[-1])
        depth, a, b = (
            np.interp(x[here], bed.x, v)[:, None] for v in (bed.depth, bed.intercept, bed.gradient)
        )
        below = time - earth.time_at(depth)
        step = np.clip(0.5 + below / np.gradient(time), 0, 1) - ndtr(below / _DRIFT)
        logs[1, here] -= (b / (4 * _VS_VP**2) + a) * step
        logs[2, here] += 2 * a * step
    return np.asarray(np.exp(logs))


def well_site(line: DemoLine) -> tuple[int, float] | None:
    """The well's CDP and its x, if the line has room for one under full fold."""
    cdp, x, fold = line.bins()
    k = np.abs(x - _SITE).argmin()
    full = abs(x[k] - _SITE) < earth.STEP and fold[k] == fold.max() >= line.channels // 2
    return (int(cdp[k]), float(x[k])) if full and line.time[-1] >= LOG_TOP + _SHORTEST_LOG else None


def write_well(line: DemoLine, x: float, path: Path) -> None:
    """Logs from `LOG_TOP` to the end of the record."""
    top, base = earth.depth_at([LOG_TOP, line.time[-1]]).round()
    depth, las = np.arange(top, base, _LOG_STEP), lasio.LASFile()
    logs = rocks(line, np.array([x]), earth.time_at(depth))[:, 0]
    curves = {"DEPT": "m", "VP": "m/s", "VS": "m/s", "RHOB": "kg/m3"}
    for (name, unit), values in zip(curves.items(), (depth, *logs), strict=True):
        las.append_curve(name, values, unit)
    with path.open("w", encoding="utf-8") as file:
        las.write(file, version=2, fmt="%.2f")
