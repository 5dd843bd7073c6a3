from dataclasses import replace

import numpy as np
import pytest

from avoinv import InputError
from avoinv.steps import TieOptions, invert_elastic, tie_well
from avoinv.steps.tie.calibration import phase_at, size_at
from avoinv.steps.tie.logs import TimedLog
from tests import wells
from tests.wells import ANGLES, LOGGED, TIME, TOP, drilled, noise, recorded, rms, tied, truth

GATHER = recorded(drilled())


def sizes(tie, angles=ANGLES):
    return size_at(tie.response, angles) * tie.angle_gain(angles)


def test_it_finds_the_shift_the_phase_and_the_size_against_angle():
    tie = tied()
    (well,) = tie.wells
    assert well.shift == pytest.approx(-0.017, abs=0.002)
    assert well.correlation > 0.95
    # A shift of 1 ms trades against 12 degrees.
    np.testing.assert_allclose(phase_at(tie.response, ANGLES), wells.PHASE, atol=15)
    np.testing.assert_allclose(sizes(tie), wells.size_at(ANGLES), rtol=0.08)


def test_it_finds_the_level_and_the_colour_of_the_noise():
    response, fresh = tied().response, noise((200, len(TIME)), seed=5)
    white = np.array([np.convolve(trace, response.whitening, "valid") for trace in fresh])
    level = response.gain_at(ANGLES)[:, None] * response.noise_at(ANGLES, TIME[LOGGED])
    assert rms(level) == pytest.approx(white.std(), rel=0.25)
    neighbours = [np.mean(v[:, 1:] * v[:, :-1]) / v.var() for v in (fresh, white)]
    assert abs(neighbours[1]) < neighbours[0] / 2


def test_data_that_need_no_correction_get_none():
    tie = tie_well(drilled(), recorded(drilled(), size=np.ones_like, phase=0), ANGLES, TIME, TOP)
    np.testing.assert_allclose(sizes(tie), 1, atol=0.03)
    np.testing.assert_allclose(phase_at(tie.response, ANGLES), 0, atol=6)
    assert abs(tie.wells[0].shift) < 0.0005


@pytest.mark.parametrize("scales", [[1, 0.3], [1e-9, 3e-9, 0.8e-9]])
def test_angle_stacks_may_each_have_their_own_scale(scales):
    angles = np.linspace(8, 32, len(scales))
    stacks = recorded(drilled(), angle=angles)
    stacks = np.c_[scales] * (stacks + noise(stacks.shape) / 3)
    tie = tie_well(drilled(), stacks, angles, TIME, TOP)
    np.testing.assert_allclose(sizes(tie, angles), scales * wells.size_at(angles), rtol=0.08)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_another_well_s_log_ties_poorly_however_far_it_may_move(seed):
    tie = tie_well(
        drilled(seed), GATHER + noise(GATHER.shape), ANGLES, TIME, TOP, TieOptions(max_shift=0.2)
    )
    assert tie.wells[0].poor
    with pytest.raises(InputError, match="the tie is poor"):
        invert_elastic(GATHER[None], ANGLES, TIME, tie)


def test_without_shear_and_density_the_prior_is_wider_and_still_holds_the_truth():
    gather, missing = GATHER + noise(GATHER.shape), np.full(700, np.nan)
    tie = tie_well(replace(drilled(), vs=missing, density=missing), gather, ANGLES, TIME, TOP)
    assert (tie.prior.covariance.diagonal() > 1.5 * tied().prior.covariance.diagonal())[1:].all()
    found = invert_elastic(gather[None], ANGLES, TIME, tie)
    for name, true in truth(drilled()).items():
        deviations = (np.log(found[name]) - true) * found[name] / found[f"{name}_std"]
        assert np.mean(np.abs(deviations[0, LOGGED]) < 2) > 0.9


def test_a_gap_in_the_sonic_is_left_out_of_the_fit():
    well = drilled()
    gap = replace(well, vp=np.where(np.abs(well.depth - 1300) < 50, np.nan, well.vp))
    shots = well.depth[::50], wells.times_of(well)[::50]
    log = TimedLog.of(gap, 0.004, shots)
    np.testing.assert_allclose(log.depth[log.bridged][[0, -1]], [1250, 1350], atol=2)
    assert "vp is missing at 14%" in log.notes[0]


def test_checkshots_take_out_the_drift_of_a_sonic():
    well = drilled()
    true = wells.times_of(well)
    log = TimedLog.of(replace(well, vp=1.06 * well.vp), 0.004, (well.depth[::99], true[::99]))
    np.testing.assert_allclose(log.time, np.interp(log.depth, well.depth, true), atol=0.0005)


@pytest.mark.parametrize(
    ("depth", "time", "words"),
    [
        ([1000, 1700], [0.125, 0.39], "two-way"),
        ([3000, 4000], [1, 2], "one datum"),
        ([1000, 1200, 1400], [0.3, 0.5, 0.4], "grow with depth"),
    ],
)
def test_checkshots_that_cannot_be_right_are_refused(depth, time, words):
    with pytest.raises(InputError, match=words):
        TimedLog.of(drilled(), 0.004, (np.array(depth), np.array(time)))


@pytest.mark.parametrize(
    ("well", "gather", "words"),
    [
        (drilled(), GATHER * (TIME > 0.7), "has live data"),
        (drilled(), GATHER[:, :-1], "must be on"),
        (
            replace(
                drilled(),
                **{n: np.full(700, v) for n, v in [("vp", 2e3), ("vs", 9e2), ("density", 2e3)]},
            ),
            GATHER,
            "too smooth",
        ),
    ],
)
def test_what_cannot_be_tied_is_refused(well, gather, words):
    with pytest.raises(InputError, match=words):
        tie_well(well, gather, ANGLES, TIME, TOP)
