"""One entry in the table is all that it takes to add a step."""

import json
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

import avoinv
from avoinv.flow.table.declaration import Revision, Stage, Step
from avoinv.flow.table.steps import STEPS
from avoinv.io import Outputs, open_survey, write_like
from avoinv.options import Options, option
from avoinv.report.panels import new_figure, save


@dataclass(frozen=True, kw_only=True)
class ScaleOptions(Options):
    """Multiply every sample by one number."""

    factor: float = option(2.0, "The gain.", unit="times", least=1, most=9)


def scale_file(source, output, options, *, reading, plot, runner, overwrite=False):
    with Outputs(output, plot, inputs=[source], overwrite=overwrite) as outputs:
        survey = open_survey(source, reading)
        with write_like(survey, outputs[output], step="scale", options=options) as writer:
            writer.write(slice(None), options.factor * survey.read())
        if plot:
            save(new_figure(1, 1, "scaled"), outputs[plot])
    return SimpleNamespace(lines=lambda: [f"scaled by {options.factor:g}"])


SCALE = Step(
    name="scale",
    purpose="Toys",
    driver=scale_file,
    options=(ScaleOptions,),
    stage=Stage(title="Scaling", figures={"plot": "All should be louder."}, suggested=("factor",)),
)


@pytest.fixture
def add(tmp_path):
    """Puts an entry first in the table, in place of the one before."""
    geometry = avoinv.Geometry.from_offsets(100.0 * np.arange(1, 7))
    avoinv.write(
        tmp_path / "in.sgy", avoinv.Traces(np.ones((6, 99)), np.arange(99) / 100, geometry)
    )
    table = STEPS.copy()

    def add(step):
        STEPS[:] = [step, *table]

    yield add
    STEPS[:] = table


def level(path):
    return avoinv.read(path).traces.mean()


def test_a_new_step_is_a_command(add, run):
    add(SCALE)
    assert run("scale", "in.sgy", "out.sgy", "--factor", 3).out == "scaled by 3\n"
    assert level("out.sgy") == 3
    assert "from 1 to 9 times, not 12" in run("scale", "in.sgy", "no.sgy", "--factor", 12).err
    assert "The gain. From 1 to 9 times." in run("scale", "--help").out
    assert "Toys" in run("--help").out


def test_a_new_step_is_in_init_in_flows_and_in_the_report(add, run, tmp_path):
    add(SCALE)
    assert "flow.toml: scale, avo" in run("init", "in.sgy", "--velocity", 3000).out
    flow = tmp_path / "flow.toml"
    assert "# factor = 2.0  # The gain. From 1 to 9 times." in flow.read_text()
    flow.write_text(flow.read_text().replace("# factor = 2.0", "factor = 4"))
    assert run("run", flow).status == 0
    assert level("flow-run/scale/gathers.sgy") == 4
    record = json.loads((tmp_path / "flow-run/avo/step.json").read_text())
    assert record["inputs"]["gathers"]["path"] == str(tmp_path / "flow-run/scale/gathers.sgy")
    report = (tmp_path / "flow-run/report.html").read_text("utf-8")
    assert all(words in report for words in ("Scaling", "All should be louder.", "after scale"))


@dataclass(frozen=True, kw_only=True)
class LaterOptions(ScaleOptions):
    """The same step, in a later release."""

    factor: float = option(5.0, "The gain.")
    shift: float = option(0.0, "Added later.")


def revised(*revisions, options=ScaleOptions):
    return replace(SCALE, options=(options,), stage=replace(SCALE.stage, revisions=revisions))


def flow_says(run, tmp_path, table, *flags):
    (tmp_path / "f.toml").write_text(f'input = "in.sgy"\n[scale]\n{table}')
    return run("run", "f.toml", *flags).out


def test_an_option_that_is_added_later_makes_nothing_run_again(add, run, tmp_path):
    add(SCALE)
    flow_says(run, tmp_path, "factor = 3")
    add(revised(options=LaterOptions))
    assert "scale: up to date" in flow_says(run, tmp_path, "factor = 3")
    assert "scale: up to date" in flow_says(run, tmp_path, "factor = 3\nshift = 0")
    assert "scaled by 3" in flow_says(run, tmp_path, "factor = 3\nshift = 1")


LOUDER = Revision("louder", "it was too quiet", former_defaults={"factor": 2.0})


def test_a_corrected_step_is_made_again_and_its_old_files_are_set_aside(add, run, tmp_path):
    add(SCALE)
    flow_says(run, tmp_path, "")
    add(revised(LOUDER, options=LaterOptions))
    said = flow_says(run, tmp_path, "", "--no-update")
    report = (tmp_path / "f-run/report.html").read_text("utf-8")
    for text in said, report:
        assert all(words in text for words in ("out of date", "it was too quiet", "--no-update"))
    assert level("f-run/scale/gathers.sgy") == 2

    said = flow_says(run, tmp_path, "")
    (aside,) = tmp_path.glob("f-run/superseded/*")
    assert "input: up to date" in said
    assert str(aside / "scale") in said
    assert (level("f-run/scale/gathers.sgy"), level(aside / "scale/gathers.sgy")) == (5, 2)
    assert (aside / "report.html").read_text("utf-8") == report
    assert "WARNING" not in said + flow_says(run, tmp_path, "", "--update")

    flow_says(run, tmp_path, "factor = 3")  # an ordinary change replaces what it makes again
    assert list(tmp_path.glob("f-run/superseded/*")) == [aside]


def test_an_update_that_fails_leaves_the_old_results_in_place(add, run, tmp_path):
    def failing(*arguments, **keywords):
        raise avoinv.InputError("it cannot be done")

    add(SCALE)
    flow_says(run, tmp_path, "")
    before = {p: p.read_bytes() for p in tmp_path.glob("f-run/[a-z]*/*.sgy")}
    before[tmp_path / "f-run/report.html"] = (tmp_path / "f-run/report.html").read_bytes()
    add(replace(revised(LOUDER, options=LaterOptions), driver=failing))
    assert run("run", "f.toml").status == 2
    assert {path: path.read_bytes() for path in before} == before


def test_asking_for_the_new_default_is_a_change(add, run, tmp_path):
    add(SCALE)
    flow_says(run, tmp_path, "")
    add(revised(LOUDER, options=LaterOptions))
    assert "scaled by 5" in flow_says(run, tmp_path, "factor = 5", "--no-update")


def test_a_correction_of_an_option_that_was_off_leaves_a_step_up_to_date(add, run, tmp_path):
    add(SCALE)
    flow_says(run, tmp_path, "factor = 3")
    add(revised(Revision("shift", "it was wrong", only_with="shift"), options=LaterOptions))
    assert "scale: up to date" in flow_says(run, tmp_path, "factor = 3")
