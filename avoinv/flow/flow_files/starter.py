"""`avoinv init`: a commented flow file that suits a given survey."""

import dataclasses
import json
import os
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.drivers.velocity import most_offsets
from avoinv.flow.flow_files.parsing import FORMAT, check_utf8, parse_flow
from avoinv.flow.table.declaration import Need, Step
from avoinv.flow.table.steps import flow_steps
from avoinv.io import Outputs, PathLike, ReadOptions, SurveyFile, open_survey, read_velocity
from avoinv.options import description, flag
from avoinv.steps.velocity.picking import MIN_FOLD, SAFE_FOLD

_FEWEST_TO_MIGRATE = 20  # CDPs
_FEWEST_TO_BALANCE = 3  # shots


@dataclass(frozen=True)
class StarterSummary:
    """The flow file, and the steps that it turns on."""

    path: Path
    steps: tuple[str, ...]
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        if not self.steps:
            return [f"wrote {self.path}, with every step turned off: its comments say why"]
        return [
            *self.notes,
            f"wrote {self.path}: {', '.join(self.steps)}",
            f"read it, and then: avoinv run {shlex.quote(str(self.path))}",
        ]


def write_starter(
    source: PathLike,
    output: PathLike = "flow.toml",
    *,
    velocity: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    overwrite: bool = False,
) -> StarterSummary:
    """Write a flow for `source`. Steps that its geometry rules out are commented out."""
    with Outputs(output, inputs=[source, velocity], overwrite=overwrite) as outputs:
        check_utf8(source, output, velocity)
        survey, path = open_survey(source, reading), Path(output).absolute()
        lines = [
            "# Run this with `avoinv run`. Steps run in this order; delete a table to skip one.",
            "# Options are named as on the command line: `avoinv STEP --help` lists them all.",
            f"format = {FORMAT}",
            f"input = {_toml(_near(source, path.parent))}",
            f"output = {_toml(f'{path.stem}-run')}  # the folder for the outputs and report.html",
        ]
        if velocity is not None:
            read_velocity(velocity, reading)
            own = _near(velocity, path.parent) if Path(velocity).exists() else float(str(velocity))
            lines.append(f"velocity = {_toml(own)}")
        if given := {k: v for k, v in dataclasses.asdict(reading).items() if v is not None}:
            lines += ["", "[reading]", *(f"{flag(k)} = {_toml(v)}" for k, v in given.items())]
        steps, obstacles = [], _obstacles(survey, velocity is not None)
        for step in flow_steps().values():
            if step.stage.offered:
                lacking = [obstacles[need] for need in step.stage.needs if need in obstacles]
                if step.output.gives == "velocity" and velocity is not None:
                    lacking = ["a velocity is given"]
                lacking = [step.stage.off] if step.stage.off else lacking
                steps += [] if lacking else [step.name]
                lines += ["", *_table(step, lacking[:1], _examples(survey))]
        text = "\n".join(lines) + "\n"
        if steps:
            parse_flow(text, path)
        outputs[output].write_text(text, encoding="utf-8")
    return StarterSummary(Path(output), tuple(steps), notes_as_raw(survey))


def _table(step: Step, obstacles: list[str], examples: dict[str, Any]) -> list[str]:
    """A step's table, commented out if there are obstacles, with its most useful options."""
    stage, options, off = step.stage, step.declared(), "# " if obstacles else ""
    about = f"{description(step.options[-1]).splitlines()[0]} {stage.advice}"
    lines = [f"# {line}" for line in textwrap.wrap(about, 98)]
    lines += [*(f"# Off: {obstacle}." for obstacle in obstacles), f"{off}[{step.name}]"]
    for name in (*stage.suggested, *stage.turned_on):
        o, on = options[name], name in stage.turned_on
        value = True if on else examples[name] if o.default is None else o.default
        remarks = o.choices and f"{o.limits}:", o.described(), o.unset and f"Default: {o.unset}."
        remark = " ".join(map(str, filter(None, remarks)))
        lines.append(f"{off if on else '# '}{flag(name)} = {_toml(value)}  # {remark}")
    return lines


def _obstacles(survey: SurveyFile, has_velocity: bool) -> dict[Need, str]:
    """Each need that this survey does not meet, and why."""
    geometry = survey.geometry
    cdps, fold = len(geometry.gathers()), most_offsets(geometry)
    shots = len(np.unique(geometry.shot if geometry.shot.any() else geometry.source, axis=0))
    rules: dict[Need, tuple[bool, str]] = {
        "coordinates": (geometry.has_coordinates, "the traces have no coordinates"),
        "shots": (shots >= _FEWEST_TO_BALANCE and cdps > 1, "there are too few shots or CDPs"),
        "line": (not geometry.is_3d, "the survey is 3-D"),
        "width": (cdps >= _FEWEST_TO_MIGRATE, f"there are under {_FEWEST_TO_MIGRATE} CDPs"),
        "offsets": (fold >= MIN_FOLD, f"no CDP has {MIN_FOLD} different offsets"),
        "fold": (fold >= SAFE_FOLD, f"no CDP has {SAFE_FOLD} different offsets"),
        "velocity": (
            has_velocity or fold >= SAFE_FOLD,
            'it needs velocity = "FILE" above the first table',
        ),
    }
    return {need: reason for need, (met, reason) in rules.items() if not met}


def _examples(survey: SurveyFile) -> dict[str, Any]:
    """Values that suit this survey, for options that have no default to show."""
    distance, (start, end) = np.abs(survey.geometry.offset), survey.time[[0, -1]]
    middle, nearest = (start + end) / 2, distance.min() // 10 * 10
    width = max(10 * np.ceil(np.ptp(distance) / 150), 10)
    return {
        "window": [middle, end],
        "water_time": 0,
        "start_at": [int(np.median(survey.geometry.cdp)), middle],
        "offset_bins": [nearest, nearest + 16 * width, width],
    }


def _near(path: PathLike, folder: Path) -> str:
    """Relative if it lies under the flow file's folder, so that the two can move together."""
    full = Path(os.path.abspath(path))  # noqa: PTH100 - resolve() would replace links by their targets
    return (full.relative_to(folder) if full.is_relative_to(folder) else full).as_posix()


def _toml(value: Any) -> str:
    """JSON's strings, booleans and lists are also TOML's."""
    if isinstance(value, list):
        return f"[{', '.join(f'{round(float(item), 3):.10g}' for item in value)}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
