"""The hardest test: full-wave data with free-surface multiples, demultipled, less those without.

`pytest -s` prints the figures.
"""

import numpy as np
import pytest

import avoinv
from avoinv.operators.rays.layered import trace_layers
from avoinv.steps import DemultipleOptions, demultiple, pick_velocity
from avoinv.synthetic import earth_from_logs, full_wave
from tests.steps.full_wave_case import TARGET_TIMES, two_reservoirs

OFFSET = 262.0 + 50 * np.arange(60)


class Trial:
    def __init__(self, earth, target_times, length):
        self.time = np.arange(0, length, 0.004)
        self.recorded, self.ideal = full_wave(
            earth, self.time, OFFSET, source_depth=6, receiver_depth=10
        )
        self.true_velocity = earth.velocity(self.time).rms(self.time)
        arrivals = trace_layers(earth.thickness, offset=OFFSET, velocity=earth.vp[:-1]).traveltime
        shallow, *targets = (
            arrivals[:, [np.abs(earth.time - t).argmin()]] for t in (1.6, *target_times)
        )
        self.zone = self.time * (self.time > shallow) * (self.time < length - 0.4)
        self.windows = [np.abs(self.time - target) < 0.025 for target in targets]

    def amplitudes(self, gather):
        """(target, offset): the projection on each target's waveform in the ideal gather."""
        shapes = [window * self.ideal for window in self.windows]
        return np.array([(s * gather).sum(1) / np.linalg.norm(s, axis=1) for s in shapes])

    def score(self, name, gather):
        """The residual in dB over the multiples, and each target's rms amplitude error in %."""
        left, before = (
            np.linalg.norm(self.zone * (d - self.ideal)) for d in (gather, self.recorded)
        )
        true = self.amplitudes(self.ideal)
        errors = (
            100
            * np.linalg.norm(self.amplitudes(gather) - true, axis=1)
            / np.linalg.norm(true, axis=1)
        )
        print(
            f"\n{name}: {20 * np.log10(left / before):.1f} dB, targets {errors.round(1)} %", end=""
        )
        return 20 * np.log10(left / before), errors

    def scores(self):
        picked = pick_velocity(self.recorded, self.time, OFFSET).rms(self.time)
        runs = {
            "l2": ("l2", self.true_velocity),
            "sparse": ("sparse", self.true_velocity),
            "sparse, picked": ("sparse", picked),
        }
        gathers = {"input": self.recorded} | {
            name: demultiple(
                self.recorded, self.time, OFFSET, velocity, DemultipleOptions(method=method)
            ).primaries
            for name, (method, velocity) in runs.items()
        }
        return {name: self.score(name, gather) for name, gather in gathers.items()}


def test_two_reservoirs_with_opposite_avo():
    trial = Trial(two_reservoirs(11), TARGET_TIMES, 4.0)
    gas, tight = trial.amplitudes(trial.ideal)
    assert gas[30] > 1.2 * gas[0]
    assert tight[30] < 0.6 * tight[0]

    scores = trial.scores()
    assert scores["input"][1].max() > 15
    for name in "sparse", "sparse, picked":
        assert scores[name][0] < min(-19, scores["l2"][0] - 6)
        assert (scores[name][1] < np.minimum(7, scores["l2"][1])).all()


@pytest.mark.parametrize(("water_depth", "left", "error"), [(350, -14, 4), (150, -12, 5)])
def test_a_real_well(public_data, water_depth, left, error):
    well = avoinv.read_well(public_data / "wells" / "qsi_well_2.las")
    earth = earth_from_logs(
        well.depth, well.vp, well.vs, well.density, block=10, water_depth=water_depth
    )
    # The top of the oil sand, and an interface near the foot of the log.
    scores = Trial(earth, np.interp([2155, 2570], earth.depth, earth.time), 3.6).scores()
    assert scores["sparse"][0] < min(left, scores["l2"][0] - 2)
    assert (scores["sparse"][1] < np.minimum([1, error], scores["l2"][1])).all()
    # There are no primaries to pick below the log, so multiples stay, but no harm is done.
    assert scores["sparse, picked"][0] < -1
    assert (scores["sparse, picked"][1] < scores["input"][1] + 2).all()
