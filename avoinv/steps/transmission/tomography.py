"""Transmission tomography (Harlan, 1994): amplitudes change by a factor exp ∫ t ds along rays.

    log(a / r) = ∫ t ds + reflectivity[midpoint] + trend[offset] + gradient(midpoint) · offset²

r is the median amplitude at a reflection point. The paper's method has the integral alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.operators import Axis, RayIntegral, SurfaceConsistent
from avoinv.operators.log_amplitude.ray_integral import spline_field, spline_nodes
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.steps.shared.formulation import Formulation
from avoinv.steps.transmission.fitting import estimated_damping, harlan, held_out, joint
from avoinv.steps.transmission.normal_equations import FieldAndEarth
from avoinv.steps.transmission.options import TransmissionOptions
from avoinv.steps.transmission.picks import Picks

_MOST_NODES, _MOST_ENTRIES = 1e6, 1.5e8
_FEWEST_GATHERS = 5
_SHORTEST_SPREAD = 0.6  # of the usual one


@dataclass(frozen=True, eq=False)
class Anomalies:
    """The field t in 1/m, which is negative where waves are weakened."""

    picks: Mask
    """Those that it was found from."""
    x: Array
    z: Array
    coefficients: Array
    """Of the B-splines on the nodes (x, z)."""
    coverage: Array
    """Metres of ray in each basis function."""
    base: Array
    """At each x, the depth below which t is not told from reflectivity, nor corrected for."""
    damping: float
    explained: float = np.nan
    """The share of held-out picks' misfit that t removes. NaN if none were held out."""

    def at(self, x: Array, z: Array) -> Array:
        """t on a grid of points, in m."""
        return spline_field(self.coefficients, (Axis("x", self.x), Axis("z", self.z)), x, z)

    def strongest(self) -> tuple[float, float, float]:
        """x, z and t of the node where |t| is largest."""
        t = self.at(self.x, self.z)
        i, j = np.unravel_index(np.abs(t).argmax(), t.shape)
        return float(self.x[i]), float(self.z[j]), float(t[i, j])


@dataclass(frozen=True, eq=False)
class Transmission:
    """For each pick, the amplitude that the fit predicts and the one without transmission."""

    modelled: Array
    corrected: Array
    used: Mask
    """False for zero, missing and sign-flipped picks."""
    reflection: Array
    """(x, z) of each ray's deepest point."""
    anomalies: list[Anomalies]


def invert_transmission(
    picks: Picks, paths: Array, options: TransmissionOptions = TransmissionOptions()
) -> Transmission:
    """Fit the picks, and divide out exp ∫ t ds down to the clearance (the paper's equation 3).

    `paths` is (pick, point, 2), from `trace_paths` or the user. Each reflects at its deepest point.
    """
    observed = _observe(picks, paths)
    groups = [np.ones(len(picks), bool)] if options.together else picks.reflectors()
    # Each formulation is dropped before the next matrix is made: two would double the memory.
    fields = [_formulate(observed, on, options)._own_field() for on in groups]
    return _corrected(observed, fields, options)


def transmission_formulation(
    picks: Picks, paths: Array, options: TransmissionOptions = TransmissionOptions()
) -> Formulation[Transmission]:
    """The problem that `invert_transmission` solves, for one horizon or for all `together`.

    operator: `Blocks(field=∫ t ds, earth=...)`, or the `RayIntegral` alone for Harlan's method.
    data: log(a / r) of each pick.
    weights: |r| over its median, and 0 for a zero, missing or sign-flipped pick. The joint method
        also leaves out gathers with a short spread.
    mask: 1 for the field t, which is divided out, and 0 for the earth's terms.
    damp: in m, as given or estimated.
    """
    if len(picks.reflectors()) > 1 and not options.together:
        raise InputError("each horizon is a problem of its own: give one, or set together=True")
    return _formulate(_observe(picks, paths), np.ones(len(picks), bool), options)


class _Observed(NamedTuple):
    picks: Picks
    paths: Array
    reference: Array
    used: Mask
    data: Array
    weight: Array


