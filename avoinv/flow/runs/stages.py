"""Stack and AVO sections of the gathers after each stage of a flow, for comparing the stages."""

from collections.abc import Mapping
from functools import partial
from itertools import zip_longest
from pathlib import Path

import numpy as np

from avoinv.errors import InputError
from avoinv.flow.drivers.avo.gathers import AngleGathers, Corrections, Gather
from avoinv.flow.drivers.titles import title_of
from avoinv.flow.runners.local import Result, Runner
from avoinv.flow.table.steps import flow_steps
from avoinv.report.figures.stages import StageSection, stages_figure
from avoinv.report.panels import save
from avoinv.steps.avo.attributes import main_attributes

_ATTRIBUTES = "stack", "hci", "intercept", "gradient"
_SECTIONS = *_ATTRIBUTES, "left_out"  # which version 0.1 did not store
_FORMAT = 1
_WIDEST = 500  # gathers in a section, so that the cost does not grow with the survey


def compare_stages(
    readers: Mapping[str, AngleGathers], folder: Path, runner: Runner, *, in_depth: bool = False
) -> list[str]:
    """Write each stage's sections as STAGE.npz, and the figures. `in_depth` is of "migrate".

    The readers that trace rays must have the same velocity.
    """
    chosen, axes = {}, {}
    for stage, reader in readers.items():
        try:
            stacked, gathers = reader.plan()
        except InputError as error:
            return [f"the stages cannot be compared: {error}"]
        label, position = "CDP", stacked.cdp
        if np.ptp(stacked.crossline) and stacked.is_3d:
            inline = stacked.inline[gathers[len(gathers) // 2].row]
            gathers = [gather for gather in gathers if stacked.inline[gather.row] == inline]
            label, position = f"crossline, on inline {inline}", stacked.crossline
        chosen[stage] = gathers[:: -(-len(gathers) // _WIDEST)]
        axes[stage] = position[[gather.row for gather in chosen[stage]]], label

    # A task takes the same part of every stage, since stages before migration share their rays.
    count = max(len(reader.batches(chosen[stage])) for stage, reader in readers.items())
    tasks = [
        {
            stage: gathers[len(gathers) * k // count : len(gathers) * (k + 1) // count]
            for stage, gathers in chosen.items()
        }
        for k in range(count)
    ]
    parts, sections = list(runner.map("stages", partial(_fit, dict(readers)), tasks)), {}
    for stage, (position, label) in axes.items():
        section = StageSection(
            position,
            readers[stage].survey.time,
            {n: np.concatenate([part.pop(f"{stage} {n}") for part in parts]) for n in _SECTIONS},
            label,
            in_depth and stage == "migrate",
        )
        sections[stage] = section
        arrays = {"format": np.array(_FORMAT), "position": section.position, "time": section.time}
        arrays["label"] = np.array(label)
        np.savez(folder / f"{stage}.npz", allow_pickle=False, **arrays, **section.attributes)
    shown = {
        title_of(stage): section
        for stage, section in sections.items()
        if stage in ("input", [*sections][-1]) or not flow_steps()[stage].stage.subtle
    }
    for attribute in "stack", "hci":
        save(stages_figure(shown, attribute), folder / f"{attribute}.png")
    titles = ", ".join(title_of(stage) for stage in sections)
    return [f"sections of {len(section.position)} gathers: {titles}"]


def read_stage(folder: Path, stage: str) -> StageSection:
    """The sections that `compare_stages` wrote."""
    with np.load(folder / f"{stage}.npz") as stored:
        if stored["format"] != _FORMAT:
            raise InputError(f"{folder}: was written by another avoinv: delete it, and run again")
        attributes = {name: stored[name] for name in _SECTIONS if name in stored}
        label = str(stored["label"]) if "label" in stored else "CDP, or crossline in 3-D"
        return StageSection(stored["position"], stored["time"], attributes, label)


def _fit(readers: Mapping[str, AngleGathers], task: Mapping[str, list[Gather]]) -> Result:
    corrections = Corrections()
    result = {
        f"{stage} {name}": np.empty((len(task[stage]), len(reader.survey.time)), np.float32)
        for stage, reader in readers.items()
        for name in _SECTIONS
    }
    streams = [reader.read(task[stage], corrections) for stage, reader in readers.items()]
    for row, gathers in enumerate(zip_longest(*streams)):
        for (stage, reader), gather in zip(readers.items(), gathers, strict=True):
            if gather is not None:
                attributes = main_attributes(gather.amplitude, gather.angle, reader.options)
                for name in _SECTIONS:
                    result[f"{stage} {name}"][row] = attributes[name]
    return result
