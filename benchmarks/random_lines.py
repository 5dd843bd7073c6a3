"""The default flow on random lines with pools, against the truth.

    python benchmarks/random_lines.py [--lines 20] [--first 0] [--troubles A,B] [--keep DIR]

Each line goes through `avoinv init` and `avoinv run`, with nothing given but its SEG-Y file.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import avoinv
from avoinv.flow import run_flow, write_starter
from avoinv.flow.reporting.anomaly_table import read_anomalies
from avoinv.synthetic.random_line import RandomLine

EDGE = 150.0  # m inside a pool's ends, where its AVO is whole
SAME_EVENT = 0.04  # s


class Score(NamedTuple):
    """Of one pool. Errors are those of its mean, and NaN if under half of it has a fit."""

    intercept: float
    """In units of 0.1, since a pool of class 2 has no intercept."""
    gradient: float
    """Over the true gradient."""
    stated: float
    """The gradient's standard error, on the same scale."""
    covered: float
    """The share of its CDPs whose true gradient lies within two standard errors."""
    listed: bool


def is_pool(anomaly, pool):
    near = abs(anomaly["x"] - pool.centre) < pool.width / 2 + 2 * EDGE
    return near and abs(anomaly["time"] - pool.time) < SAME_EVENT


def score(run, pool, anomalies):
    a, b, error = (
        avoinv.read(run / "avo" / f"{name}.sgy")
        for name in ("intercept", "gradient", "gradient_error")
    )
    listed = any(is_pool(anomaly, pool) for anomaly in anomalies)
    inside = np.abs(a.geometry.midpoint[:, 0] - pool.centre) <= pool.width / 2 - EDGE
    at = inside, np.abs(a.time - pool.time).argmin()
    a, b, error = (section.traces[at] for section in (a, b, error))
    if (fitted := b != 0).mean() < 0.5:
        return Score(*[np.nan] * 4, listed)
    miss, error = b[fitted] - pool.gradient, error[fitted]
    return Score(
        (a[fitted].mean() - pool.intercept) / 0.1,
        miss.mean() / pool.gradient,
        np.median(error) / abs(pool.gradient),
        np.mean(np.abs(miss) <= 2 * error),
        listed,
    )


def judged(line, folder):
    """The score of each pool, and the number of false anomalies. It prints them too."""
    print(f"seed {line.seed}: {line.spread}, with {', '.join(line.troubles) or 'no troubles'}")
    folder.mkdir(parents=True, exist_ok=True)
    avoinv.write(folder / "line.sgy", line.traces(), overwrite=True)
    write_starter(folder / "line.sgy", folder / "flow.toml", overwrite=True)
    try:
        run = run_flow(folder / "flow.toml", overwrite=True).report.parent
    except avoinv.InputError as error:
        print(f"  the flow stopped: {error}")
        return [Score(*[np.nan] * 4, False)] * len(line.pools), 0
    anomalies = read_anomalies(run / "answer")
    scores = [score(run, pool, anomalies) for pool in line.pools]
    for pool, s in zip(line.pools, scores, strict=True):
        print(
            f"  class {pool.kind}, {pool.width:4.0f} m wide, at {pool.time:.2f} s: intercept "
            f"{s.intercept:+.1%}, gradient {s.gradient:+.1%} ± {s.stated:.1%}, within two errors "
            f"at {s.covered:.0%}{'' if s.listed else ', not listed'}"
        )
    false = [a for a in anomalies if not any(is_pool(a, pool) for pool in line.pools)]
    for a in false:
        print(
            f"  false: rank {a['rank']:.0f} at {a['time']:.2f} s, {a['strength']:.1f} σ", flush=True
        )
    return scores, len(false)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lines", type=int, default=20)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--troubles", help="those of every line, or none; by default, random")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the runs")
    given = parser.parse_args()
    troubles = given.troubles and set(given.troubles.split(",")) - {"none"}
    scores, false = [], []
    for seed in range(given.first, given.first + given.lines):
        with (
            contextlib.nullcontext(given.keep)
            if given.keep
            else tempfile.TemporaryDirectory() as top
        ):
            pools, count = judged(RandomLine(seed, troubles), Path(top, str(seed)))
        scores += pools
        false.append(count)

    intercept, gradient, stated, covered, listed = np.abs(np.array(scores, float)).T
    print(f"\n{len(scores)} pools on {given.lines} lines, {np.isnan(gradient).sum()} without a fit")
    for name, errors in ("gradient", gradient), ("intercept, over 0.1", intercept):
        print(
            f"error of the {name}: median {np.nanmedian(errors):.1%}, worst {np.nanmax(errors):.1%}"
        )
    print(f"pools missed: {np.sum(listed == 0)}")
    print(f"false anomalies: {sum(false)}, on {np.count_nonzero(false)} lines")
    print(f"stated error of the gradient: median {np.nanmedian(stated):.1%}")
    print(f"truth within two stated errors: {np.nanmean(covered):.0%} of a pool's CDPs")


if __name__ == "__main__":
    main()
