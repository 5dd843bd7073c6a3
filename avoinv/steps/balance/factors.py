"""Surface-consistent balancing of a map of trace amplitudes.

    log A = trend(midpoint, offset) + source + channel + receiver + midpoint + offset + noise

The trend and the midpoint and offset terms are the earth's. The others are divided out.
"""

from dataclasses import dataclass

import numpy as np
import pylops
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.operators import SurfaceConsistent
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.solvers import cauchy, irls
from avoinv.steps.balance.layout import BalanceLayout
from avoinv.steps.balance.options import EARTH_TERMS, BalanceOptions
from avoinv.steps.balance.trend import offset_trend, regional_trend
from avoinv.steps.shared.statistics import group_mean, group_median, robust_deviation

_LEAST_NOISE = 0.02  # a trace within a few percent of the fit is never an outlier
_TREND_SHOTS = 60  # enough to average stripes away; more would leave geology to the source terms
_SPIKE = 5.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Term:
    """One kind of factor. A `strength` of 0.5 is a group that recorded half of what it should."""

    index: Array
    """The group of each trace."""
    strength: Array
    fold: Array
    """Live traces in each group. A group without any has strength 1."""
    applied: bool

    def suspects(self) -> Array:
        """Groups that are dead, off by a factor of 2, or off by 25% and 3.5 standard deviations."""
        size = np.abs(np.log(self.strength))
        limit = np.clip(3.5 * robust_deviation(size[self.fold > 0]), np.log(1.25), np.log(2))
        return np.flatnonzero((size > limit) | (self.fold == 0))


@dataclass(frozen=True, eq=False)
class Balance:
    """The fitted terms, and for each trace its map value, its trend and whether it is a spike."""

    terms: dict[str, Term]
    amplitude: Array
    """NaN for a dead trace, as is `trend`."""
    trend: Array
    spikes: Mask

    @property
    def gain(self) -> Array:
        """What to multiply each trace by."""
        gain = np.ones(len(self.amplitude))
        for term in self.terms.values():
            if term.applied:
                gain /= term.strength[term.index]
        return gain


def balance_amplitudes(
    amplitude: ArrayLike, layout: BalanceLayout, options: BalanceOptions = BalanceOptions()
) -> Balance:
    """Split each trace's rms `amplitude` into terms. Zero or NaN marks a dead trace.

    The gauge: each applied term averages to zero in the log, the channel term has no smooth trend
    with offset, and source and receiver terms have no regional trend along the surface.
    """
    rms = np.asarray(amplitude, dtype=float)
    if rms.shape != (len(layout),):
        raise InputError(f"{len(layout)} traces need as many amplitudes, not shape {rms.shape}")
    live = np.isfinite(rms) & (rms > 0)
    if not live.any():
        raise InputError("no trace has any signal in the window: choose another window")
    names = options.terms or (*default_terms(layout, options), *layout.own)
    groups = {name: layout.index(name) for name in names}
    keys = {name: index[live] for name, index in groups.items()}
    offset = layout.offset[live]
    half_width = options.trend_length or min(offset.max(), _TREND_SHOTS * layout.shot_interval)

    data = np.log(rms[live])
    trend = _geological_trend(data, layout, live, half_width, "channel" in keys)
    data -= trend

    model = SurfaceConsistent(keys)
    start, spikes = _median_polish(model, data)
    if options.method == "stack":
        found = directional_stacks(model, data, ~spikes)
    elif options.method == "gauss-seidel":
        found = gauss_seidel(model, data, ~spikes, options.sweeps)
    else:
        found = robust_least_squares(model, data, offset, start, options.damp)

    terms = {}
    for name, index in groups.items():
        logs, seen = np.zeros(index.max() + 1), model.labels[name]
        logs[seen] = found[name]
        # What cannot be told from geology is left in the data.
        if name == "channel":
            logs[seen] -= offset_trend(logs[seen], group_mean(index, layout.offset)[seen])
        elif name in ("source", "receiver"):
            place = _along_and_across(layout.groups(name, index)[1][seen])
            logs[seen] -= regional_trend(logs[seen], place, half_width)
        logs[seen] -= logs[seen].mean()
        fold = np.bincount(keys[name], minlength=len(logs))
        terms[name] = Term(index, np.exp(logs), fold, applied=name not in EARTH_TERMS)
    full_trend, all_spikes = np.full(len(rms), np.nan), np.zeros(len(rms), bool)
    full_trend[live], all_spikes[live] = np.exp(trend), spikes
    return Balance(terms, np.where(live, rms, np.nan), full_trend, all_spikes)


