"""Surface-consistent balancing of a map of trace amplitudes.

    log A = trend(midpoint, offset) + source + channel + receiver + midpoint + offset + noise

The trend and the midpoint and offset terms are the earth's. The others are divided out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import SurfaceConsistent
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.steps.balance.fitting import (
    directional_stacks,
    gauss_seidel,
    median_polish,
    robust_least_squares,
)
from avoinv.steps.balance.layout import BalanceLayout
from avoinv.steps.balance.options import EARTH_TERMS, BalanceOptions
from avoinv.steps.balance.trend import offset_trend, regional_trend
from avoinv.steps.shared.formulation import Formulation
from avoinv.steps.shared.statistics import group_mean, group_median, robust_deviation

_TREND_SHOTS = 60  # enough to average stripes away; more would leave geology to the source terms
_SHUFFLES = 10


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
    return balance_formulation(amplitude, layout, options).solve()


def balance_formulation(
    amplitude: ArrayLike, layout: BalanceLayout, options: BalanceOptions = BalanceOptions()
) -> Formulation[Balance]:
    """The problem that `balance_amplitudes` solves.

    operator: a `SurfaceConsistent` model of the live traces. For least squares, each midpoint also
        has an AVO gradient, the term "", since source terms could otherwise imitate one.
    data: the log of their amplitudes, less the geological trend.
    weights: 1, or 0 for a spike if the method is not robust by itself.
    mask: 1 for the factors that are divided out, and 0 for the earth's.
    """
    check_unmasked(amplitude=amplitude)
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
    half_width = _half_width(layout, live, options)

    data = np.log(rms[live])
    trend = _geological_trend(data, layout, live, half_width, "channel" in keys, options.residual)
    data -= trend

    model = SurfaceConsistent(keys)
    start, spikes = median_polish(model, data)
    robust = options.method == "least-squares"
    if robust and "midpoint" in keys:
        midpoint, square = model.index["midpoint"], (offset / offset.max()) ** 2
        slope = 3 * (square - group_mean(midpoint, square)[midpoint])
        model = SurfaceConsistent({**keys, "": midpoint}, {"": slope})
    mask = np.concatenate(
        [np.full(len(ids), name not in ("", *EARTH_TERMS)) for name, ids in model.labels.items()]
    )
    full_trend, all_spikes = np.full(len(rms), np.nan), np.zeros(len(rms), bool)
    full_trend[live], all_spikes[live] = np.exp(trend), spikes
    return _Balancing(
        model,
        data,
        ~spikes | robust,
        mask,
        options.damp,
        options,
        layout,
        groups,
        model,
        start,
        half_width,
        Balance({}, np.where(live, rms, np.nan), full_trend, all_spikes),
    )


@dataclass(frozen=True, eq=False, repr=False)
class _Balancing(Formulation[Balance]):
    _options: BalanceOptions
    _layout: BalanceLayout
    _groups: dict[str, Array]
    _terms: SurfaceConsistent
    _start: Array
    _half_width: float
    _measured: Balance

    def solve(self) -> Balance:
        terms, options, used = self._terms, self._options, self.weights != 0
        if options.method == "least-squares":
            fold = terms.fold(self.weights.astype(float))
            return self.result(
                robust_least_squares(*self.weighted(), used, fold, self._start, self.damp)
            )
        if self.operator is not terms or np.ptp(self.weights[used].astype(float)):
            raise InputError(
                f"the {options.method} method takes no other operator, and weights of 0 or 1"
            )
        if options.method == "stack":
            found = directional_stacks(terms, self.data, used)
        else:
            found = gauss_seidel(terms, self.data, used, options.sweeps)
        return self.result(np.concatenate(list(found.values())))

    def result(self, model: ArrayLike) -> Balance:
        found, mask = self._terms.split(self._checked(model)), self._terms.split(self.mask)
        layout, terms = self._layout, {}
        for name, index in self._groups.items():
            logs, seen = np.zeros(index.max() + 1), self._terms.labels[name]
            logs[seen] = found[name]
            # What cannot be told from geology is left in the data.
            if name == "channel":
                offset = group_mean(index, layout.offset)[seen]
                logs[seen] -= offset_trend(logs[seen], offset, self._options.residual)
            elif name in ("source", "receiver"):
                place = _along_and_across(layout.groups(name, index)[1][seen])
                logs[seen] -= regional_trend(logs[seen], place, self._half_width)
            logs[seen] -= logs[seen].mean()
            if applied := bool(mask[name].any()):
                logs[seen] *= mask[name]
            fold = np.bincount(index[np.isfinite(self._measured.amplitude)], minlength=len(logs))
            terms[name] = Term(index, np.exp(logs), fold, applied)
        return replace(self._measured, terms=terms)


def shot_drift(fit: Balance, layout: BalanceLayout, options: BalanceOptions) -> float:
    """The rms of the regional trend that shots of this scatter have by chance, in the log.

    That trend is left in the data as geology, so its size is found from the shots shuffled.
    """
    term, rng = fit.terms["source"], np.random.default_rng(0)
    seen, half_width = term.fold > 0, _half_width(layout, np.isfinite(fit.amplitude), options)
    place = _along_and_across(layout.groups("source", term.index)[1][seen])
    logs = np.log(term.strength[seen])
    trends = [regional_trend(rng.permutation(logs), place, half_width) for _ in range(_SHUFFLES)]
    return float(np.sqrt(np.mean(np.var(trends, axis=1))))


def default_terms(layout: BalanceLayout, options: BalanceOptions) -> tuple[str, ...]:
    """On a streamer the channel is the offset. On a fixed spread it means nothing."""
    if options.residual:
        if not layout.towed:
            raise InputError("--residual corrects a streamer's channels, and this spread is fixed")
        return ("channel", "midpoint")
    if options.method == "stack":
        return ("source", "channel" if layout.towed else "receiver")
    if not layout.towed:
        return ("offset", "source", "receiver", "midpoint")
    if options.method == "gauss-seidel":
        return ("channel", "source", "receiver", "midpoint")
    return ("channel", "source", "midpoint")


def _half_width(layout: BalanceLayout, live: Mask, options: BalanceOptions) -> float:
    widest = _TREND_SHOTS * layout.shot_interval
    return float(options.trend_length or min(layout.offset[live].max(), widest))


def _geological_trend(
    data: Array,
    layout: BalanceLayout,
    live: Mask,
    half_width: float,
    by_channel: bool,
    cubic: bool,
) -> Array:
    """A curve over offset that all midpoints share, and a smooth surface for the rest."""
    on_cable, offset = by_channel and layout.towed, layout.offset[live]
    classes = number_labels(layout.index("channel" if on_cable else "offset")[live])[0]
    curve = group_median(classes, data)
    place = np.c_[_along_and_across(layout.midpoint[live]), offset]
    widths = np.r_[half_width, half_width, offset.max() / 2]
    surface = regional_trend(data - curve[classes], place, widths)
    if on_cable:  # the curve's rough part is the channels' own
        curve = offset_trend(curve, group_mean(classes, offset), cubic)
    return np.asarray(curve[classes] + surface)


def _along_and_across(points: Array) -> Array:
    """Coordinates on the survey's own axes, so that a straight line needs one row of cells."""
    centred = points - points.mean(axis=0)
    return np.asarray(centred @ np.linalg.eigh(centred.T @ centred)[1])
