from dataclasses import replace

import numpy as np
import pytest

import avoinv
from avoinv.synthetic.demo.line import MOBIL_SIZE, DemoLine


def test_the_file_is_the_clean_line_times_its_gains(tmp_path):
    line = DemoLine(shots=10, channels=12, samples=250, dead_shots=0.2, noise=0.0, bounces=1)
    clean = replace(line, source_scatter=0.0, channel_scatter=0.0, dead_shots=0.0)
    line.write(tmp_path / "line.sgy")
    clean.write(tmp_path / "clean.sgy")
    data, plain = (avoinv.read(tmp_path / name) for name in ("line.sgy", "clean.sgy"))
    source, channel = line.gains()
    assert np.count_nonzero(source == 0) == 2
    assert (np.diff(data.geometry.shot) >= 0).all()
    gain = np.outer(source, channel).reshape(-1, 1)
    np.testing.assert_allclose(data.traces, gain * plain.traces, atol=1e-9)
    assert plain.traces[0].max() == pytest.approx(0.33 / np.hypot(710, 250), rel=0.08)


@pytest.mark.parametrize("line", [DemoLine(), MOBIL_SIZE])
def test_both_sizes_have_the_mobil_fold_and_scatter_and_two_opposite_reservoirs(line):
    assert np.bincount(line.geometry().cdp).max() == 60
    source, channel = line.gains()
    assert np.log(source[source > 0]).std() == pytest.approx(0.08, abs=0.01)
    assert np.log(channel).std() == pytest.approx(0.15, abs=0.03)
    brightening, dimming = line.targets()
    assert brightening.intercept * brightening.gradient > 0 > dimming.intercept * dimming.gradient
