"""The chapters of a run's report."""

from collections.abc import Mapping

from avoinv.flow.flow_files.parsing import Flow
from avoinv.flow.reporting import anomaly_table
from avoinv.flow.reporting.doubts import limits, warnings
from avoinv.flow.runs.folder import ANSWER, Finished
from avoinv.flow.table.declaration import Stage
from avoinv.flow.table.steps import flow_steps
from avoinv.report.page import Chapter, step_chapter

_OWN_CHAPTERS = {
    "input": Stage(title="Input"),
    "stages": Stage(
        title="Stage by stage",
        figures={
            "hci": "The hydrocarbon indicator N (N − F), from near and far angle stacks. Multiples "
            "give false anomalies, and migration moves real ones to their place.",
            "stack": "Stacks, corrected for spreading and with no other gain.",
        },
    ),
}
_SECTIONS = {
    "stack": "The final stack. A peak is black.",
    "deviation": "The top of a gas sand plots below the trend, in red, and its base in blue. "
    "Grey has no fit.",
    "hci": "The hydrocarbon indicator, from near and far angle stacks. Grey has no fit.",
    "map": "The sections follow the dashed inline.",
    "p_impedance": "P impedance, at the times of the logs.",
    "vp_vs": "Vp/Vs, which gas lowers. The chapter on elastic inversion gives its uncertainty.",
}
_HOW_TO_READ = (
    "The trend is the line that ordinary reflectors follow in a plot of gradient against "
    "intercept. σ combines their scatter about it with the anomaly's own error. Each value is a "
    "median over the anomaly, and ± is the standard error at one trace. An anomaly is an unusual "
    "contrast, and does not prove a fluid."
)


def opening(answer: Finished, steps: Mapping[str, Finished]) -> list[Chapter]:
    """The answer, and what should not be trusted in it."""
    paths = {caption: answer.folder / f"{name}.png" for name, caption in _SECTIONS.items()}
    figures = [(caption, path.read_bytes()) for caption, path in paths.items() if path.exists()]
    rows, alarms = anomaly_table.read_anomalies(answer.folder), warnings(steps)
    said = [" ".join(answer.record.summary)]
    if not figures:
        said.append("The flow makes no section. Its results are in the chapters below.")
    listed = f"The file {ANSWER}/{anomaly_table.FILE} lists every anomaly, with its place."
    count = f"{len(alarms)} warnings" if alarms[1:] else "a warning"
    points = list(limits(steps))
    return [
        Chapter(
            "The answer",
            warnings=[f"The steps gave {count}. Read “What not to trust” first."] * bool(alarms),
            paragraphs=said,
            panels=figures,
            table=anomaly_table.table(rows) if rows else (),
            footnote=f"{_HOW_TO_READ} {listed}" if rows else "",
        ),
        Chapter(
            "What not to trust",
            warnings=[*alarms, *out_of_date(steps)[1:]],
            paragraphs=[] if alarms else ["No step gave a warning."],
            points=points,
        ),
    ]


def step_chapters(flow: Flow, steps: Mapping[str, Finished]) -> list[Chapter]:
    """The stages compared, each step in its order, and the flow file."""
    stages = {name: step.stage for name, step in flow_steps().items()} | _OWN_CHAPTERS
    found = [
        step_chapter(
            stages[n].title, stages[n].figures, s.folder, s.record.model_dump(), s.warnings()
        )
        for n, s in sorted(steps.items(), key=lambda item: item[0] != "stages")
    ]
    return [*found, Chapter("Flow file", listing=flow.text)]


def out_of_date(steps: Mapping[str, Finished]) -> list[str]:
    """Which steps have been corrected since they ran, and what to do. Nothing if none has."""
    names = ", ".join(name for name, step in steps.items() if step.outdated)
    advice = (
        "The files of steps that are out of date are kept. Run again without --no-update to make "
        "them, and what rests on them."
    )
    return (
        [f"WARNING: these steps have been corrected since they ran: {names}.", advice]
        if names
        else []
    )
