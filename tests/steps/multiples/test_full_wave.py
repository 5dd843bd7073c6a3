"""The hardest test: full-wave data with free-surface multiples, demultipled, less those without.

`pytest -s` prints the figures.
"""

import numpy as np
import pytest

import avoinv
from avoinv.operators import NMO, trace_rays
from avoinv.operators.rays.layered import trace_layers
from avoinv.steps import DemultipleOptions, avo_attributes, demultiple, pick_velocity
from avoinv.synthetic import LayeredEarth, earth_from_logs, full_wave, ray_synthetic
from tests.steps.full_wave_case import TARGET_TIMES, two_reservoirs

OFFSET = 262.0 + 50 * np.arange(60)

# A pegleg that is 10% slower than its primary lags it by under a quarter period out to 1 km. Those
# are a quarter of the traces, so moveout alone need not leave less than a quarter of the energy.
BY_MOVEOUT = -6  # dB
# A prediction that is 10% wrong in size and 1 ms in time (9° at 25 Hz) leaves 0.19 of a multiple.
BY_PREDICTION = -14  # dB
TARGET_ERROR = 7  # percent: that share of a pegleg that is a third as strong as the target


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
        runs = {method: (method, self.true_velocity) for method in ("l2", "sparse", "auto")}
        runs["auto, picked"] = "auto", pick_velocity(self.recorded, self.time, OFFSET)
        gathers = {"input": self.recorded} | {
            name: demultiple(
                self.recorded, self.time, OFFSET, velocity, DemultipleOptions(method=method)
            ).primaries
            for name, (method, velocity) in runs.items()
        }
        return {name: self.score(name, gather) for name, gather in gathers.items()}

    def check(self):
        scores = self.scores()
        assert scores["sparse"][0] < min(BY_MOVEOUT, scores["l2"][0])
        assert (scores["sparse"][1] < scores["l2"][1]).all()
        # Picks are not trusted below the last primary, so there the prediction works alone.
        for name, limit in ("auto", BY_PREDICTION), ("auto, picked", BY_MOVEOUT):
            assert scores[name][0] < limit
            assert (scores[name][1] < TARGET_ERROR).all()
        return scores


def qsi_earth(public_data, water_depth):
    well = avoinv.read_well(public_data / "wells" / "qsi_well_2.las")
    return earth_from_logs(
        well.depth, well.vp, well.vs, well.density, block=10, water_depth=water_depth
    )


def test_two_reservoirs_with_opposite_avo():
    trial = Trial(two_reservoirs(11), TARGET_TIMES, 4.0)
    gas, tight = trial.amplitudes(trial.ideal)
    assert gas[30] > 1.2 * gas[0]
    assert tight[30] < 0.6 * tight[0]
    assert (trial.check()["input"][1] > TARGET_ERROR).all()


@pytest.mark.parametrize("water_depth", [350, 150])
def test_a_real_well(public_data, water_depth):
    earth = qsi_earth(public_data, water_depth)
    # The top of the oil sand, and an interface near the foot of the log.
    Trial(earth, np.interp([2155, 2570], earth.depth, earth.time), 3.6).check()


def test_without_a_free_surface_only_converted_waves_go(public_data):
    well, time = qsi_earth(public_data, 150), np.arange(0, 3.2, 0.004)
    # Few layers above the log, as the modeller's cost grows with their number.
    top = np.r_[0, well.depth]
    kept = (top > 2000) | (top < 151) | (np.arange(len(top)) % 45 == 0)
    earth = LayeredEarth(np.diff(top[kept]), well.vp[kept], well.vs[kept], well.density[kept])
    field = earth.velocity(time)
    rays = trace_rays(time, OFFSET, field.interval(time))

    def avo(gather):
        flat = NMO(time, rays.traveltime) @ np.float32(gather) * np.nan_to_num(rays.spreading)
        fit = avo_attributes(flat, rays.incidence, time=time)
        return np.array([fit["intercept"], fit["gradient"]])[
            :, (time > 1) & (time < earth.time[-1])
        ]

    def percent(difference, whole):
        return 100 * np.linalg.norm(difference, axis=1) / np.linalg.norm(whole, axis=1)

    def before_and_after(earth):
        gather = full_wave(earth, time, OFFSET).without_multiples
        cleaned = demultiple(gather, time, OFFSET, field).primaries
        low = [np.linalg.norm(np.fft.rfft(d)[:, :5]) for d in (gather, cleaned)]  # under 1.5 Hz
        assert low[1] < 1.1 * low[0]
        before, after = avo(gather), avo(cleaned)
        print(f"\nintercept and gradient change by {percent(after - before, before).round(1)} %")
        return before, after

    before, after = before_and_after(
        LayeredEarth(earth.thickness, earth.vp, 0 * earth.vs, earth.density)
    )
    assert (percent(after - before, before) < 2).all()

    (before, after), primaries = before_and_after(earth), avo(ray_synthetic(earth, time, OFFSET))
    taken = 100 * ((before - after) * primaries).sum(1) / np.square(primaries).sum(1)
    errors = [percent(found - primaries, primaries).round(1) for found in (before, after)]
    print(f"P-to-P taken: {taken.round(1)} %; off it by {errors[0]} %, and then {errors[1]} %")
    assert (taken < 2).all()
    assert errors[1][1] < errors[0][1]
