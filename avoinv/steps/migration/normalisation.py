"""What each trace counts for in a migration: the normalisations that Zheng et al. compare."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, map_coordinates
from scipy.spatial import KDTree

from avoinv.arrays import Array, Indices
from avoinv.steps.migration.image_grid import ImageGrid
from avoinv.steps.migration.options import Weighting
from avoinv.steps.shared.coverage import tile_sizes
from avoinv.steps.shared.options import TILE_RADIUS

_PROBES = 2000
_TO_NEAREST = (
    0.25,
    0.383,
)  # mean distance to a grid's nearest point, in steps: on a line, in a plane
_CLEARLY_FINER = 0.6
_FRESNEL = 125.0  # m: a Gaussian of this width is about as wide as a Fresnel zone


@dataclass(frozen=True, eq=False)
class Normalisation:
    """For traces that all have an offset class. Lengths on a line, and areas in 3-D."""

    fold: Array
    """Traces on (class, bin)."""
    tile: Array
    """The ground that each trace stands for."""
    weight: Array
    """What stands in for `tile` under the chosen weighting. The two have the same sum."""
    spacing: Array
    """For each class, the usual distance between its midpoints."""

    @classmethod
    def of(
        cls,
        midpoint: Array,
        offset_class: Indices,
        classes: int,
        bins: ImageGrid,
        weighting: Weighting = "area",
        radius: float = TILE_RADIUS,
    ) -> Self:
        where = bins.nearest(midpoint)
        cells = offset_class * len(bins) + where
        fold = np.bincount(cells, minlength=classes * len(bins)).reshape(classes, -1)
        tile = tile_sizes(midpoint, offset_class, radius=radius, trim=True)
        weight = {
            "area": tile,
            "offset-fold": 1 / fold[offset_class, where],
            "gather-fold": 1 / fold.sum(axis=0)[where],
        }.get(weighting, np.ones(len(tile)))
        ground = np.bincount(cells, tile, fold.size).reshape(fold.shape)
        usual = np.array([np.median(row[row > 0]) if row.any() else 0.0 for row in ground])
        spacing = usual ** (1 / midpoint.ndim)
        for k in np.flatnonzero(fold.max(axis=1) > 1):
            spacing[k] = _finer(midpoint[offset_class == k], spacing[k])
        return cls(fold, tile, weight * (tile.sum() / weight.sum()), spacing)

    def illumination(
        self, midpoint: Array, offset_class: Indices, position: Array
    ) -> tuple[Array, Array]:
        """How much of the ground around each position has traces, on (class, position).

        It is 1 where a class covers it best and 1/2 on its edge, roughly as a reflector's image.
        Also returns each position's distance in m from that edge, or from a hole.
        """
        midpoint, position = (np.column_stack([points]) for points in (midpoint, position))
        lit, inside = np.zeros((2, len(self.spacing), len(position)), np.float32)
        for k in np.flatnonzero(self.spacing):
            step, members = max(_FRESNEL, self.spacing[k]) / 4, offset_class == k
            corner = midpoint[members].min(axis=0) - 16 * step
            cells = np.rint((midpoint[members] - corner) / step).astype(int)
            ground = np.zeros(cells.max(axis=0) + 17)
            np.add.at(ground, tuple(cells.T), self.tile[members] / step ** len(corner))
            share = gaussian_filter(ground, 4)
            share /= min(share.max(), 1)
            place, depth = (position - corner).T / step, distance_transform_edt(share > 0.5) - 1
            lit[k], inside[k] = (map_coordinates(m, place, order=1) for m in (share, step * depth))
        return np.minimum(lit, 1), inside


def _finer(midpoint: Array, spacing: float) -> float:
    """The `spacing` of occupied bins, or that of the midpoints if they fill their bins evenly.

    Anti-aliasing for wide bins would otherwise dim a survey that is sampled well.
    """
    points, rng = midpoint.reshape(len(midpoint), -1), np.random.default_rng(0)
    probes = rng.choice(points, _PROBES) + spacing * rng.uniform(
        -0.5, 0.5, (_PROBES, points.shape[1])
    )
    even = float(KDTree(points).query(probes)[0].mean()) / _TO_NEAREST[points.shape[1] - 1]
    return even if even < _CLEARLY_FINER * spacing else spacing
