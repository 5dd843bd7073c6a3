"""How a survey covers the ground: offset classes, and the tile that each trace stands for.

Pass live traces only, so that the neighbours of a dead trace take over its tile.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, Voronoi

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.steps.shared.options import TILE_RADIUS, check_offset_bins

_SAME_OFFSET = 1.0  # m: offset headers are whole numbers
_BLOCK, _REACHES = 500.0, (60.0, 85.0, 120.0, 170.0)  # m: a Fresnel zone, and from an eighth of it
_HOLES_ALLOWED = 0.05  # so that a few dead traces do not widen every class


@dataclass(frozen=True, eq=False)
class OffsetClasses:
    """Class k holds edges[k] <= |offset| < edges[k + 1], in m. The last one includes its end."""

    edges: Array

    def __post_init__(self) -> None:
        edges = np.array(self.edges, float)
        if edges.ndim != 1 or len(edges) < 2 or not (edges[1:] > edges[:-1]).all():
            raise InputError(f"offset classes need two or more increasing edges, not {edges}")
        object.__setattr__(self, "edges", edges)

    @classmethod
    def regular(cls, first: float, last: float, width: float) -> "OffsetClasses":
        """Edges every `width` from `first` to `last`. The last class may be narrower."""
        check_offset_bins(first, last, width)
        count = max(1, int(np.ceil((last - first) / width - 1e-6)))
        return cls(np.append(first + width * np.arange(count), last))

    @classmethod
    def covering(cls, offset: ArrayLike, cdp: ArrayLike) -> "OffsetClasses":
        """The narrowest classes of one width that have a trace at every CDP (or 3-D bin).

        A CDP counts only between its own nearest and farthest offset, which excuses the tapered
        ends of a line. If no CDP has two offsets there is one class. No class is empty.
        """
        offset, cdp = np.abs(np.asarray(offset, float)), np.asarray(cdp)
        order = np.lexsort((offset, cdp))
        offset, cdp = offset[order], cdp[order]
        same_cdp = cdp[1:] == cdp[:-1]
        gaps = np.diff(offset)[same_cdp]
        gaps = gaps[gaps > _SAME_OFFSET]
        if not gaps.size:
            return cls(np.array([max(0, offset.min() - _SAME_OFFSET), offset.max() + _SAME_OFFSET]))

        # Edges fall halfway between the recorded offsets, where rounding cannot move a trace.
        start = offset.min() - min(np.median(np.diff(np.unique(offset))), np.median(gaps)) / 2
        for gap in np.unique(np.quantile(gaps, np.linspace(0.5, 1, 26), method="higher")):
            width = gaps[np.abs(gaps - gap) <= 0.05 * gap].mean()  # undoes rounding and jitter
            index = ((offset - start) // width).astype(int)
            steps = np.diff(index)[same_cdp]
            holes, filled = np.maximum(steps - 1, 0).sum(), len(offset) - np.sum(steps == 0)
            if holes <= _HOLES_ALLOWED * filled:
                break

        cdps_reached = np.bincount(index[np.append(True, ~same_cdp | (np.diff(index) != 0))])
        kept = np.flatnonzero(cdps_reached)
        if len(kept) > 1 and cdps_reached[kept[-1]] < 0.75 * cdps_reached[kept[-2]]:
            kept = kept[:-1]  # a remainder at the far end joins its neighbour
        return cls(np.maximum(start + width * np.append(kept, len(cdps_reached)), 0))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def index(self, offset: ArrayLike) -> Indices:
        """The class of each offset, or -1 outside them all."""
        offset = np.abs(np.asarray(offset, float))
        index = np.searchsorted(self.edges[:-1], offset, side="right") - 1
        return np.where(offset <= self.edges[-1], index, -1)

    def mean_offset(self, offset: ArrayLike, weight: ArrayLike = 1.0) -> Array:
        """The weighted mean of |offset| in each class, and the centre of an empty one."""
        offset, index = np.abs(np.asarray(offset, float)), self.index(offset)
        weights = np.broadcast_to(np.asarray(weight, float), offset.shape)
        total, moment = (
            np.bincount(index + 1, w, len(self) + 1)[1:] for w in (weights, weights * offset)
        )
        centre = (self.edges[:-1] + self.edges[1:]) / 2
        return np.asarray(np.divide(moment, total, out=centre, where=total > 0))


def tile_sizes(
    midpoint: ArrayLike,
    offset_class: ArrayLike,
    *,
    radius: float = TILE_RADIUS,
    coincident: float = 0.5,
    trim: bool = False,
) -> Array:
    """The ground that is nearer to each trace's midpoint than to any other of its class.

    `midpoint` is (trace,) along a line, for lengths in m, or (trace, 2), for areas in m². A tile
    reaches no farther than `radius`, and about half a trace spacing past the edge of the survey.
    Midpoints that round to the same multiple of `coincident` metres share one tile equally.
    A class with a single midpoint gets that much ground, and traces of class -1 get none.
    With `trim`, areas reach no farther than the survey's ordinary gaps need.
    """
    if not 0 < radius < np.inf:
        raise InputError(f"the tile radius must be a positive number of metres, not {radius:g}")
    offset_class = np.asarray(offset_class)
    points = np.asarray(midpoint, float).reshape(len(offset_class), -1)
    measure = _intervals if points.shape[1] == 1 else partial(_areas, trim=trim)
    sizes = np.zeros(len(points))
    for k in np.unique(offset_class[offset_class >= 0]):
        members = np.flatnonzero(offset_class == k)
        local = points[members] - points[members[0]]
        cells = np.rint(local / coincident).astype(np.int64)
        cells -= cells.min(0)
        cell = np.ravel_multi_index(tuple(cells.T), cells.max(0) + 1)
        _, site, sharing = np.unique(cell, return_inverse=True, return_counts=True)
        sites = np.column_stack([np.bincount(site, axis) / sharing for axis in local.T])
        tiles = measure(sites, radius) if len(sites) > 1 else coincident ** points.shape[1]
        sizes[members] = (tiles / sharing)[site]
    return sizes


def _intervals(sites: Array, radius: float) -> Array:
    """Tile lengths for sorted, distinct positions."""
    gaps = np.diff(sites[:, 0])
    reach = np.minimum(np.pad(gaps, 1, constant_values=np.median(gaps)) / 2, radius)
    return np.asarray(reach[:-1] + reach[1:])


def _areas(sites: Array, radius: float, trim: bool) -> Array:
    """A trace cannot stand for ground where the summation has another phase, so large tiles around
    an obstacle overshoot. They are trimmed as far as leaves a typical block of ground whole.
    """
    diagram = Voronoi(np.vstack([sites, _fence(sites)]))
    whole = _cut_cells(diagram, sites, radius)
    block = np.unique(sites // _BLOCK @ [1, 1j], return_inverse=True)[1]
    ground = np.bincount(block, whole)
    for reach in (r for r in _REACHES if trim and r < radius):
        trimmed = _cut_cells(diagram, sites, reach)
        if np.median((np.bincount(block, trimmed) / ground)[block]) > 0.998:
            return trimmed
    return whole


def _cut_cells(diagram: Voronoi, sites: Array, radius: float) -> Array:
    """Areas of Voronoi cells cut by a disc, summed exactly over the triangle on each cell wall."""
    walls = np.array(diagram.ridge_vertices)
    areas = np.zeros(len(sites))
    for owner, other in diagram.ridge_points.T, diagram.ridge_points.T[::-1]:
        real = owner < len(sites)
        centre = sites[owner[real]]
        normal = diagram.points[other[real]] - centre
        distance = np.hypot(*normal.T) / 2
        tangent = normal[:, ::-1] * [1, -1] / (2 * distance[:, None])
        ends = np.einsum("wex,wx->ew", diagram.vertices[walls[real]] - centre[:, None], tangent)
        # From the foot of the wall to each end: a triangle inside the disc, then a sector.
        chord = np.sqrt(np.maximum(radius**2 - distance**2, 0))
        inside = np.clip(ends, -chord, chord)
        sector = np.arctan2(ends, distance) - np.arctan2(inside, distance)
        swept = (distance * inside + radius**2 * sector) / 2
        areas += np.bincount(owner[real], np.abs(swept[1] - swept[0]), len(sites))
    return areas


def _fence(sites: Array) -> Array:
    """Points one trace spacing outside the survey's outline, which close the outer tiles."""
    outline, area = sites, 0.0
    if len(sites) > 3:
        hull = ConvexHull(sites, qhull_options="QJ")  # joggled: the sites may lie on one line
        outline, area = sites[hull.vertices], hull.volume
    length = np.hypot(*np.ptp(sites, axis=0))
    spacing = max(np.sqrt(area) / (np.sqrt(len(sites)) - 1), length / (len(sites) - 1))
    turn = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    grown = (outline[:, None] + spacing * np.c_[np.cos(turn), np.sin(turn)]).reshape(-1, 2)
    corners = grown[ConvexHull(grown).vertices]
    ring = np.vstack([corners, corners[:1]])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(ring, axis=0).T)))
    posts = np.linspace(0, along[-1], int(2 * along[-1] / spacing), endpoint=False)
    return np.column_stack([np.interp(posts, along, axis) for axis in ring.T])
