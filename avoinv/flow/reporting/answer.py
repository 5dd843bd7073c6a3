"""The folder `answer` of a run: its final sections as figures, and its anomalies as a table.

It is kept like a step, so a run that changes nothing neither searches nor draws again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from avoinv.flow.drivers.avo.anomalies import Search, search
from avoinv.flow.drivers.wells.gathers import is_cube
from avoinv.flow.reporting.anomaly_table import LISTED, headline, write_anomalies
from avoinv.flow.runners.local import Runner
from avoinv.flow.runs.folder import ANSWER, Finished, RunFolder
from avoinv.flow.runs.records import Recipe
from avoinv.flow.runs.stages import read_stage
from avoinv.io import open_survey
from avoinv.release import code_identity
from avoinv.report.anomalies import Attributes
from avoinv.report.figures.answer import Mark, map_figure, section_figure
from avoinv.report.figures.stages import StageSection
from avoinv.report.panels import save
from avoinv.steps.tie.result import read_tie

_SEARCHED = 1 << 28  # samples, so that the search of a large survey takes a minute or two
_WIDEST = 800  # traces in a section
_PROPERTIES = "p_impedance", "vp_vs"
_GREY_WITHOUT = {"deviation": "intercept"} | dict.fromkeys(_PROPERTIES, "misfit")


def make_answer(
    run: RunFolder, steps: Mapping[str, Finished], known: Sequence[Mark] = ()
) -> Finished:
    """`known` reflectors are outlined too."""
    files = _sources(steps)
    window = steps["avo"].record.options.get("trend-window") if "avo" in steps else None
    in_depth = "migrate" in steps and "depth_model" in steps["migrate"].record.inputs

    def make(folder: Path, runner: Runner) -> list[str]:
        found = search(files, window, _SEARCHED) if "deviation" in files else None
        marks, inline = _marks(found) if found else ([], None)
        for name, section in _sections(files, inline).items():
            if name in _PROPERTIES:
                section = _where_logged(section, files["tie"])
            figure = section_figure(name, replace(section, in_depth=in_depth), [*known, *marks])
            save(figure, folder / f"{name}.png")
        if found is None:
            return ["No anomalies were sought, since the flow has no [avo] step."]
        if inline is not None:
            lines = np.c_[found.survey.geometry.crossline, found.survey.geometry.inline]
            bodies = [lines[anomaly.rows] for anomaly in found.anomalies[:LISTED]]
            save(map_figure(lines, bodies, inline), folder / "map.png")
        write_anomalies(folder, found, in_depth)
        return headline(folder, found, window, in_depth)

    options = {"code": code_identity(), "window": window, "in-depth": in_depth}
    return run.step(ANSWER, Recipe(files, options | {"known": [m.label for m in known]}), make)


def _sources(steps: Mapping[str, Finished]) -> dict[str, Path]:
    """The file of each section. Of the stacks, the migration's covers the most ground."""
    stages = [steps["stages"].folder / f"{name}.npz" for name in steps if "stages" in steps]
    stages = [path for path in stages if path.exists()]
    files = {"stages": stages[-1]} if stages else {}
    wanted = {
        "avo": Attributes._fields,
        "migrate": ("stack",),
        "invert": (*_PROPERTIES, "misfit"),
    }
    for step in (step for step in wanted if step in steps):
        paths = {name: steps[step].folder / f"{name}.sgy" for name in wanted[step]}
        files |= {name: path for name, path in paths.items() if path.exists()}
    if "invert" in steps:
        files["tie"] = steps["tie"].folder / "tie.json"
    if "deviation" in files:
        files.pop("stages", None)
    return files


def _marks(found: Search) -> tuple[list[Mark], int | None]:
    """The listed anomalies on a line or, in 3-D, on the inline through the first of them."""
    geometry, listed = found.survey.geometry, found.anomalies[:LISTED]
    cube = bool(listed) and is_cube(geometry)
    inline = (
        int(np.quantile(geometry.inline[listed[0].rows], 0.5, method="lower")) if cube else None
    )
    marks = []
    for rank, anomaly in enumerate(listed, 1):
        on = (geometry.inline[anomaly.rows] == inline) | (not cube)
        position = (geometry.crossline if cube else geometry.cdp)[anomaly.rows[on]]
        if on.any():
            marks.append(Mark(str(rank), position, found.survey.time[anomaly.samples[on]]))
    return marks, inline


def _sections(files: Mapping[str, Path], inline: int | None) -> dict[str, StageSection]:
    sections = {}
    if path := files.get("stages"):
        stage = read_stage(path.parent, path.stem)
        left_out = stage.attributes.get("left_out", 0) != 0
        hci = np.where(left_out, np.nan, stage.attributes["hci"])
        sections = {
            "stack": stage,
            "hci": replace(stage, attributes={**stage.attributes, "hci": hci}),
        }
    for name in (name for name in ("stack", *_GREY_WITHOUT) if name in files):
        survey = open_survey(files[name])
        geometry, rows = survey.geometry, np.arange(len(survey))
        position, label = geometry.cdp, "CDP"
        if is_cube(geometry):
            wanted = np.median(geometry.inline[geometry.live]) if inline is None else inline
            nearest = geometry.inline[np.abs(geometry.inline - wanted).argmin()]
            rows = rows[geometry.inline == nearest]
            position, label = geometry.crossline, f"crossline, on inline {nearest}"
        rows = rows[:: len(rows) // _WIDEST + 1]
        values = survey.read(rows)
        if name in _GREY_WITHOUT:
            values = np.where(open_survey(files[_GREY_WITHOUT[name]]).read(rows), values, np.nan)
        # The migration's stack can have other traces than those of the fit.
        stack = (
            {"stack": open_survey(files[name].with_name("stack.sgy")).read(rows)}
            if name == "deviation"
            else {}
        )
        sections[name] = StageSection(position[rows], survey.time, stack | {name: values}, label)
    return sections


def _where_logged(section: StageSection, tie: Path) -> StageSection:
    """Grey above and below the logs, where nothing holds the inversion."""
    times = np.concatenate([well.time for well in read_tie(tie).good_wells])
    logged = (section.time >= times.min()) & (section.time <= times.max())
    attributes = {name: np.where(logged, v, np.nan) for name, v in section.attributes.items()}
    return replace(section, attributes=attributes)
