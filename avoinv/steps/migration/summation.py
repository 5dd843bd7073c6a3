"""Prestack migration: from recorded R w / L to R w at the reflector, with its angle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pylops
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Indices, Mask, check_unmasked
from avoinv.operators import Kirchhoff, diagonal
from avoinv.operators.rays.image import ImageRays, knots_above
from avoinv.solvers import Solution, tikhonov
from avoinv.steps.migration.image_velocity import InDepth, InTime
from avoinv.steps.migration.options import MigrateOptions
from avoinv.steps.shared.lighting import fresnel_reach, is_recorded, widest_spacing


@dataclass(frozen=True, eq=False)
class ClassTraces:
    """The traces of one offset class that reach some image columns. See `Normalisation`."""

    indices: Indices
    source: Array
    receiver: Array
    tile: Array
    weight: Array
    spacing: float
    offset: float
    farthest: float
    """The largest offset of the class."""
    inside: Array
    """Each column's distance from the edge of the class's midpoints, in m."""


@dataclass(frozen=True, eq=False)
class Part:
    """Some offset classes in some image columns: the unit of work."""

    position: Array
    cell: float
    classes: tuple[ClassTraces, ...]


def migrate_part(
    read: Callable[[Indices], Array],
    time: Array,
    velocity: InTime | InDepth,
    options: MigrateOptions,
    period: float,
    part: Part,
) -> dict[str, Array]:
    """On (class, column, sample): the `image`, its `angle_sum`, `flat` angles and `whole`.

    The image is whole where the survey and the record hold the Fresnel zone at this `period`,
    and enough traces lie in it.
    """
    ends = [np.ravel([c.source, c.receiver]) for c in part.classes]
    rays = velocity.rays(part.position, part.cell, np.concatenate([*ends, part.position.ravel()]))
    flat = rays.flat_angles([traces.offset for traces in part.classes])
    sums = np.zeros((2, *flat.shape), np.float32)
    whole = np.zeros(flat.shape, bool)
    for k, traces in enumerate(part.classes):
        whole[k] = _is_whole(rays, traces, period, time[-1])
        if not len(traces.indices):
            continue
        modelling = Kirchhoff(
            *(time, traces.source, traces.receiver, rays),
            aperture=options.aperture,
            max_dip=options.max_dip,
            spacing=options.antialias * traces.spacing,
            directivity=options.directivity(),
            line_source=options.line_source,
        )
        migration = modelling.inverse(traces.weight)
        sums[:, k] = migration.with_angle_sum(_among(read, traces.indices))[:, 0]
        if options.weighting == "hit-count":
            # Over the sum of the weights, and times what that sum is when coverage is even.
            hits, even = migration.weight_sum()[0], modelling.inverse(traces.tile).weight_sum()[0]
            sums[:, k] *= np.divide(even, hits, out=np.zeros_like(hits), where=hits > 0)
    return {"image": sums[0], "angle_sum": sums[1], "flat": flat, "whole": whole}


def _is_whole(rays: ImageRays, traces: ClassTraces, period: float, end: float) -> Mask:
    """On (column, sample). A stretch between knots is tested in full only if its ends differ."""

    def tests(inside: Array, vertical: Array, rms: Array) -> Mask:
        return np.array(
            [
                inside >= fresnel_reach(vertical, rms, traces.offset, period),
                traces.spacing <= widest_spacing(vertical, rms, traces.offset, period),
                is_recorded(vertical, rms, traces.farthest, period, end),
            ]
        )

    at_knots, (above, fraction) = rays._vertical_rays(), knots_above(rays.knots)
    passed, samples = tests(traces.inside[:, None], *at_knots), np.bincount(above)
    whole = passed[..., :-1].all(axis=0).repeat(samples, axis=1)
    column, sample = np.nonzero(np.diff(passed).any(axis=0).repeat(samples, axis=1))
    knot, share = above[sample], fraction[sample]
    between = ((1 - share) * v[column, knot] + share * v[column, knot + 1] for v in at_knots)
    whole[column, sample] = tests(traces.inside[column], *between).all(axis=0)
    return np.asarray(whole)


def _among(read: Callable[[Indices], Array], indices: Indices) -> Callable[[Indices], Array]:
    return lambda some: read(indices[some])


def least_squares_migration(
    modelling: Kirchhoff,
    traces: ArrayLike,
    *,
    smoothing: float = 0.3,
    iterations: int = 10,
    x0: ArrayLike | None = None,
) -> Solution:
    """Minimise |t (K m - d)|² + damp² |Δm|², where Δ is the difference between offset classes.

    The gain t gives deep and shallow reflectors an equal say. `damp` is `smoothing` times the
    gain of t K on these data, so 1 lets neighbouring classes count about as much as the traces.
    The image must hold every reflector that the traces saw. `x0` may be the true-amplitude image.
    """
    check_unmasked(traces=traces, x0=x0)
    time = modelling.range[1]
    gain = diagonal(np.maximum(time.coordinates, time.step), modelling.range, name="t")
    A, d = gain @ modelling, gain @ np.asarray(traces, modelling.dtype)
    difference = pylops.FirstDerivative(A.dims, axis=0, kind="forward", dtype=modelling.dtype)
    damp = smoothing * np.linalg.norm(A.H @ d) / (np.linalg.norm(d) or 1)
    return tikhonov(A, d, difference, damp=float(damp), x0=x0, iterations=iterations)
