"""How much of the demo's flow no number of workers can share, and what that means for 1 TB.

The flow runs on one thread, on two lines of different length, and processor time is counted
inside and outside its tasks. It takes about five minutes.
"""

import os

os.environ.update(NUMBA_NUM_THREADS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import process_time

import numpy as np

from avoinv.flow import Runner
from avoinv.flow.demo.run import FLOW
from avoinv.flow.flow_files.parsing import read_flow
from avoinv.flow.runs.chain import Chain
from avoinv.flow.runs.folder import open_run
from avoinv.synthetic.demo.line import MOBIL_SIZE

SHOTS = 120, 480
LINE = 750e6  # bytes in each line of the large survey
SURVEY = 1e12


@dataclass(frozen=True)
class TimingRunner(Runner):
    rounds: list = field(default_factory=list)
    """For each call of `map`, the seconds of each task."""

    def _results(self, stage, work, tasks):
        self.rounds.append(seconds := [0.0])
        for task in tasks:
            start = process_time()
            result = work(task)
            seconds.append(process_time() - start)
            yield result


def measure(shots):
    """The line's bytes, and for each step its seconds: all, outside tasks, and in longest tasks."""
    runner, steps = TimingRunner(), {}
    with tempfile.TemporaryDirectory() as name:
        line = Path(name) / "line" / "line.sgy"
        line.parent.mkdir()
        replace(MOBIL_SIZE, shots=shots).write(line)
        (path := Path(name) / "flow.toml").write_text(FLOW, encoding="utf-8")
        flow, marks = read_flow(path), [process_time()]

        def ended(step):
            marks.append(process_time())
            whole = marks[-1] - marks[-2]
            outside = whole - sum(map(sum, runner.rounds))
            steps[step.record.step] = np.array([whole, outside, sum(map(max, runner.rounds))])
            runner.rounds.clear()

        with open_run(flow.output, runner, ended) as run:
            Chain(flow, run).run()
        return line.stat().st_size, steps


if __name__ == "__main__":
    measure(40)  # compiles and imports
    (small, short), (large, long) = map(measure, SHOTS)
    growth = {name: (long[name] - short[name]) / (large - small) for name in long}
    long["All"], growth["All"] = sum(long.values()), sum(growth.values())
    print(f"On {large / 1e6:.0f} MB, and the growth from {small / 1e6:.0f} MB:\n")
    print("| Step | Seconds | Outside tasks | Longest tasks | Serial share | Serial s/GB |")
    print("|---|---:|---:|---:|---:|---:|")
    for name, (whole, outside, longest) in long.items():
        cells = f"{whole:.1f} | {outside:.1f} | {longest:.1f} | {(outside + longest) / whole:.0%}"
        print(f"| {name} | {cells} | {1e9 * growth[name][1:].sum():.1f} |")
    whole, outside, longest = long["All"] + growth["All"] * (LINE - large)
    print(
        f"\nA line of {LINE / 1e6:.0f} MB: {whole:.0f} s, of which {outside + longest:.0f} s are "
        f"serial, so workers gain at most {whole / (outside + longest):.1f} times."
    )
    print(f"1 TB of such lines: {whole * SURVEY / LINE / 3600:.0f} core-hours.")
    print(f"1 TB in one file: {growth['All'][1] * SURVEY / 3600:.1f} hours outside tasks.")
