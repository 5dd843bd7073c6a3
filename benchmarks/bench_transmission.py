"""`avoinv transmission` on 100,000 picks, with rays bent through v(x, z) to a dipping horizon."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from avoinv import VelocityField
from avoinv.io import read_table, write_table, write_velocity
from avoinv.steps import Picks, trace_paths


def write_picks(folder):
    """Twenty anomalies under a 42 km line. Returns the true amplitudes, and their log change."""
    rng = np.random.default_rng(0)
    cdp, channel = np.mgrid[:1667, :60].reshape(2, -1)
    midpoint, offset, vertical = 25.0 * cdp, 262 + 50.0 * channel, 2 + cdp / 4000
    velocity = VelocityField([0, 3, 0, 3], [1600, 2400, 1700, 2700], [0, 0, 1666, 1666])
    paths = trace_paths(Picks(midpoint, offset, vertical, np.ones(len(cdp)), cdp=cdp), velocity)
    loss = np.zeros(len(cdp))
    for x in np.linspace(2000, 40000, 20):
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        true, loss = write_picks(Path(name))
        command = [Path(sys.executable).with_name("avoinv"), "transmission", "picks.csv", "out.csv"]
        start = time.perf_counter()
        subprocess.run([*command, "--velocity", "v.csv"], cwd=name, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        error = np.log(read_table(Path(name, "out.csv"), ["corrected"])["corrected"] / true)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"{len(true):,} picks: {seconds:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU), "
        f"{peak / 1e6:.0f} MB, {error.std() / loss.std():.1%} of the distortion left"
    )
