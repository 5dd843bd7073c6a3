"""Offset gathers to angle gathers and angle stacks, for other packages."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.flow.drivers.avo.gathers import AngleGathers, Gather
from avoinv.flow.drivers.avo.header_angles import angle_traces, angle_words
from avoinv.flow.runners.local import LOCAL, Result, Runner
from avoinv.flow.runners.writing import write_traces
from avoinv.io import Outputs, PathLike, ReadOptions, VelocitySource, create
from avoinv.steps.avo.options import AngleGatherOptions, AvoOptions
from avoinv.steps.avo.resampling import in_angle_bins


@dataclass(frozen=True)
class AngleGatherSummary:
    """`filled` is the share of the samples that are not muted, for each of the `angles`."""

    cdps: int
    angles: tuple[float, ...]
    filled: tuple[float, ...]
    notes: tuple[str, ...]

    def lines(self) -> list[str]:
        shares = (f"{a:g} ({f:.0%})" for a, f in zip(self.angles, self.filled, strict=True))
        return [*self.notes, f"{self.cdps} gathers; degrees (share filled): {', '.join(shares)}"]


def angle_gathers_file(
    source: PathLike,
    output: PathLike,
    options: AngleGatherOptions = AngleGatherOptions(),
    *,
    velocity: VelocitySource | None = None,
    angles: PathLike | None = None,
    illumination: PathLike | None = None,
    stacks: PathLike | None = None,
    reading: ReadOptions = ReadOptions(),
    overwrite: bool = False,
    runner: Runner = LOCAL,
) -> AngleGatherSummary:
    """Write R w at the centre of each angle bin, with that angle in the offset header.

    The inputs are those of `avo_file`. `stacks` is a folder for a file of each bin.
    """
    if (velocity is None) == (angles is None):
        raise InputError(
            "give either --velocity, to trace rays in, or --angles, for migrated gathers"
        )
    edges = np.array(options.edges())
    centres = (edges[1:] + edges[:-1]) / 2
    names = {f"{a:g}": Path(stacks, f"angle-{a:g}.sgy") for a in centres} if stacks else {}
    correction = AvoOptions(
        **{
            n: getattr(options, n)
            for n in ("fully_corrected", "moveout_corrected", "moveout", "flatten")
        },
        max_angle=max(edges[-1], 5.0),
        near_angle=1.0,
    )
    inputs = source, velocity, angles, illumination
    with (
        Outputs(
            output, *names.values(), inputs=inputs, overwrite=overwrite, make_folders=bool(stacks)
        ) as outputs,
        ExitStack() as files,
    ):
        reader = AngleGathers.open(
            source,
            correction,
            reading,
            runner,
            velocity=velocity,
            angles=angles,
            illumination=illumination,
        )
        survey, (places, gathers) = reader.survey, reader.plan()
        parts = {"gathers": (Path(output), centres)}
        parts |= {name: (path, np.array([float(name)])) for name, path in names.items()}
        writers = {
            name: files.enter_context(
                create(
                    outputs[path],
                    survey.time,
                    angle_traces(places, some),
                    step=f"angle-gathers {angle_words(some)}",
                    source=survey,
                )
            )
            for name, (path, some) in parts.items()
        }
        batches, rows = reader.batches(gathers), []
        for batch in batches:
            row = np.array([gather.row for gather in batch])
            traces = (row[:, None] * len(centres) + np.arange(len(centres))).ravel()
            rows.append({"gathers": traces} | dict.fromkeys(names, row))
        work = partial(_resample, reader, edges, tuple(names))
        filled = sum(
            r["filled"] for r in write_traces(runner, "angles", work, batches, rows, writers)
        )
        if not np.any(filled):
            raise InputError(f"{source}: has no well lit sample within --angle-bins")
    shares = np.asarray(filled) / (len(places) * len(survey.time))
    return AngleGatherSummary(
        len(places), tuple(centres.tolist()), tuple(shares.tolist()), reader.notes()
    )


def _resample(
    reader: AngleGathers, edges: Array, names: tuple[str, ...], batch: list[Gather]
) -> Result:
    gathers = np.array([in_angle_bins(gather, edges) for gather in reader.read(batch)])
    stacks = {name: gathers[:, k] for k, name in enumerate(names)}
    filled = np.count_nonzero(gathers, axis=(0, 2))
    return stacks | {
        "gathers": gathers.reshape(-1, gathers.shape[-1]),
        "filled": np.asarray(filled),
    }