class _Field(NamedTuple):
    """A fit to the picks `on`, before anything is corrected."""

    on: Mask
    nodes: tuple[Array, Array]
    coefficients: Array
    coverage: Array
    crossing: Mask
    """Those of the picks `on` whose rays meet any anomaly."""
    fitted: Array
    damping: float
    explained: float


@dataclass(frozen=True, eq=False, repr=False)
class _Tomography(Formulation[Transmission]):
    _options: TransmissionOptions
    _observed: _Observed
    _on: Mask
    _integral: RayIntegral

    def solve(self) -> Transmission:
        return _corrected(self._observed, [self._own_field()], self._options)

    def result(self, model: ArrayLike) -> Transmission:
        return _corrected(self._observed, [self._field(self._checked(model))], self._options)

    def _own_field(self) -> _Field:
        nodes, iterations = self._integral.domain, self._options.iterations
        if self._options.method == "harlan":
            return self._field(harlan(*self.weighted(), nodes, self.damp, 4 * iterations))
        picks, on = self._observed.picks, self._on
        held = held_out(picks.midpoint[on], picks.offset[on]) & (self.weights != 0)
        problem = self.operator, self.data, self.weights
        return self._field(*joint(*problem, nodes, self.damp, iterations, held))

    def _field(self, model: Array, explained: float = np.nan) -> _Field:
        integral, (x, z) = self._integral, self._integral.domain
        field = (self.mask * model).ravel()[: integral.shape[1]].reshape(integral.dims)
        coverage = integral.H @ (self.weights != 0).astype(np.float32)
        nodes = x.coordinates, z.coordinates
        crossing, fitted = integral @ (field != 0) > 0, self.operator @ model
        return _Field(self._on, nodes, field, coverage, crossing, fitted, self.damp, explained)


def _observe(picks: Picks, paths: Array) -> _Observed:
    if len(paths) != len(picks):
        raise InputError(f"{len(picks)} picks need as many paths, not {len(paths)}")
    reference = picks.reference()
    used = np.isfinite(picks.amplitude) & (np.sign(picks.amplitude) * np.sign(reference) > 0)
    data, weight = np.zeros((2, len(picks)))
    data[used] = np.log(picks.amplitude[used] / reference[used])
    for on in picks.reflectors():
        point = np.unique(np.c_[picks.point, picks.offset][on & used], axis=0)[:, 0]
        if len(np.unique(point[1:][np.diff(point) == 0])) < _FEWEST_GATHERS:
            raise InputError(
                f"fewer than {_FEWEST_GATHERS} midpoints of horizon {picks.horizon[on][0]} have "
                "picks at two offsets: only a line of gathers can tell transmission from AVO"
            )
        weight[on & used] = np.abs(reference[on & used] / np.median(np.abs(reference[on & used])))
    return _Observed(picks, paths, reference, used, data, weight)


def _formulate(observed: _Observed, on: Mask, options: TransmissionOptions) -> _Tomography:
    picks, data, weight = observed.picks, observed.data[on], observed.weight[on]
    rays = observed.paths if on.all() else observed.paths[on]
    depth = float(np.median(rays[..., 1].max(axis=1)))
    interval = np.ptp(picks.midpoint[on]) / len(np.unique(picks.point[on]))
    integral = RayIntegral(rays, *_nodes(rays, options.spacing or max(depth / 25, interval)))
    terms = reflectivity_terms(picks, on, options.avo_length)
    if options.method == "joint":
        weight = weight * _long_enough(picks.point[on], picks.offset[on], weight > 0)

    # The rms of weighted data for a random t of rms 1.
    entries = integral._bundles.values
    squares = np.einsum("ij,ij->i", entries, entries).sum(dtype=float)
    sensitivity = float(np.sqrt(squares / len(data) * np.mean(weight**2)))
    # Columns far longer than the damping leave the earth's terms free of it.
    length = np.sqrt(np.maximum(terms.fold(weight), 1e-3))
    stiffness = 30 * max(sensitivity, options.damp or 0)
    both = FieldAndEarth(integral, terms, stiffness / length)

    damping = options.damp
    if damping is None:
        damping = estimated_damping(both, data, weight, sensitivity, options.iterations)
    operator, mask = (
        (both, both.join(field=1.0)) if options.method == "joint" else (integral, np.float32(1))
    )
    return _Tomography(
        operator, data, weight, np.asarray(mask), damping, options, observed, on, integral
    )


