"""`avoinv init`: a commented flow file that suits a given survey."""

import dataclasses
import json
import os
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from avoinv.flow.drivers.history import notes_as_raw
from avoinv.flow.flow_files.parsing import FORMAT, check_utf8, flag, parse_flow
from avoinv.io import Outputs, PathLike, ReadOptions, SurveyFile, open_survey, read_velocity
from avoinv.steps.avo.options import AvoOptions
from avoinv.steps.balance.factors import BalanceOptions
from avoinv.steps.migration.summation import MigrateOptions
from avoinv.steps.multiples.separation import DemultipleOptions
from avoinv.steps.velocity.picking import MIN_FOLD, SAFE_FOLD, PickingOptions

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
        steps = []
        for name, about, obstacle, options in _tables(survey, velocity is not None):
            steps += [] if obstacle else [name]
            lines += ["", f"# {about}", *([f"# Off: {obstacle}."] if obstacle else [])]
            lines += [f"# [{name}]" if obstacle else f"[{name}]", *(f"# {o}" for o in options)]
            if name == "avo":
                flatten = "flatten = true  # remove residual moveout, which would pass for AVO"
                lines.append(f"# {flatten}" if obstacle else flatten)
        text = "\n".join(lines) + "\n"
        if steps:
            parse_flow(text, path)
        outputs[output].write_text(text, encoding="utf-8")
    return StarterSummary(Path(output), tuple(steps), notes_as_raw(survey))


def _tables(survey: SurveyFile, has_velocity: bool) -> list[tuple[str, str, str, list[str]]]:
    """Each step's name, purpose, the reason if it is off, and its most useful options."""
    geometry, (start, end) = survey.geometry, survey.time[[0, -1]]
    gathers, distance = geometry.gathers(), np.abs(geometry.offset)
    fold = max((len(np.unique(distance[g])) for g in gathers), default=0)
    shots = len(np.unique(geometry.shot if geometry.shot.any() else geometry.source, axis=0))
    middle, width = (start + end) / 2, max(10 * np.ceil(np.ptp(distance) / 150), 10)
    cdp = int(np.median(geometry.cdp))

    def unless(*rules: tuple[object, str]) -> str:
        return next((reason for holds, reason in rules if not holds), "")

    located = geometry.has_coordinates, "the traces have no coordinates"
    prestack = fold >= MIN_FOLD, f"no CDP has {MIN_FOLD} different offsets"
    pickable = fold >= SAFE_FOLD, f"no CDP has {SAFE_FOLD} different offsets"
    known = has_velocity or pickable[0], 'it needs velocity = "FILE" above the first table'
    wide = len(gathers) >= _FEWEST_TO_MIGRATE, f"there are under {_FEWEST_TO_MIGRATE} CDPs"
    is_line = not geometry.is_3d, "the survey is 3-D"
    several = shots >= _FEWEST_TO_BALANCE and len(gathers) > 1, "there are too few shots or CDPs"
    fullest = DemultipleOptions().min_traces
    nearest = distance.min() // 10 * 10
    bins = f"offset-bins = {_toml([nearest, nearest + 16 * width, width])}"
    return [
        (
            "balance",
            "Remove the stripes of strong and weak shots and channels.",
            unless(located, several, prestack),
            [
                f"window = {_toml([middle, end])}  # s; by default, the whole record",
                *_defaults(BalanceOptions(), method="or stack, gauss-seidel"),
            ],
        ),
        (
            "velocity",
            'Pick the rms velocity. For your own, put velocity = "FILE" above the first table.',
            unless((not has_velocity, "a velocity is given"), pickable),
            _defaults(PickingOptions(), every="pick one CDP in this many", slowest="m/s"),
        ),
        (
            "demultiple",
            "Subtract events that are slower than the primaries. Land data may not need it.",
            unless((fold >= fullest, f"no CDP has {fullest} different offsets")),
            _defaults(DemultipleOptions(), method="or l2", margin="percent below the primaries"),
        ),
        (
            "transmission",
            "Correct for shallow absorbing or focusing bodies, found from one tracked reflector.",
            unless(located, is_line, wide, prestack, (False, "it needs a starting point from you")),
            [f"start-at = {_toml([cdp, middle])}  # CDP and time (s) of a strong, even reflector"],
        ),
        (
            "migrate",
            "Migrate to gathers of reflectivity and angle. On a line, [dmo] can take its place.",
            unless(located, wide, known),
            [
                f"{bins}  # first edge, last edge, width (m)",
                *_defaults(MigrateOptions(), aperture="m", max_dip="degrees"),
            ],
        ),
        (
            "avo",
            "Fit intercept and gradient, and write the indicator sections.",
            unless(prestack, known),
            [
                *_defaults(AvoOptions(), max_angle="degrees", robust="true weakens outliers"),
            ],
        ),
    ]


def _defaults(options: object, **remarks: str) -> list[str]:
    return [f"{flag(k)} = {_toml(getattr(options, k))}  # {text}" for k, text in remarks.items()]


def _near(path: PathLike, folder: Path) -> str:
    """Relative if it lies under the flow file's folder, so that the two can move together."""
    full = Path(os.path.abspath(path))  # noqa: PTH100 - resolve() would replace links by their targets
    return (full.relative_to(folder) if full.is_relative_to(folder) else full).as_posix()


def _toml(value: Any) -> str:
    """JSON's strings, booleans and lists are also TOML's."""
    if isinstance(value, list):
        return f"[{', '.join(f'{round(float(item), 3):.10g}' for item in value)}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
