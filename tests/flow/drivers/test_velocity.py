"""Picks of whole surveys, and what a flow does with those that it cannot trust."""

import shutil

import numpy as np
import pytest

import avoinv
from avoinv import InputError
from avoinv.flow import run_flow
from avoinv.flow.drivers.control_points.choice import ControlPoints

TIME, OFFSET = 0.004 * np.arange(400), 100.0 * np.arange(1, 25)


def write_gathers(path, gathers, offset=OFFSET):
    """(gather, offset, time), 25 m apart."""
    cdp, channel = np.indices(gathers.shape[:2]).reshape(2, -1)
    middle, half = 5000 + 25.0 * cdp, offset[channel] / 2
    geometry = avoinv.Geometry.from_coordinates(middle + half, middle - half, cdp=cdp + 1)
    avoinv.write(path, avoinv.Traces(gathers[cdp, channel].astype(np.float32), TIME, geometry))
    return path


def test_a_flow_stops_on_picks_of_noise_and_goes_on_as_it_advises(tmp_path):
    noise = np.random.default_rng(0).standard_normal((2, len(OFFSET), len(TIME)))
    write_gathers(tmp_path / "line.sgy", noise)
    flow = tmp_path / "flow.toml"
    flow.write_text('input = "line.sgy"\noutput = "run"\n[velocity]\n[demultiple]\n')
    for _ in range(2):  # a second run finds the picks made, and must not slip past them
        with pytest.raises(InputError, match=r'picks are trusted.*CDP.*velocity = "FILE"'):
            run_flow(flow)
        assert not (tmp_path / "run" / "demultiple").exists()
    assert (tmp_path / "run" / "velocity" / "plot.png").exists()

    shutil.copy(tmp_path / "run" / "velocity" / "picks.csv", tmp_path / "mine.csv")
    flow.write_text('input = "line.sgy"\noutput = "run"\nvelocity = "mine.csv"\n[demultiple]\n')
    assert "demultiple" in run_flow(flow).steps


def line_of(shots):
    """A streamer's geometry, whose fold tapers at both ends."""
    shot, channel = np.indices((shots, 24)).reshape(2, -1)
    x = 5000 + 50.0 * shot
    return avoinv.Geometry.from_coordinates(x, x - 100 - 100 * channel)


@pytest.mark.parametrize("shots", [45, 70, 200])
@pytest.mark.parametrize("every", [4, 16])
def test_the_unpicked_ends_of_a_line_earn_no_note_but_its_unpicked_half_does(shots, every):
    geometry = line_of(shots)
    points = ControlPoints(geometry)

    def notes(cdp):
        return " ".join(avoinv.VelocityField(0 * cdp + 1, 2000 + cdp, cdp).on(geometry).notes)

    cdp = points.cdp[points.choose(every)]
    assert "cover" not in notes(cdp)
    assert "WARNING: the velocity picks do not cover" in notes(np.linspace(cdp[0], cdp.mean(), 9))
