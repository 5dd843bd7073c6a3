"""`avoinv transmission` on 100,000 picks, with rays bent through v(x, z) to a dipping horizon."""

import tempfile
from pathlib import Path

import numpy as np
from timing import Row, command

from avoinv import VelocityField
from avoinv.io import read_table, write_table, write_velocity
from avoinv.steps import Picks, trace_paths


def write_picks(folder, cdps):
    """An anomaly every 2 km of a line. Returns the true amplitudes, and their log change."""
    rng = np.random.default_rng(0)
    cdp, channel = np.mgrid[:cdps, :60].reshape(2, -1)
    midpoint, offset, vertical = 25.0 * cdp, 262 + 50.0 * channel, 2 + cdp / 4000
    velocity = VelocityField([0, 3, 0, 3], [1600, 2400, 1700, 2700], [0, 0, 1666, 1666])
    paths = trace_paths(Picks(midpoint, offset, vertical, np.ones(len(cdp)), cdp=cdp), velocity)
    loss = np.zeros(len(cdp))
    for x in np.arange(2000, 25 * cdps - 1000, 2000):
        near = np.abs(midpoint - x) < 2200
        miss = (paths[near, 1:] + paths[near, :-1]) / 2 - [x, rng.uniform(400, 1200)]
        step = np.linalg.norm(np.diff(paths[near], axis=1), axis=2)
        bell = np.exp(-np.sum(miss**2, axis=2) / (2 * 100**2))
        loss[near] += rng.choice([-1.5e-3, 1.5e-3]) * np.sum(step * bell, axis=1)
    true = -(1 + (offset / 4000) ** 2) * rng.normal(1, 0.02, len(cdp))
    table = {"cdp": cdp, "midpoint": midpoint, "offset": offset, "time": vertical}
    write_table(folder / "picks.csv", table | {"amplitude": true * np.exp(loss)})
    write_velocity(folder / "v.csv", velocity)
    return true, loss


def inverted(cdps):
    with tempfile.TemporaryDirectory() as name:
        true, loss = write_picks(Path(name), cdps)
        picks, fit, velocity = (Path(name, file) for file in ("picks.csv", "out.csv", "v.csv"))
        cost = command("transmission", picks, fit, "--velocity", velocity)
        left = np.log(read_table(fit, ["corrected"])["corrected"] / true).std() / loss.std()
    return cost, left


def rows():
    inverted(200)  # compiles
    (long, left), (short, _) = inverted(1667), inverted(417)
    work = f"`avoinv transmission`, 100,000 picks ({left:.0%} of the streaks left)"
    yield Row(work, long, "A quarter as many", short)
