"""What should not be trusted in the answer of a run."""

from collections.abc import Iterator, Mapping

import numpy as np

from avoinv.flow.runs.folder import Finished
from avoinv.io import open_survey, read_table
from avoinv.steps.velocity.picks import TRUSTED

_WARNING = "WARNING: "
_SAMPLED = 500  # traces


def warnings(steps: Mapping[str, Finished]) -> list[str]:
    """Each warning once, after the names of the steps that gave it."""
    said: dict[str, list[str]] = {}
    for name, step in steps.items():
        own = [line.partition(_WARNING)[2] for line in step.record.summary if _WARNING in line]
        for text in dict.fromkeys([*step.warnings(), *own]):
            said.setdefault(text, []).append(name)
    return [f"{', '.join(names)}: {text.rstrip('.')}." for text, names in said.items()]


def limits(steps: Mapping[str, Finished]) -> Iterator[str]:
    """What follows from the steps that the flow has or lacks, and from what they left out."""
    if "velocity" in steps:
        yield from _doubtful_picks(steps["velocity"])
    if "migrate" in steps and steps["migrate"].record.options.get("weighting", "area") != "area":
        yield "The migration does not weight traces by area, so uneven fold can pass for AVO."
    if "dmo" in steps and steps["dmo"].record.options.get("method") == "fk":
        yield "F-K DMO dims dipping reflectors at far offsets, which can pass for AVO."
    if "invert" in steps:
        yield (
            "The slow trend of impedance and Vp/Vs comes from the logs, and not from the seismic "
            "data. Above and below the logs nothing supports it, so those times are drawn in grey."
        )
    if "avo" not in steps:
        return
    options = steps["avo"].record.options
    yield from _unfitted(steps["avo"])
    if not options.get("trend-window"):
        yield (
            "One trend is fitted to the whole record, but trends change with depth. Set "
            "trend-window in [avo] to search only around your target."
        )
    if "tie" not in steps:
        yield (
            "No well is tied, so intercepts and gradients are on the scale of the input. The "
            "classes assume a zero-phase wavelet, with a peak for an increase in impedance. If the "
            "polarity is the opposite, tops and bases change places."
        )
        sizes = "cable-error", "shot-error", "velocity-error", "multiples-left"
        if not any(options.get(name) for name in sizes):
            yield (
                "The errors cover only the scatter about each fit. A gain that changes smoothly "
                "with angle, or a wrong velocity, would add to them."
            )
    if not any(options.get(n) for n in ("angle-gathers", "fully-corrected")):
        if "migrate" not in steps:
            yield "The gathers are not migrated, so a dipping reflector is not at its true place."
        if "demultiple" not in steps:
            yield "This flow removes no multiples. Any that the input holds can pass for anomalies."


def _doubtful_picks(step: Finished) -> Iterator[str]:
    picks = read_table(step.folder / "picks.csv", ["time"], ["confidence"])
    if "confidence" in picks and (doubtful := picks["confidence"] < TRUSTED).any():
        time = picks["time"][doubtful]
        yield (
            f"{doubtful.sum()} of the {len(doubtful)} velocity picks are not trusted, between "
            f"{time.min():.2f} and {time.max():.2f} s. A wrong velocity gives a wrong gradient."
        )


def _unfitted(step: Finished) -> Iterator[str]:
    gradient = open_survey(step.folder / "gradient_error.sgy")
    rows = np.flatnonzero(gradient.geometry.live)
    rows = rows[:: len(rows) // _SAMPLED + 1]
    fitted = open_survey(step.folder / "intercept.sgy").read(rows) != 0
    if (share := 1 - fitted.mean()) >= 0.005:
        yield (
            f"About {share:.0%} of the section has no gradient, and is drawn in grey. An anomaly "
            "there would not be found. The chapter on AVO shows why it is left out."
        )
    if (gradient.read(rows) < 0).any():
        yield (
            "Where a fit has only as many angles as terms, its errors are unknown. The noise "
            "there is judged from the section itself."
        )
