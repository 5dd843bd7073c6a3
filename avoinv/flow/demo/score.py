"""Intercept and gradient at the demo's reservoirs, against the truth."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from avoinv.arrays import Array
from avoinv.io import read
from avoinv.report.figures.stages import StageSection
from avoinv.synthetic.demo.line import Target

ATTRIBUTES = "intercept", "gradient"
_SEARCH = np.linspace(-0.008, 0.008, 33)  # s


@dataclass(frozen=True, eq=False)
class Score:
    """What one stage's sections hold at each `cdp` of a reservoir."""

    target: Target
    cdp: Array
    found: dict[str, Array]

    def errors(self, attribute: str) -> Array:
        """At each CDP, the found "intercept" or "gradient" over the true one, less 1."""
        return np.asarray(self.found[attribute] / getattr(self.target, attribute) - 1)

    def mean(self, attribute: str) -> float:
        return float(self.errors(attribute).mean())

    def covered(self, attribute: str) -> Array:
        """At each CDP, whether the truth lies within two standard errors."""
        miss = np.abs(self.found[attribute] - getattr(self.target, attribute))
        return np.asarray(miss <= 2 * self.found[f"{attribute}_error"])

    def rms(self, attribute: str) -> float:
        return float(np.sqrt(np.mean(self.errors(attribute) ** 2)))


def final_scores(folder: Path, targets: list[Target]) -> list[Score]:
    """From the sections of `avo_file` in this folder, with their standard errors."""
    names = *ATTRIBUTES, *(f"{name}_error" for name in ATTRIBUTES)
    files = {name: read(folder / f"{name}.sgy") for name in names}
    first = files["intercept"]
    section = StageSection(first.geometry.cdp, first.time, {n: f.traces for n, f in files.items()})
    return [score(section, target) for target in targets]


def score(section: StageSection, target: Target) -> Score:
    """Read both attributes where the intercept peaks, within 8 ms of the true horizon."""
    cdp, rows, picks = np.intersect1d(section.position, target.cdp, return_indices=True)
    step = section.time[1] - section.time[0]
    sinc = _sincs((target.time[picks, None] + _SEARCH - section.time[0]) / step, len(section.time))
    values = {n: np.einsum("cst,ct->cs", sinc, v[rows]) for n, v in section.attributes.items()}
    peak = np.arange(len(cdp)), np.argmax(values["intercept"] * target.intercept, axis=1)
    return Score(target, cdp, {name: values[name][peak] for name in values})


def _sincs(position: Array, samples: int) -> Array:
    """sinc(position - k) for each sample k, on a new last axis. They share one sine."""
    nearest, sample = np.rint(position), np.arange(samples)
    sine = (-1) ** nearest * np.sin(np.pi * (position - nearest)) / np.pi
    lag = position[..., None] - sample
    return np.asarray(
        np.divide(sine[..., None] * (-1) ** sample, lag, out=np.ones(lag.shape), where=lag != 0)
    )
