"""The anomalies in the files that AVO analysis wrote."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from avoinv.arrays import Indices
from avoinv.flow.drivers.wells.gathers import is_cube, nodes_of
from avoinv.io import SurveyFile, open_survey
from avoinv.report.anomalies import Anomaly, Attributes, Background, rank_anomalies

_SAMPLES_AT_ONCE = 1 << 20


class Search(NamedTuple):
    """The `rows` of each anomaly are traces of `survey`."""

    anomalies: list[Anomaly]
    survey: SurveyFile
    every: int
    """The step between the traces that were searched, in each direction."""
    traces: int
    """How many of those have a fit."""
    share: float
    """Of the samples below the sea floor and in the window, those that have one."""
    least: float
    """The change of gradient that a small anomaly needs to be listed."""
    background: Background


def search(files: Mapping[str, Path], window: tuple[float, float] | None, most: int) -> Search:
    """Between these times, on a grid that is thinned to about `most` samples."""
    sections = [open_survey(files[name]) for name in Attributes._fields]
    survey, (start, end) = sections[0], window or (-np.inf, np.inf)
    geometry, time = survey.geometry, survey.time
    every = int(np.ceil((len(survey) * len(time) / most) ** (0.5 if is_cube(geometry) else 1)))
    nodes = nodes_of(geometry)
    # The thinned grid passes through a live trace, so that it cannot be empty.
    nodes = nodes - nodes[geometry.live.argmax()]
    rows = np.flatnonzero((nodes % every == 0).all(axis=1) & geometry.live)
    parts, fitted = min(len(rows), len(rows) * len(time) // _SAMPLES_AT_ONCE + 1), []

    def read(some: Indices) -> Attributes:
        return Attributes(*(section.read(some) for section in sections))

    def counted(some: Indices) -> tuple[Indices, Attributes]:
        part = read(some)
        fitted.append(int(part.fitted.any(axis=1).sum()))
        return some, part

    sample = read(rows[::parts])
    background = Background.of(sample, (time >= start) & (time <= end))
    found = rank_anomalies(map(counted, np.array_split(rows, parts)), nodes // every, background)
    wanted = background.wanted(sample)
    searched = int(np.count_nonzero(sample.fitted & wanted))
    share = searched / max(wanted.sum(), 1)
    least = background.least_listed(sample, parts * searched)
    return Search(found, survey, every, sum(fitted), share, least, background)
