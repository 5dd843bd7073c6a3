"""Transmission tomography (Harlan, 1994): amplitudes change by a factor exp ∫ t ds along rays.

    log(a / r) = ∫ t ds + a parabola in sin²θ for each gather + gain[offset]

r is the median amplitude at a reflection point. The paper's method has the integral alone.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pylops
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.operators import Axis, Blocks, Operator, RayIntegral, SurfaceConsistent, diagonal
from avoinv.operators.log_amplitude.ray_integral import spline_field, spline_nodes, spline_norm
from avoinv.solvers import cgls
from avoinv.steps.shared.formulation import Formulation
from avoinv.steps.shared.statistics import group_mean
from avoinv.steps.transmission.fitting import Problem
from avoinv.steps.transmission.options import TransmissionOptions
from avoinv.steps.transmission.picks import Picks
from avoinv.steps.transmission.reflectors import Reflectors
from avoinv.steps.transmission.stations import LAYERS, with_stations

_MOST_NODES, _MOST_ENTRIES = 1e6, 1.5e8
_FEWEST_GATHERS = 5
_ACROSS = 25  # splines to the depth
_COARSEST = 1.5  # times the default spacing: coarser splines misread a body
_MOST = 0.25  # the rms of log gain that one spline may give a vertical ray: transmission is weak
_TALLER = 2  # steep rays tell depth less well than position, so the nodes are farther apart in z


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
    """The share of the picks' misfit that t removes: 0 if no body is found, NaN for `harlan`."""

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
    """For the joint method, NaN where the pick is not `used`."""
    corrected: Array
    used: Mask
    """False for zero, missing and sign-flipped picks."""
    reflection: Array
    """(x, z) of each ray's deepest point."""
    anomalies: list[Anomalies]
    errors: Array
    """Standard errors of the log gain that may be left: at θ = 0, and its slope in sin²θ."""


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
    """The problem that `invert_transmission` solves, with one field for all horizons.

    operator: `Blocks(field=∫ t ds, earth=...)`, or the `RayIntegral` alone for Harlan's method.
    data: log(a / r) of each pick.
    weights: |r| over its median, and 0 for a zero, missing or sign-flipped pick.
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
    sine2: Array


class _Field(NamedTuple):
    """A fit to the picks `on`, before anything is corrected."""

    on: Mask
    nodes: tuple[Array, Array]
    coefficients: Array
    coverage: Array
    crossing: Mask
    """Those of the picks `on` whose rays meet any anomaly."""
    fitted: Array
    """Amplitudes over the reference."""
    damping: float
    explained: float
    errors: Array | float


@dataclass(frozen=True, eq=False, repr=False)
class _Tomography(Formulation[Transmission]):
    _options: TransmissionOptions
    _observed: _Observed
    _on: Mask
    _integral: RayIntegral
    _as_made: tuple[Operator, float]
    """The operator and the damping, before a researcher replaced them."""

    def solve(self) -> Transmission:
        return _corrected(self._observed, [self._own_field()], self._options)

    def result(self, model: ArrayLike) -> Transmission:
        return _corrected(self._observed, [self._field(self._checked(model))], self._options)

    def _own_field(self) -> _Field:
        return self._harlan() if self._options.method == "harlan" else self._joint()

    def _harlan(self) -> _Field:
        """The paper's equation 2: minimise Σ r² (data - ∫ t ds)² + ε ∫ t² dx dz.

        With r in units of its median, ε is (damp / spacing)².
        """
        op, data = self.weighted()
        norm = self.damp * spline_norm(self._integral.domain).astype("f4")
        damped = pylops.VStack([op, pylops.MatrixMult(norm, dtype="f4")])
        target = np.r_[data, np.zeros(norm.shape[0])].astype(np.float32)
        fit = cgls(damped, target, iterations=4 * self._options.iterations)
        return self._field(fit.model.reshape(op.dims))

    def _joint(self) -> _Field:
        integral, used = self._integral, self.weights != 0
        rows, length = np.flatnonzero(self._on)[used], self._options.avo_length
        data, trust = self.data[used], np.abs(self.weights[used]).astype(float)
        earth = _reflectors(self._observed, rows, data, integral)
        stretch = group_mean(earth.place, earth.centre) // (length or np.inf)
        (x, z), ends = integral.domain, self._observed.paths[:, [0, -1], 0][rows]
        largest = (_MOST / z.step) ** 2
        start = min((earth.scatter(trust)[0] / max(self.damp, 1e-3)) ** 2, largest)
        if self._options.damp is not None or self.damp != self._as_made[1]:
            largest = start
        rays = with_stations(integral.matrix[used], ends, x, z)
        del integral.matrix  # a cached copy, as large as the operator
        found = Problem(
            rays,
            (len(x), len(z) + LAYERS),
            earth,
            trust,
            data + np.log(np.abs(self._observed.reference[rows])),
            steady=(np.diff(stretch) == 0) & (length is not None),
        ).solve(start, largest)

        field, variance = (v.reshape(len(x), -1)[:, :-LAYERS].ravel() for v in found[:2])
        model = np.append(field, np.zeros(self.operator.shape[1] - field.size))
        explained = found.explained * field.any()
        fitted, errors = np.ones(len(used)), np.zeros((len(used), 2))
        fitted[used], errors[used] = found.fitted, found.errors
        if self.operator is self._as_made[0]:
            fitted[~used] = np.nan
            return self._field(model, fitted, explained, errors)
        # A researcher's operator is fitted with the noise and the variances that ours has found.
        weights = np.zeros(len(used), np.float32)
        weights[used] = found.weights
        free = np.full(len(model) - field.size, np.sqrt(variance.max() or start))
        scale = np.append(np.sqrt(variance), free).astype(np.float32)
        op = (
            diagonal(weights, self.operator.range)
            @ self.operator
            @ diagonal(scale, self.operator.domain)
        )
        fit = cgls(op, weights * self.data, damp=1.0, iterations=4 * self._options.iterations)
        return self._field(scale * fit.model, None, explained, errors)

    def _field(
        self,
        model: Array,
        fitted: Array | None = None,
        explained: float = np.nan,
        errors: Array | float = 0.0,
    ) -> _Field:
        integral, (x, z) = self._integral, self._integral.domain
        field = (self.mask * model).ravel()[: integral.shape[1]].reshape(integral.dims)
        coverage = integral.H @ (self.weights != 0).astype(np.float32)
        nodes, crossing = (x.coordinates, z.coordinates), integral @ (field != 0) > 0
        fitted = np.exp(self.operator @ model) if fitted is None else fitted
        return _Field(
            self._on, nodes, field, coverage, crossing, fitted, self.damp, explained, errors
        )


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
    return _Observed(picks, paths, reference, used, data, weight, _sine_squared(paths))


def _sine_squared(paths: Array) -> Array:
    """sin²θ, where 2θ is the angle between the two legs that meet at each ray's deepest point."""
    ray, depth, last = np.arange(len(paths)), paths[..., 1], paths.shape[1] - 1
    first, final = depth.argmax(axis=1), last - depth[:, ::-1].argmax(axis=1)
    down = paths[ray, np.maximum(first - 1, 0)] - paths[ray, first]
    up = paths[ray, np.minimum(final + 1, last)] - paths[ray, final]
    return np.asarray(
        np.sin((np.arctan2(down[:, 0], -down[:, 1]) - np.arctan2(up[:, 0], -up[:, 1])) / 2) ** 2
    )


