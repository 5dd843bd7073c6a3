import pytest

from avoinv import InputError
from avoinv.flow import run_demo, run_flow
from avoinv.flow.demo.run import FLOW
from avoinv.flow.demo.score import final_scores
from avoinv.synthetic import DemoLine

# As long as the demo's own, so that the well stands clear of the line's poorly lit end.
SMALL = DemoLine(channels=30, samples=660, cable_trend=False)
LIMITS = {"intercept": 0.06, "gradient": 0.12}  # for the upper reservoir of this short line


def test_the_flow_gives_the_upper_reservoir_and_its_report(tmp_path):
    summary = run_demo(tmp_path, SMALL)
    raw, migrated = (summary.scores[stage][0] for stage in ("input", "migrate"))
    tied, report = summary.scores["tied"][0], summary.report.read_text("utf-8")
    assert f"<td>{summary.table()[-1][1]}</td>" in report
    order = "The answer", "What not to trust", "Vp/Vs against the truth", "Input", "Flow file"
    assert sorted(order, key=lambda title: report.index(f"<h2>{title}")) == list(order)
    assert "The upper reservoir is anomaly 1." in report
    # The same outputs come from the flow file alone, which holds only the log of the truth.
    assert all(step.reused for step in run_flow(tmp_path / "flow.toml").steps.values())

    (tmp_path / "flow.toml").write_text(FLOW)
    without_well = run_flow(tmp_path / "flow.toml").report.read_text("utf-8")
    final = final_scores(tmp_path / "run/avo", [migrated.target])[0]
    assert migrated.target.name == "upper reservoir"
    for attribute, limit in LIMITS.items():
        assert raw.rms(attribute) > 2 * limit
        for score in final, tied:
            assert abs(score.mean(attribute)) < limit
            assert score.covered(attribute).mean() >= 0.9
    assert "channels balanced again" in report
    for source in "smooth gain along the cable", "the shots", "velocity", "multiples left":
        assert f"{source} (" in without_well
    assert "smooth gain along the cable (" not in report
    with pytest.raises(InputError, match="--overwrite"):
        run_demo(tmp_path, SMALL)


@pytest.mark.parametrize("overwrite", [False, True])
def test_an_edited_flow_is_never_lost(tmp_path, overwrite):
    def stop(step):
        if step.record.step == "input":
            raise KeyboardInterrupt

    def begin():
        with pytest.raises(KeyboardInterrupt):
            run_demo(tmp_path, DemoLine(shots=4, channels=4), overwrite=overwrite, announce=stop)

    begin()
    flow = tmp_path / "flow.toml"
    flow.write_text(mine := flow.read_text() + "threshold = 3\n")
    begin()
    kept = [path for path in tmp_path.rglob("*.toml") if path.read_text() == mine]
    assert [path.parent.name == "edited" for path in kept] == [overwrite]
