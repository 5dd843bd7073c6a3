"""Which gathers stand for a survey, and the pooling of those whose fold is low."""

import numpy as np
from scipy.spatial import KDTree

from avoinv.arrays import Array, Indices
from avoinv.geometry import Geometry
from avoinv.io import SurveyFile
from avoinv.steps.shared.gathers import without_spikes
from avoinv.steps.shared.statistics import group_median
from avoinv.steps.velocity.picking import MIN_FOLD
from avoinv.velocity.placing import Places

_FARTHEST, _FARTHEST_BINS = 600.0, 24.0  # m, or bins without coordinates: the geology must hold
_MOST_OFFSETS = 120  # of a pool: traces are stacked in this many classes, if they have more


class ControlPoints:
    """A survey's gathers, and where they lie. Each is known by its place in `gathers`."""

    def __init__(self, geometry: Geometry) -> None:
        self.gathers = geometry.gathers()
        self.cdp = np.array([geometry.cdp[indices[0]] for indices in self.gathers], int)
        offsets = [np.unique(np.abs(geometry.offset[indices])) for indices in self.gathers]
        self.fold = np.array([len(offset) for offset in offsets], int)
        self._cover = (self.fold >= MIN_FOLD) * np.array([len(h) * np.ptp(h**2) for h in offsets])
        self._is_3d = geometry.is_3d
        places = Places.of(geometry)
        if places.xy is not None and np.ptp(places.xy, axis=0).any():
            self._position, self._reach = places.xy, _FARTHEST
        else:
            numbers = np.c_[self.cdp, 0 * self.cdp] if places.lines is None else places.lines
            self._position, self._reach = numbers.astype(float), _FARTHEST_BINS

    def choose(self, every: int) -> Indices:
        """One gather in so many, but none with few traces or a short spread, as at the ends."""
        if not self._cover.any():
            return np.zeros(0, int)
        good = np.flatnonzero(self._cover >= 0.5 * np.quantile(self._cover[self._cover > 0], 0.9))
        if not self._is_3d or len(good) < 2:
            return np.array([r[len(r) // 2] for r in np.array_split(good, -(-len(good) // every))])
        # Halving the longer side, again and again, makes compact tiles on any grid.
        chosen, tiles = [], [(good, -(-len(good) // every))]
        while tiles:
            tile, count = tiles.pop()
            points = self._position[tile]
            if count == 1:
                chosen.append(tile[np.square(points - points.mean(0)).sum(1).argmin()])
                continue
            tile = tile[np.argsort(points[:, points.std(0).argmax()], kind="stable")]
            cut = len(tile) * (count // 2) // count
            tiles += [(tile[:cut], count // 2), (tile[cut:], count - count // 2)]
        return np.sort(chosen)

    def on_map(self, cdp: Array) -> Array | None:
        """The positions of these CDPs in 3-D, and None on a line."""
        return self._position[np.searchsorted(self.cdp, cdp)] if self._is_3d else None

    def pools(self, chosen: Indices, traces: int) -> list[Indices]:
        """For each chosen gather, its traces and its nearest neighbours', to at least so many."""
        if not len(chosen):
            return []
        nearest = list(range(1, min(traces, len(self.gathers)) + 1))
        tree, pools = KDTree(self._position), []
        for own in chosen:
            distance, near = tree.query(self._position[own], nearest)
            near = np.r_[own, near[(distance <= self._reach) & (near != own)]]
            total = np.cumsum([len(self.gathers[k]) for k in near])
            pools.append(
                np.concatenate([self.gathers[k] for k in near[: (total < traces).sum() + 1]])
            )
        return pools


def read_pool(survey: SurveyFile, indices: Indices) -> tuple[Array, Array]:
    """One gather of these traces, by |offset|, and those offsets. Alike ones are stacked."""
    offset = np.abs(survey.geometry.offset[indices])
    traces = without_spikes(survey.read(indices)[..., None], offset)[..., 0]
    traces, offset = traces[traces.any(1)], offset[traces.any(1)]
    if not len(offset):
        return traces, offset
    classes = np.unique(np.rint(offset), return_inverse=True)[1]
    if classes.max() >= _MOST_OFFSETS:
        # Even steps in offset² keep the moveout within each class alike, and small.
        step = np.ptp(offset**2) / (2 * _MOST_OFFSETS)
        classes = np.unique((offset**2 - offset.min() ** 2) // step, return_inverse=True)[1]
    # A hot receiver or a strong shot must not outweigh the others.
    size = np.sqrt(np.square(traces, dtype=float).mean(1))
    usual = np.exp(group_median(classes, np.log(size)))
    fold, stack = np.bincount(classes), np.zeros((classes.max() + 1, traces.shape[1]))
    np.add.at(stack, classes, traces * (usual[classes] / size / fold[classes])[:, None])
    return stack.astype(np.float32), np.sqrt(np.bincount(classes, offset**2) / fold)