def _formulate(observed: _Observed, on: Mask, options: TransmissionOptions) -> _Tomography:
    picks, data, weight = observed.picks, observed.data[on], observed.weight[on]
    rays, joint = observed.paths if on.all() else observed.paths[on], options.method == "joint"
    integral = RayIntegral(rays, *_nodes(rays, _spacing(picks, on, rays, options), joint))

    # The rms of weighted data for a random t of rms 1.
    sensitivity = float(np.sqrt(integral.squares() / len(data) * np.mean(weight**2)))
    damping = options.damp
    if damping is None:
        used = weight > 0
        earth = _reflectors(observed, np.flatnonzero(on)[used], data[used], integral)
        noise, streaks = earth.scatter(weight[used])
        damping = sensitivity * noise / max(streaks, noise / 3)

    operator: Operator = integral
    mask = np.ones(())
    if joint:
        point, sine2 = picks.point[on], observed.sine2[on]
        shapes = np.polynomial.legendre.legvander(2 * sine2 / (sine2.max() or 1) - 1, 2).T[1:]
        slopes = {
            name: shape - group_mean(point, shape)[point]
            for name, shape in zip(("gradient", "curvature"), shapes, strict=True)
        }
        keys = dict.fromkeys(("midpoint", *slopes), point) | {"offset": picks.offset_class[on]}
        terms = SurfaceConsistent(keys, slopes)
        # Columns far longer than the damping leave the earth's terms free of it.
        scale = 30 * max(sensitivity, damping) / np.sqrt(np.maximum(terms.fold(weight), 1e-9))
        operator = both = Blocks(field=integral, earth=terms @ diagonal(scale, terms.domain))
        mask = both.join(field=1.0)
    own = options, observed, on, integral, (operator, damping)
    return _Tomography(operator, data, weight, mask, damping, *own)


