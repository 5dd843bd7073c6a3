"""Transmission tomography (Harlan, 1994): amplitudes change by a factor exp ∫ t ds along rays.

    log(a / r) = ∫ t ds + reflectivity[midpoint] + trend[offset] + gradient(midpoint) · offset²

r is the median amplitude at a reflection point. The paper's method has the integral alone.
"""

from dataclasses import dataclass

import numpy as np
import pylops
from scipy import ndimage

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.operators import Axis, Blocks, Operator, RayIntegral, SurfaceConsistent, diagonal
from avoinv.operators.log_amplitude.ray_integral import spline_field, spline_nodes, spline_norm
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.solvers import cauchy, cgls, irls
from avoinv.steps.shared.statistics import robust_deviation
from avoinv.steps.transmission.options import TransmissionOptions
from avoinv.steps.transmission.picks import Picks

_MOST_NODES, _MOST_ENTRIES = 1e6, 1.5e8
_LEAST_NOISE = 0.003
_FEWEST_GATHERS = 5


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

    reflection = paths[np.arange(len(paths)), paths[..., 1].argmax(axis=1)]
    fitted, loss, anomalies = np.zeros(len(picks)), np.zeros(len(picks)), []
    for on in [np.ones(len(picks), bool)] if options.together else picks.reflectors():
        rays = paths if on.all() else paths[on]
        depth = reflection[on, 1]
        interval = np.ptp(picks.midpoint[on]) / len(np.unique(picks.point[on]))
        nodes = _nodes(rays, options.spacing or max(float(np.median(depth)) / 25, interval))
        integral = RayIntegral(rays, *nodes)
        terms = reflectivity_terms(picks, on, options.avo_length)
        field, fitted[on], damping = _fit(integral, terms, data[on], weight[on], options)
        coverage = integral.H @ used[on].astype(np.float32)
        del integral  # two matrices at once would double the memory
        base = depth - (depth / 10 if options.clearance is None else options.clearance)
        loss[on] = RayIntegral(rays, *nodes, above=base) @ field
        deepest = _deepest(nodes[0], reflection[on, 0], base)
        anomalies.append(Anomalies(on, *nodes, field, coverage, deepest, damping))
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


def harlan(
    integral: RayIntegral, data: Array, weight: Array, damping: float, iterations: int
) -> Array:
    """The paper's equation 2: minimise Σ r² (data - ∫ t ds)² + ε ∫ t² dx dz.

    With r in units of its median, ε is (damping / spacing)².
    """
    size = pylops.MatrixMult(damping * spline_norm(integral.domain).astype("f4"), dtype="f4")
    op = pylops.VStack([diagonal(weight, integral.range) @ integral, size])
    target = np.r_[weight * data, np.zeros(size.shape[0])].astype(np.float32)
    return cgls(op, target, iterations=iterations).model.reshape(integral.dims)


def joint(
    integral: RayIntegral,
    earth: Operator,
    data: Array,
    weight: Array,
    damping: float,
    iterations: int,
    reweightings: int,
) -> tuple[Array, Array]:
    """Fit data = ∫ t ds + earth @ terms. Returns t and the fitted data.

    Reweighting makes the misfit robust to mispicks, and draws t into compact bodies. Without that,
    the part of an anomaly that looks like an offset trend would be left to the trend.
    """
    nodes = integral.shape[1]

    def compact(model: Array) -> Array:
        envelope = ndimage.gaussian_filter(np.abs(model[:nodes]).reshape(integral.dims), 1.0)
        size = envelope / (envelope.max() or 1) + 0.01
        return np.append(size / np.sqrt(np.mean(size**2)), np.ones(len(model) - nodes))

    both = Blocks(field=integral, earth=earth)
    fit = irls(
        diagonal(weight, both.range) @ both,
        (weight * data).astype(np.float32),
        damp=damping,
        model_weights=compact,
        data_weights=cauchy,
        reweightings=reweightings,
        iterations=iterations,
    )
    return fit.model[:nodes].reshape(integral.dims), both @ fit.model


def _fit(
    integral: RayIntegral,
    terms: SurfaceConsistent,
    data: Array,
    weight: Array,
    options: TransmissionOptions,
) -> tuple[Array, Array, float]:
    """The field, the fitted data and the damping."""
    used = weight > 0
    # The rms of weighted data for a random t of rms 1.
    entries = integral.matrix.data
    sensitivity = float(
        np.sqrt(np.einsum("i,i", entries, entries) / len(data) * np.mean(weight**2))
    )
    # Columns far longer than the damping leave the earth's terms free of it.
    length = np.sqrt(np.maximum(terms.fold(weight), 1e-3))
    stiffness = 30 * max(sensitivity, options.damp or 0)
    earth = terms @ diagonal(stiffness / length, terms.domain)

    damping = options.damp
    if damping is None:
        weighted = diagonal(weight, earth.range) @ earth
        streaks = weight * data - weighted @ cgls(weighted, weight * data, iterations=20).model
        trial = joint(integral, earth, data, weight, sensitivity / 3, options.iterations, 0)[1]
        left = (weight * (data - trial))[used]
        noise = max(robust_deviation(left), _LEAST_NOISE)
        signal = np.sqrt(max(np.mean(streaks[used] ** 2) - np.mean(left**2), 0))
        damping = sensitivity * noise / max(signal, noise / 3)
    if options.method == "harlan":
        field = harlan(integral, data, weight, damping, 4 * options.iterations)
        return field, integral @ field, damping
    return *joint(integral, earth, data, weight, damping, options.iterations, 4), damping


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
