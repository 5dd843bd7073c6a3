import pytest

from avoinv import InputError
from avoinv.flow import run_demo, run_flow
from avoinv.synthetic import DemoLine

SMALL = DemoLine(shots=180, channels=30, samples=660)


def test_the_flow_brings_the_upper_reservoir_nearer_to_the_truth(tmp_path):
    summary = run_demo(tmp_path, SMALL)
    raw, migrated = (summary.scores[stage][0] for stage in ("input", "migrate"))
    assert migrated.target.name == "upper reservoir"
    for attribute in "intercept", "gradient":
        assert migrated.rms(attribute) < raw.rms(attribute)
    assert f"<td>{summary.table()[-1][1]}</td>" in summary.report.read_text("utf-8")

    # The same outputs come from the flow file alone, which holds nothing of the truth.
    assert all(step.reused for step in run_flow(tmp_path / "flow.toml").steps.values())
    with pytest.raises(InputError, match="--overwrite"):
        run_demo(tmp_path, SMALL)