def _reflectors(observed: _Observed, rows: Array, data: Array, integral: RayIntegral) -> Reflectors:
    width = 2 * integral.domain[0].step
    return Reflectors(observed.picks, rows, np.exp(data), observed.sine2[rows], width)


def _corrected(
    observed: _Observed, fields: list[_Field], options: TransmissionOptions
) -> Transmission:
    picks, paths, reference, used = observed[:4]
    reflection = paths[np.arange(len(paths)), paths[..., 1].argmax(axis=1)]
    (fitted, loss), errors, anomalies = np.zeros((2, len(picks))), np.zeros((len(picks), 2)), []
    for on, nodes, field, coverage, crossing, predicted, damping, explained, left in fields:
        (x, depth), fitted[on], errors[on] = reflection[on].T, predicted, left
        base = depth - (depth / 10 if options.clearance is None else options.clearance)
        deepest = _deepest(nodes[0], x, base)
        if (rows := np.flatnonzero(on)[crossing]).size:
            rays = paths if len(rows) == len(paths) else paths[rows]
            above = np.interp(x[crossing], nodes[0], deepest)
            loss[rows] = RayIntegral(rays, *nodes, above=above) @ field
        anomalies.append(Anomalies(on, *nodes, field, coverage, deepest, damping, explained))
    modelled = np.where(reference != 0, reference * fitted, np.nan)
    corrected = picks.amplitude * np.exp(-loss)
    return Transmission(modelled, corrected, used, reflection, anomalies, errors)


def _deepest(nodes: Array, x: Array, depth: Array) -> Array:
    """At each node, the greatest depth among the points that are nearest to it."""
    deepest = np.full(len(nodes), -np.inf)
    np.maximum.at(deepest, np.rint((x - nodes[0]) / (nodes[1] - nodes[0])).astype(int), depth)
    known = np.isfinite(deepest)
    return np.asarray(np.interp(nodes, nodes[known], deepest[known]))


def _spacing(picks: Picks, on: Mask, paths: Array, options: TransmissionOptions) -> Array:
    """Of the splines, in x and z."""
    depth = float(np.median(paths[..., 1].max(axis=1)))
    if options.method == "harlan":
        gathers = max(len(np.unique(picks.point[on & one])) for one in picks.reflectors())
        interval = np.ptp(picks.midpoint[on]) / gathers
        return np.full(2, options.spacing or max(depth / _ACROSS, interval))
    # A body shows only if it is narrow beside the spread, however deep the reflector is.
    reach = min(depth, 4 / 3 * np.abs(picks.offset[on]).max())
    spacing = min(options.spacing or reach / _ACROSS, _COARSEST * reach / _ACROSS)
    return np.array([spacing, _TALLER * max(spacing, depth / _ACROSS)])


def _nodes(paths: Array, spacing: Array, banded: bool) -> tuple[Array, Array]:
    low, high = (np.array([end(paths[..., k]) for k in (0, 1)]) for end in (np.min, np.max))
    if high[1] <= low[1]:
        raise InputError("the rays never leave the surface: give depth z in m, positive downward")
    cells, across = (
        (high - low) / spacing + 3,
        np.abs(paths[:, -1, 0] - paths[:, 0, 0]) / spacing[0],
    )
    band = banded * cells[0] * across.max() * (cells[1] + LAYERS) ** 2
    if cells.prod() > _MOST_NODES or max(4 * np.sum(2 * cells[1] + across), band) > _MOST_ENTRIES:
        raise InputError(
            f"{len(paths)} rays through {cells[0]:.0f} by {cells[1]:.0f} basis functions would "
            f"need too much memory: choose a spacing wider than {spacing[0]:.3g} m, or fewer picks"
        )
    return spline_nodes(low[0], high[0], spacing[0]), spline_nodes(low[1], high[1], spacing[1])
