"""Smoothing picks along a line, or on the map."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.steps.shared.gathers import ramp
from avoinv.steps.velocity.picks import TRUSTED, RatedPicks, joined
from avoinv.velocity import VelocityField

_TOO_UNCERTAIN = 0.04, 0.08  # of the velocity: an error beyond the demultiple's margin


class Neighbours:
    """Places along a line, in order, or at `positions` (place, 2). Distance counts in places."""

    def __init__(self, count: int, positions: Array | None = None) -> None:
        points = np.arange(count, dtype=float)[:, None] if positions is None else positions
        if positions is not None and count > 1:
            points = points / (np.median(KDTree(points).query(points, [2])[0]) or 1)
        self._points, self._tree = points, KDTree(points)
        nearest = range(1, min(3 if positions is None else 5, count) + 1)
        self.closest: Indices = self._tree.query(points, list(nearest))[1]
        """For each place, itself and those that share a side with it."""

    def around(self, place: int, width: float) -> tuple[Indices, Array]:
        """The places within reach of a Gaussian of this width, and its weights."""
        near = np.sort(self._tree.query_ball_point(self._points[place], 3 * width))
        squared = np.square(self._points[near] - self._points[place]).sum(1)
        weights = np.exp(-0.5 * squared / width**2)
        return near, weights / weights.sum()


def smooth_picks(
    field: VelocityField, width: float, *, positions: ArrayLike | None = None
) -> VelocityField:
    """Smooth the picks: a median of the closest, then a Gaussian of `width` picked CDPs.

    Neighbours are those in CDP number or, given `positions` (x and y of each picked CDP, in order),
    on the map. V² is averaged, which keeps interval velocities real. Each CDP keeps its pick times.

    Picks from `pick_velocity` that are not trusted give way to trusted neighbours. Their confidence
    is smoothed too, and their uncertainty grows by how much the neighbours disagree.
    """
    if not (width > 0 and field.varies_laterally):
        return field
    picks = field.picks()
    if "cdp" not in picks:
        raise InputError("only picks that have CDP numbers can be smoothed")
    places, first = np.unique(picks["cdp"], return_index=True)
    if positions is not None and np.shape(positions) != (len(places), 2):
        raise InputError(f"positions must hold x and y for each of the {len(places)} picked CDPs")
    neighbours = Neighbours(len(places), None if positions is None else np.array(positions, float))
    ones = np.ones(len(picks["time"]))
    rated = field
    if not isinstance(rated, RatedPicks):
        columns = picks["time"], picks["velocity"], picks["cdp"]
        rated = RatedPicks(*columns, confidence=ones, uncertainty=0 * ones)

    smoothed = {}
    for k, time in enumerate(np.split(picks["time"], first[1:])):
        near, weights = neighbours.around(k, width)
        used = np.union1d(near, neighbours.closest[near])
        squared = rated.rms(time, places[used]) ** 2
        squared[:, 0] = picks["velocity"][first[used]] ** 2  # the water, however deep it is there
        confidence, error = (f(time, places[used]) for f in (rated.confidence, rated.uncertainty))
        rows, closest = (np.searchsorted(used, i) for i in (near, neighbours.closest[near]))

        # What is not trusted has no say, where anything else is.
        say = weights[:, None] * np.where(confidence[rows] >= TRUSTED, 1, 1e-9)
        say /= say.sum(0)
        voiced = np.where(confidence >= TRUSTED, squared, (say * squared[rows]).sum(0))
        medians = np.median(voiced[closest], axis=1)
        velocity = np.sqrt((say * medians).sum(0))

        own = np.sqrt(voiced[np.searchsorted(used, k)])
        scatter = (say**2 * (np.sqrt(squared[rows]) - np.sqrt(medians)) ** 2).sum(0)
        error = np.sqrt((say * error[rows] ** 2).sum(0) + scatter + (own - velocity) ** 2 / 2)
        trust = (weights[:, None] * confidence[rows]).sum(0)
        trust *= 1 - ramp(error / velocity, *_TOO_UNCERTAIN)
        smoothed[places[k]] = RatedPicks(
            time, velocity, confidence=trust.clip(0, 1), uncertainty=error
        )
    result = joined(smoothed)
    return result if rated is field else VelocityField(**result.picks())
