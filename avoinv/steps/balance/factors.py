"""Surface-consistent balancing of a map of trace amplitudes.

    log A = trend(midpoint, offset) + source + channel + receiver + midpoint + offset + noise

The trend and the midpoint and offset terms are the earth's. The others are divided out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask, check_unmasked
from avoinv.errors import InputError
from avoinv.operators import SurfaceConsistent
from avoinv.operators.log_amplitude.surface_consistent import number_labels
from avoinv.operators.simd.compiled import threaded_map
from avoinv.steps.balance.amplitude_map import Windows
from avoinv.steps.balance.evidence import Setting, shared_gain
from avoinv.steps.balance.fitting import (
    Map,
    Prior,
    directional_stacks,
    gauss_seidel,
    median_polish,
    robust_least_squares,
)
from avoinv.steps.balance.layout import AVO_TERMS, BalanceLayout
from avoinv.steps.balance.options import EARTH_TERMS, BalanceOptions
from avoinv.steps.balance.trend import Geology, along_and_across, regional_trend
from avoinv.steps.shared.formulation import Formulation
from avoinv.steps.shared.statistics import group_mean, robust_deviation

_HEARD = 0.9  # of the live traces: a window that is muted on more is not used
_CLEAR = 3.0  # times a trace's quietest stretch: noise alone reaches 1.5 to 2.7
_CELLS = 4  # to the trend's half width, over which a term's smooth part is measured
_SHORT = 0.1  # of the spread: no pool makes stripes so narrow
_FREER = 0.1  # of the least damping: a bright spot needs the earth's terms to be this free
_SHUFFLES = 10
_SURFACE = "source", "receiver"


@dataclass(frozen=True, eq=False)
class Term:
    """One kind of factor. A `strength` of 0.5 is a group that recorded half of what it should."""

    index: Array
    """The group of each trace."""
    strength: Array
    fold: Array
    """Live traces in each group. A group without any has strength 1."""
    applied: bool
    left: float = 0.0
    """The rms, in the log, of the smooth gain that such stripes have by chance. It stays."""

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


def balance_windows(
    amplitude: Array, windows: Windows, layout: BalanceLayout, options: BalanceOptions
) -> Balance:
    """As `balance_amplitudes`, with only those gains that the time `windows` share."""
    whole = _formulate(amplitude, layout, options)
    rms, noise = (values[np.isfinite(whole._measured.amplitude)] for values in windows)
    rms = rms[:, np.mean(rms > 0, axis=0) > _HEARD]
    clear = np.mean(rms > _CLEAR * noise[:, None], axis=0) > 0.5
    return whole.judged(whole.fitted(list(threaded_map(whole.map_of, rms.T))), np.r_[True, clear])


def balance_formulation(
    amplitude: ArrayLike, layout: BalanceLayout, options: BalanceOptions = BalanceOptions()
) -> Formulation[Balance]:
    """The problem that `balance_amplitudes` solves.

    operator: a `SurfaceConsistent` model of the live traces. For least squares, each midpoint also
        has an AVO of its own, since source and receiver terms could otherwise imitate one.
    data: the log of their amplitudes, less the geological trend.
    weights: 1, or 0 for a spike if the method is not robust by itself.
    mask: 1 for the factors that are divided out, and 0 for the earth's.
    damp: the least that any term gets. The evidence raises it for those that the data lack.
    """
    return _formulate(amplitude, layout, options)


def _formulate(amplitude: ArrayLike, layout: BalanceLayout, options: BalanceOptions) -> _Balancing:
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
    robust, slopes = options.method == "least-squares", {}
    own_avo = robust and "midpoint" in keys
    geology = Geology(layout, live, options.trend_length, keys, own_avo)
    data = np.log(rms[live])
    trend = geology.trend(data)
    data -= trend

    if own_avo:
        midpoint, offset = keys["midpoint"], layout.offset[live]
        shapes = np.polynomial.legendre.legvander(2 * (offset / offset.max()) ** 2 - 1, 2).T[1:]
        for name, shape in zip(AVO_TERMS, shapes, strict=True):
            slopes[name] = 2 * (shape - group_mean(midpoint, shape)[midpoint])
    model = SurfaceConsistent(keys | {name: keys[name.split(":")[0]] for name in slopes}, slopes)
    start, spikes = median_polish(model, data, keys)
    mask = np.zeros(model.dims, bool)
    for name in keys.keys() - set(EARTH_TERMS):
        model.split(mask)[name][:] = True
    full_trend, all_spikes = np.full(len(rms), np.nan), np.zeros(len(rms), bool)
    full_trend[live], all_spikes[live] = np.exp(trend), spikes
    measured = Balance({}, np.where(live, rms, np.nan), full_trend, all_spikes)
    own = options, layout, groups, model, start, geology, measured
    return _Balancing(model, data, ~spikes | robust, mask, options.damp, *own)


@dataclass(frozen=True, eq=False, repr=False)
class _Balancing(Formulation[Balance]):
    _options: BalanceOptions
    _layout: BalanceLayout
    _groups: dict[str, Array]
    _terms: SurfaceConsistent
    _start: Array
    _geology: Geology
    _measured: Balance

    def solve(self) -> Balance:
        terms, options, used = self._terms, self._options, self.weights != 0
        if options.method == "least-squares":
            return self.result(self.fitted([])[:, 0])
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
        return self.judged(self._checked(model)[:, None], np.ones(1, bool))

    def map_of(self, rms: Array) -> Map:
        """For other amplitudes of the live traces."""
        data = np.log(np.where(rms > 0, rms, np.median(rms)))
        data -= self._geology.trend(data)
        start = median_polish(self._terms, data, self._groups)[0]
        return Map(*replace(self, data=data, weights=rms > 0).weighted(), start)

    def fitted(self, windows: list[Map]) -> Array:
        """On (factor, window), with the whole record first."""
        maps = [Map(*self.weighted(), self._start), *windows]
        return robust_least_squares(maps, self._prior(alone=not windows))

    def _prior(self, alone: bool) -> Prior:
        terms, layout = self._terms, self._layout
        fold = terms.fold(self.weights.astype(float))
        term, (first, least) = np.zeros(len(fold), int), np.full((2, len(fold)), self.damp)
        cell, bin_ = np.tile(np.arange(len(fold))[:, None], (2, 1, 2))
        for number, name in enumerate(terms.labels):
            kind = "midpoint" if name in AVO_TERMS else name
            own = terms.split(np.arange(len(fold)))[name]
            term[own] = number
            if kind in (*_SURFACE, "midpoint"):
                cell[own] = np.rint(self._place(kind) * _CELLS / self._geology.half_width)
            if kind == "midpoint":
                least[own], bin_[own] = (
                    _FREER * self.damp,
                    np.rint(self._place(kind) / 2 / layout.interval),
                )
            if kind == "receiver" and layout.towed and alone:
                # With the shots they could imitate a pool, and no window could tell the two apart.
                first[own] += np.sqrt(fold[own])
        cell, bin_ = (number_labels(np.c_[term, labels])[0] for labels in (cell, bin_))
        # Odd and even midpoints may share no shot or channel, and must not take their stripes.
        members = scipy.sparse.csr_array(
            (np.bincount(bin_)[bin_] ** -0.5, (np.arange(len(fold)), bin_))
        )
        roughness = self.damp * (scipy.sparse.eye_array(len(fold)) - members @ members.T)
        return Prior(fold, term, cell, first, least, roughness)

    def judged(self, models: Array, clear: Mask) -> Balance:
        """From what `fitted` gives. `clear` marks the windows that hold more than noise."""
        found, mask = self._terms.split(models), self._terms.split(self.mask)
        terms, under_shots = {}, np.ones_like(clear)
        for name, index in self._groups.items():
            values, left = found[name][:, 0], 0.0
            if applied := bool(mask[name].any()):
                # Noise that no shot scales has not crossed the ground under a receiver either.
                asked = under_shots if name == "receiver" else np.ones_like(clear)
                values, left, shown = self._gain(name, found[name][:, asked], clear[asked])
                under_shots = shown if name == "source" else under_shots
            logs = np.zeros(index.max() + 1)
            logs[self._terms.labels[name]] = (values - values.mean()) * (
                mask[name] if applied else 1
            )
            fold = np.bincount(index[np.isfinite(self._measured.amplitude)], minlength=len(logs))
            terms[name] = Term(index, np.exp(logs), fold, applied, left)
        return replace(self._measured, terms=terms)

    def _gain(self, name: str, logs: Array, clear: Mask) -> tuple[Array, float, Mask]:
        """Less what cannot be told from geology; the rms of that by chance; the windows asked."""
        if name in _SURFACE:
            place, width = self._place(name), self._geology.half_width
            broadest = min(2 * width, np.ptp(place, axis=0).max())
            alone = _SHORT * width if self._options.method == "least-squares" else broadest
            gain, scatter, error, asked = shared_gain(logs, clear, Setting(place, broadest, alone))
            chance = np.random.default_rng(0).normal(0, scatter, (_SHUFFLES, len(gain)))
            # Beside the trend, the earth's terms take some of the next octave.
            left = np.mean([np.var(regional_trend(values, place, width / 2)) for values in chance])
            return gain - regional_trend(gain, place, width), float(np.sqrt(left + error**2)), asked
        if name == "channel":
            offset = group_mean(self._groups[name], self._layout.offset)[self._terms.labels[name]]
            setting = Setting(offset[:, None], 0, 0, on_cable=True, residual=self._options.residual)
            gain, scatter, _, asked = shared_gain(logs, clear, setting)
            return gain, scatter * np.sqrt(3 / len(gain)), asked  # a cubic has three shapes
        gain, *_, asked = shared_gain(logs, clear, Setting())
        return gain, 0.0, asked

    def _place(self, name: str) -> Array:
        place = self._layout.groups(name, self._groups[name])[1]
        return along_and_across(place[self._terms.labels[name]])


def default_terms(layout: BalanceLayout, options: BalanceOptions) -> tuple[str, ...]:
    """On a streamer the channel is the offset. On a fixed spread it means nothing.

    An end-on land spread that rolls along looks towed, so the evidence must choose between its
    channels and its receivers.
    """
    if options.residual:
        if not layout.towed:
            raise InputError("--residual corrects a streamer's channels, and this spread is fixed")
        return ("channel", "midpoint")
    if options.method == "stack":
        return ("source", "channel" if layout.towed else "receiver")
    return ("channel" if layout.towed else "offset", "source", "receiver", "midpoint")