def _corrected(
    observed: _Observed, fields: list[_Field], options: TransmissionOptions
) -> Transmission:
    picks, paths, reference, used = observed[:4]
    reflection = paths[np.arange(len(paths)), paths[..., 1].argmax(axis=1)]
    fitted, loss, anomalies = np.zeros(len(picks)), np.zeros(len(picks)), []
    for on, nodes, field, coverage, crossing, predicted, damping, explained in fields:
        depth, fitted[on] = reflection[on, 1], predicted
        base = depth - (depth / 10 if options.clearance is None else options.clearance)
        if (rows := np.flatnonzero(on)[crossing]).size:
            rays = paths if len(rows) == len(paths) else paths[rows]
            loss[rows] = RayIntegral(rays, *nodes, above=base[crossing]) @ field
        deepest = _deepest(nodes[0], reflection[on, 0], base)
        anomalies.append(Anomalies(on, *nodes, field, coverage, deepest, damping, explained))
    modelled = np.where(reference != 0, reference * np.exp(fitted), np.nan)
    return Transmission(modelled, picks.amplitude * np.exp(-loss), used, reflection, anomalies)


def reflectivity_terms(picks: Picks, on: Mask, avo_length: float | None) -> SurfaceConsistent:
    """A term for each reflection point and offset, and an AVO gradient that varies slowly.

    The gradient is linear between nodes, so each pick has a share of an even and an odd node.
    """
    offset, horizon = picks.offset[on], number_labels(picks.horizon[on])[0]
    square = (offset / offset.max()) ** 2
    node = (picks.midpoint[on] - picks.midpoint.min()) / (avo_length or offset.max() / 2)
    keys, slopes = {"midpoint": picks.point[on], "offset": picks.offset_class[on]}, {}
    for parity, name in enumerate(() if avo_length == 0 else ("even", "odd")):
        nearest = 2 * np.rint((node - parity) / 2) + parity
        keys[name] = np.c_[horizon, nearest]
        slopes[name] = (1 - np.abs(node - nearest)) * (square - square.mean())
    return SurfaceConsistent(keys, slopes)


def _long_enough(point: Array, offset: Array, used: Mask) -> Mask:
    """The picks of gathers with most of the spread.

    At the ends of a line, transmission cannot be told from reflectivity, nor from the multiples
    that a short spread leaves.
    """
    index = number_labels(point)[0]
    nearest, farthest = np.full((2, index.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(nearest, index[used], offset[used])
    np.maximum.at(farthest, index[used], offset[used])
    spread = np.maximum(farthest - nearest, 0)
    return np.asarray(spread >= _SHORTEST_SPREAD * np.quantile(spread[spread > 0], 0.75))[index]


def _deepest(nodes: Array, x: Array, depth: Array) -> Array:
    """At each node, the greatest depth among the points that are nearest to it."""
    deepest = np.full(len(nodes), -np.inf)
    np.maximum.at(deepest, np.rint((x - nodes[0]) / (nodes[1] - nodes[0])).astype(int), depth)
    known = np.isfinite(deepest)
    return np.asarray(np.interp(nodes, nodes[known], deepest[known]))


def _nodes(paths: Array, spacing: float) -> tuple[Array, Array]:
    low, high = (np.array([end(paths[..., k]) for k in (0, 1)]) for end in (np.min, np.max))
    if high[1] <= low[1]:
        raise InputError("the rays never leave the surface: give depth z in m, positive downward")
    cells = (high - low) / spacing + 3
    entries = 4 * np.sum(2 * cells[1] + np.abs(paths[:, -1, 0] - paths[:, 0, 0]) / spacing)
    if cells.prod() > _MOST_NODES or entries > _MOST_ENTRIES:
        raise InputError(
            f"{len(paths)} rays through {cells[0]:.0f} by {cells[1]:.0f} basis functions would "
            f"need too much memory: choose a spacing wider than {spacing:.3g} m, or fewer picks"
        )
    return spline_nodes(low[0], high[0], spacing), spline_nodes(low[1], high[1], spacing)
