"""The water layer along a line or over a map, from some of the gathers."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from avoinv.arrays import Array, Indices
from avoinv.flow.drivers.control_points.choice import ControlPoints
from avoinv.flow.runners.local import Result, Runner
from avoinv.io import SurveyFile
from avoinv.steps.multiples.options import DemultipleOptions
from avoinv.steps.multiples.water import Water
from avoinv.steps.multiples.water_fit import find_water
from avoinv.steps.shared.gathers import live_traces, without_spikes
from avoinv.steps.velocity.smoothing import Neighbours
from avoinv.velocity import VelocityField
from avoinv.velocity.placing import AlongLine, OnMap, Places, place

_EVERY = 24  # gathers: 300 to 600 m of a line. Each gather then corrects its time by up to 8 ms
_WIDTH = 1.5  # control points, over which all but the time are smoothed
_AGREEING = 0.3  # the least share of the control points around one that must have found water too


@dataclass(frozen=True, eq=False)
class WaterField:
    """The fields of `Water` on (control point, field), which are NaN where none was found."""

    values: Array
    finder: AlongLine | OnMap | None

    def at(self, cdp: Indices) -> list[Water | None]:
        """Interpolated between the nearest control points that found water, or None."""
        places, weights = np.zeros((len(cdp), 1), int), np.ones((len(cdp), 1))
        if self.finder is not None:
            places, weights, _ = self.finder.blend(cdp.astype(float))
        values = self.values[places]
        weights = np.where(np.isnan(values[..., 0]), 0, weights)
        sums = (np.nan_to_num(values) * weights[..., None]).sum(1)
        return [
            Water(*(row / total).tolist()) if total > 1e-6 else None
            for row, total in zip(sums, weights.sum(1), strict=True)
        ]


def survey_water(
    survey: SurveyFile, field: VelocityField, options: DemultipleOptions, runner: Runner
) -> WaterField:
    """Find the water under one gather in every few, and smooth it."""
    points = ControlPoints(survey.geometry)
    chosen = points.choose(_EVERY)
    if not len(chosen):
        return WaterField(np.full((1, len(Water._fields)), np.nan), None)
    tasks = [points.gathers[k] for k in chosen]
    results = runner.map("water layer", partial(_find, survey, field, options), tasks)
    found, cdp = np.array([result["water"] for result in results]), points.cdp[chosen]

    # The sea floor's relief is real, and its time is far better known than anything else.
    values, neighbours = found.copy(), Neighbours(len(cdp), points.on_map(cdp))
    for k in np.flatnonzero(np.isfinite(found[:, 0])).tolist():
        near, weights = neighbours.around(k, _WIDTH)
        wet = np.isfinite(found[near, 0])
        values[k, 1:] = np.average(found[near[wet], 1:], 0, weights[wet])
        if weights[wet].sum() < _AGREEING:
            values[k] = np.nan
    places = Places(cdp.astype(float))
    return WaterField(values, place(places, survey.geometry)[0] if len(cdp) > 1 else None)


def _find(
    survey: SurveyFile, field: VelocityField, options: DemultipleOptions, indices: Indices
) -> Result:
    offset, time = np.abs(survey.geometry.offset[indices]), survey.time
    rows, traces, _ = live_traces(
        without_spikes(survey.read(indices)[..., None], offset)[..., 0], offset
    )
    water = None
    if len(rows) >= options.min_traces:
        trend = field.rms(time, survey.geometry.cdp[indices[0]])
        given = options.water_time, options.sea_floor_coefficient
        water = find_water(traces, time, offset[rows], trend, *given)
    return {"water": np.array(water or [np.nan] * len(Water._fields), float)}