def default_terms(layout: BalanceLayout, options: BalanceOptions) -> tuple[str, ...]:
    """On a streamer the channel is the offset. On a fixed spread it means nothing."""
    if options.method == "stack":
        return ("source", "channel" if layout.towed else "receiver")
    if not layout.towed:
        return ("offset", "source", "receiver", "midpoint")
    if options.method == "gauss-seidel":
        return ("channel", "source", "receiver", "midpoint")
    return ("channel", "source", "midpoint")


def directional_stacks(model: SurfaceConsistent, data: Array, use: Mask) -> dict[str, Array]:
    """Lumley et al., equations 5 and 6: each term is the mean of its traces' log amplitudes."""
    return {
        name: group_mean(index[use], data[use], len(model.labels[name]))
        for name, index in model.index.items()
    }


def gauss_seidel(model: SurfaceConsistent, data: Array, use: Mask, sweeps: int) -> dict[str, Array]:
    """Berlioux and Harlan: minimise |exp(data) - Π factors|², one term at a time. Returns logs.

    Each update is used at once. Taking all from the sweep before, as their equation 3 is printed,
    corrects every error once for each term, and diverges.
    """
    observed, product = np.exp(data[use]), np.ones(use.sum())
    factors = {name: np.ones(len(labels)) for name, labels in model.labels.items()}
    indices = {name: index[use] for name, index in model.index.items()}
    for _ in range(sweeps):
        for name, index in indices.items():
            power = np.bincount(index, product**2, len(factors[name]))
            match = np.bincount(index, observed * product, len(power))
            change = np.divide(match, power, out=np.ones(len(power)), where=power > 0)
            factors[name] *= change
            product *= change[index]
    return {name: np.log(factor) for name, factor in factors.items()}


def robust_least_squares(
    model: SurfaceConsistent, data: Array, offset: Array, start: Array, damping: float
) -> dict[str, Array]:
    """Minimise Σ ρ(S m - data) + Σ ρ(damping · m), where ρ is Cauchy's misfit.

    ρ ignores spikes, and on the second sum it frees a really faulty shot from the damping.
    Each midpoint also gets an AVO gradient, since source terms could otherwise imitate one.
    """
    if "midpoint" in model.index:
        midpoint, square = model.index["midpoint"], (offset / offset.max()) ** 2
        slope = 3 * (square - group_mean(midpoint, square)[midpoint])
        model = SurfaceConsistent({**model.index, "": midpoint}, {"": slope})
    traces, unknowns = model.shape
    scale = ((model.fold() + damping**2) ** -0.5).astype(np.float32)
    damped = pylops.VStack([model, pylops.Diagonal(np.full_like(scale, damping), dtype="float32")])

    def weights(residual: Array) -> Array:
        noise = max(robust_deviation(residual[:traces]), _LEAST_NOISE)
        return cauchy(residual, deviation=noise)

    fit = irls(
        damped @ pylops.Diagonal(scale, dtype="float32"),
        np.r_[data, np.zeros(unknowns)].astype(np.float32),
        data_weights=weights,
        x0=np.r_[start, np.zeros(unknowns - len(start))] / scale,
        reweightings=3,
        iterations=25,
    )
    return model.split(scale * fit.model.astype(float))


def _geological_trend(
    data: Array, layout: BalanceLayout, live: Mask, half_width: float, by_channel: bool
) -> Array:
    """A curve over offset that all midpoints share, and a smooth surface for the rest."""
    on_cable, offset = by_channel and layout.towed, layout.offset[live]
    classes = number_labels(layout.index("channel" if on_cable else "offset")[live])[0]
    curve = group_median(classes, data)
    place = np.c_[_along_and_across(layout.midpoint[live]), offset]
    widths = np.r_[half_width, half_width, offset.max() / 2]
    surface = regional_trend(data - curve[classes], place, widths)
    if on_cable:  # the curve's rough part is the channels' own
        curve = offset_trend(curve, group_mean(classes, offset))
    return np.asarray(curve[classes] + surface)


def _median_polish(model: SurfaceConsistent, data: Array) -> tuple[Array, Mask]:
    """A first model that no outlier can sway, and the traces that it shows to be spikes."""
    start, residual = np.zeros(model.shape[1]), data.copy()
    for _ in range(2):
        for name, term in model.split(start).items():
            index = model.index[name]
            # The median of one or two traces would hide a spike.
            change = group_median(index, residual) * (np.bincount(index) > 2)
            term += change
            residual -= change[index]
    return start, np.abs(residual) > _SPIKE * max(robust_deviation(residual), _LEAST_NOISE)


def _along_and_across(points: Array) -> Array:
    """Coordinates on the survey's own axes, so that a straight line needs one row of cells."""
    centred = points - points.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1])
