"""Linear interpolation on a map: bilinear in the cells of a grid, and otherwise in triangles.

Beyond the places, values are those at the nearest point of their outline.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # loads each part on first use, which a line never needs

from avoinv.arrays import Array, Indices
from avoinv.binning import main_direction
from avoinv.velocity.packing import PicklesSmall

# An outer triangle with a wider angle is a sliver, whose long side would join two distant places
# and pass over the one between them.
_SLIVER = np.cos(np.radians(160))
_EMPTIEST_GRID = 4  # nodes for each place, above which the places are no grid
_MOST_CORNERS = 50_000  # take about a second to triangulate
_PAIRS_AT_ONCE = 2**20


class Blend(NamedTuple):
    """For each point, some `places` and their `weights`, which sum to 1.

    `beyond` is its distance outside the places, in units of their spacing.
    """

    places: Indices
    weights: Array
    beyond: Array


class Mesh(PicklesSmall):
    """Interpolates between distinct `points` (place, 2)."""

    def __init__(self, points: Array) -> None:
        self.points = points

    def blend(self, points: Array) -> Blend:
        if self._grid is None:
            return self._triangles.blend(points)
        (*axes, nodes), low, share, beyond = self._grid, [], [], []
        for axis, wanted in zip(axes, points.T, strict=True):
            position = np.interp(wanted, axis, np.arange(len(axis)))
            low.append(np.minimum(position.astype(int), len(axis) - 2)[:, None])
            share.append(position[:, None] - low[-1])
            beyond.append((wanted - wanted.clip(axis[0], axis[-1])) / np.median(np.diff(axis)))
        down, across = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
        places = nodes[low[0] + down, low[1] + across]
        weights = np.abs((1 - down - share[0]) * (1 - across - share[1]))
        # A corner without weight is neither missed nor read.
        places = np.where(weights > 0, places, places[range(len(places)), weights.argmax(1), None])
        blend = Blend(places, weights, np.hypot(*beyond))
        if (holes := (places < 0).any(axis=1)).any():
            for whole, part in zip(blend, self._triangles.blend(points[holes]), strict=True):
                whole[holes] = part
        return blend

    @cached_property
    def _grid(self) -> tuple[Array, Array, Indices] | None:
        """The two axes, and the place at each node or -1."""
        (rows, row), (columns, column) = (np.unique(v, return_inverse=True) for v in self.points.T)
        shape = len(rows), len(columns)
        if min(shape) < 2 or shape[0] * shape[1] > _EMPTIEST_GRID * len(row):
            return None
        nodes = np.full(shape, -1)
        nodes[row, column] = np.arange(len(row))
        return rows, columns, nodes

    @cached_property
    def _triangles(self) -> "_Triangles":
        """Of all places, or in a grid of those beside its holes."""
        used = np.arange(len(self.points))
        if self._grid is not None:
            nodes = self._grid[2]
            used = nodes[scipy.ndimage.binary_dilation(nodes < 0, np.ones((3, 3))) & (nodes >= 0)]
        if len(used) > _MOST_CORNERS:  # one in each square of the map
            points = self.points[used]
            side = np.sqrt(_area(points) / _MOST_CORNERS) + 1e-9 * np.ptp(points)
            used = used[np.unique(np.floor(points / side) @ [1, 1j], return_index=True)[1]]
        return _Triangles(self.points[used], used)


def _area(points: Array) -> float:
    along = main_direction(points)
    return float(np.ptp(points @ along) * np.ptp(points @ [-along[1], along[0]]))


class _Triangles:
    def __init__(self, points: Array, places: Indices) -> None:
        self.centre, self.places = points.mean(axis=0), places
        self.points = points - self.centre
        try:
            self.delaunay = scipy.spatial.Delaunay(self.points)
        except scipy.spatial.QhullError:  # they lie on one line
            order = np.argsort(self.points @ main_direction(self.points))
            self.delaunay, sides = None, np.c_[order[:-1], order[1:]]
            self.outline = sides if len(sides) else np.zeros((1, 2), int)
        else:
            self.kept, self.outline = self._peeled()
        self.spacing = float(np.median(np.hypot(*self._steps().T))) or 1.0

    def _steps(self) -> Array:
        return np.asarray(self.points[self.outline[:, 1]] - self.points[self.outline[:, 0]])

    def _peeled(self) -> tuple[Array, Indices]:
        """Which triangles are no slivers on the outside, and the sides that then lie outermost."""
        corners, neighbours = self.delaunay.simplices, self.delaunay.neighbors
        before, after = (self.points[np.roll(corners, k, 1)] - self.points[corners] for k in (1, 2))
        lengths = np.linalg.norm(before, axis=2) * np.linalg.norm(after, axis=2)
        wide = np.sum(before * after, axis=2) < _SLIVER * lengths
        kept = np.r_[np.ones(len(corners), bool), False]  # the last stands for the outside
        while (peeled := kept[:-1] & (wide & ~kept[neighbours]).any(axis=1)).any():
            kept[:-1] &= ~peeled
        # Side k of a triangle faces corner k.
        sides = np.sort(np.stack([np.roll(corners, k, 1) for k in (1, 2)], axis=2)) @ [
            len(self.points),
            1,
        ]
        outer = sides[~(kept[:-1, None] & kept[neighbours])]
        outer = np.setdiff1d(outer, sides[wide & ~kept[:-1, None]])
        return kept, np.column_stack(np.divmod(outer, len(self.points)))

    def blend(self, points: Array) -> Blend:
        points = points - self.centre
        corners, weights = np.zeros((len(points), 4), int), np.zeros((len(points), 4))
        inside, beyond = np.zeros(len(points), bool), np.zeros(len(points))
        if self.delaunay is not None:
            found = self.delaunay.find_simplex(points)
            inside = self.kept[found]
            corners[inside] = self.delaunay.simplices[found[inside]][:, [0, 1, 2, 0]]
            origin, *others = self.points[corners[inside, :3]].transpose(1, 0, 2)
            basis = np.stack([other - origin for other in others], axis=2)
            shares = np.linalg.solve(basis, (points[inside] - origin)[..., None])[..., 0]
            weights[inside, :3] = np.c_[1 - shares.sum(axis=1), shares]
        outside, steps = np.flatnonzero(~inside), self._steps()
        for some in np.array_split(outside, len(outside) * len(steps) // _PAIRS_AT_ONCE + 1):
            apart = points[some, None] - self.points[self.outline[:, 0]]
            share = (np.sum(apart * steps, 2) / np.maximum(np.sum(steps**2, 1), 1e-30)).clip(0, 1)
            distance = np.linalg.norm(apart - share[..., None] * steps, axis=2)
            nearest = np.arange(len(some)), distance.argmin(axis=1)
            corners[some] = self.outline[nearest[1]][:, [0, 1, 0, 0]]
            weights[some, :2] = np.c_[1 - share[nearest], share[nearest]]
            beyond[some] = distance[nearest] / self.spacing
        return Blend(self.places[corners], weights, beyond)
