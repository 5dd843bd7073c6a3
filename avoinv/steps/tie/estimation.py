"""A tie, from logs and the gathers at their wells, judged on data that it has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from avoinv.arrays import Array, Mask
from avoinv.errors import InputError
from avoinv.io import Well
from avoinv.steps.elastic.response import FlatGather, Response, bridged, flat_gathers
from avoinv.steps.tie.calibration import size_at
from avoinv.steps.tie.logs import TimedLog
from avoinv.steps.tie.noise import with_noise
from avoinv.steps.tie.options import TieOptions
from avoinv.steps.tie.prior import RULE_ERROR, prior_from, trend_of, with_coherent_noise
from avoinv.steps.tie.result import Tie, TiedWell
from avoinv.steps.tie.site import Site, mean_along_dip
from avoinv.steps.tie.wavelet_fit import Fit, blank_response, fit_wavelets

_FOLDS = 5
_MARGIN = 0.02  # s at each end of a log, where unlogged rocks outweigh it
_SHORTEST = 0.2  # s of live data beside a log
_NARROWEST = 3.0  # degrees
_AROUND = 0.25  # s of the gather that are kept beyond the log and its largest shift
_BY_CHANCE = 3.0  # standard deviations of the correlation of unrelated data


@dataclass(frozen=True, eq=False)
class WellGather:
    """A log, and gathers on `time`: the one at its well, and then its neighbours.

    `nodes` are their places, counted in traces, and `place` is that of a `TiedWell`.
    """

    log: TimedLog
    gathers: list[FlatGather]
    nodes: Array
    time: Array
    place: Array = field(default_factory=lambda: np.zeros(5))


class Tying(NamedTuple):
    """A tie, and for each well what its plot shows."""

    tie: Tie
    sites: list[Site]
    synthetics: list[Array]


def tie_well(
    well: Well,
    gather: ArrayLike,
    angle: ArrayLike,
    time: ArrayLike,
    log_top: float,
    options: TieOptions = TieOptions(),
) -> Tie:
    """Tie a well to a flat gather on (angle, time), whose traces have these angles in degrees.

    `log_top` is a guess at the time of the log's first row, in s. Zeros are mutes.
    """
    time = np.asarray(time, float)
    flat = flat_gathers(np.asanyarray(gather)[None], angle, time)
    log = TimedLog.of(well, time[1] - time[0], float(log_top))
    return tie_wells(
        [WellGather(log, flat, np.zeros((1, 2)), time)], replace(options, angle_gathers=True)
    ).tie


def tie_wells(wells: Sequence[WellGather], options: TieOptions) -> Tying:
    """One wavelet for all wells. Those that tie poorly have no say in it, unless all do."""
    placed = [_placed(well, options) for well in wells]
    sites = [site for site, _ in placed]
    trials = [_Trial([site], [shift], options) for site, shift in placed]
    ratings = [trial.rating(0) for trial in trials]
    good = [k for k, (found, needed) in enumerate(ratings) if found >= needed]
    chosen = good or [int(np.argmax([found for found, _ in ratings]))]
    joint = trials[chosen[0]]
    if len(chosen) > 1:
        shifts = [trials[k].fit.shifts[0] for k in chosen]
        joint = _Trial([sites[k] for k in chosen], shifts, options)
    members = {k: (trial, 0) for k, trial in enumerate(trials)}
    members |= {k: (joint, place) for place, k in enumerate(chosen)}

    tied, synthetics = [], []
    for k, (trial, place) in members.items():
        shift = float(trial.fit.shifts[place])
        rating = trial.rating(place) if k in good else ratings[k]
        tied.append(_tied(wells[k], shift, rating, options))
        synthetics.append(sites[k].synthetic(trial.fit.response, shift))
    residuals = [s.single - unseen for s, unseen in zip(joint.sites, joint.unseen, strict=True)]
    response = with_noise(joint.fit.response, joint.sites, residuals)[0]
    response, prior = with_coherent_noise(
        response, prior_from([tied[k] for k in chosen]), joint.sites, residuals
    )
    sizes, gains = np.hsplit(joint.errors(), [len(response.angles)])
    tie = Tie(
        tuple(tied),
        response,
        prior,
        sizes,
        gains,
        options.angle_gathers,
        options.flatten,
        options.max_angle,
        float(np.sqrt(np.mean(np.concatenate([s.single[s.used] for s in joint.sites]) ** 2))),
    )
    return Tying(tie, sites, synthetics)


class _Trial:
    """The fit to all the data, and the fits that each leave out a fifth of every log."""

    def __init__(self, sites: list[Site], shifts: list[float], options: TieOptions) -> None:
        self.sites, self._options = sites, options
        self._blank = blank_response(sites, options.wavelet_length)
        self.fit = self._fitted(sites, shifts)
        self.unseen = [np.zeros(site.data.shape) for site in sites]
        self._partial: list[Response] = []
        folds = [_folds(site) for site in sites]
        for k in range(_FOLDS):
            rest = [site.only(fold != k) for site, fold in zip(sites, folds, strict=True)]
            # Even the shift is found again, or a lucky one would pass for a tie.
            again = [site.coarse_shift(options.max_shift) for site in rest]
            fit = self._fitted(rest, again if len(sites) == 1 else shifts)
            self._partial.append(fit.response)
            for site, fold, shift, unseen in zip(
                sites, folds, fit.shifts, self.unseen, strict=True
            ):
                unseen[:, fold == k] = site.synthetic(fit.response, shift)[:, fold == k]

    def _fitted(self, sites: list[Site], shifts: ArrayLike) -> Fit:
        return fit_wavelets(sites, self._blank, np.asarray(shifts), self._options.max_shift)

    def rating(self, well: int) -> tuple[float, float]:
        """The correlation in intercept and gradient, which are less noisy than the traces, and
        the least that it must be, which is more for a log so short that chance could give it."""
        site = self.sites[well]
        shapes = site.avo_shapes(site.used)
        data, unseen = (np.einsum("qit,it->qt", shapes, v) for v in (site.data, self.unseen[well]))
        found = (data * unseen).sum() / (np.linalg.norm(data) * np.linalg.norm(unseen) or 1.0)
        lags = np.fft.irfft(np.abs(np.fft.rfft(data[0], 2 * data.shape[1])) ** 2)
        near = lags[1 : self._blank.wavelets.shape[1] // 2] / (lags[0] or 1.0)
        freedom = site.used.any(axis=0).sum() / (1 + 2 * near @ near)
        chance = np.tanh(_BY_CHANCE / np.sqrt(freedom))
        return float(found), float(max(self._options.min_correlation, chance))

    def errors(self) -> Array:
        """Of ln size and ln gain: the jackknife's, and that of a rule in place of a shear log."""

        def logs(response: Response) -> Array:
            return np.asarray(np.log(np.r_[size_at(response, response.angles), response.gain]))

        partial = np.array([logs(response) for response in self._partial])
        rows = list(np.sqrt(1 - 1 / _FOLDS) * (partial - partial.mean(axis=0)))
        if min(site.log.measured[1] for site in self.sites) < 0.9:
            other = self._fitted([_other_shear(site) for site in self.sites], self.fit.shifts)
            rows.append(logs(other.response) - logs(self.fit.response))
        return np.array(rows)


def _other_shear(site: Site) -> Site:
    """The site if the rule has made the contrasts in vs half as large again as they are."""
    logs = site.log.logs.copy()
    logs[1] -= (1 - site.log.measured[1]) * (logs[1] - logs[1].mean()) / 3
    return replace(site, log=replace(site.log, logs=logs))


def _folds(site: Site) -> Array:
    count = np.cumsum(site.used.any(axis=0))
    return np.asarray(np.clip((count - 1) * _FOLDS // count[-1], 0, _FOLDS - 1))


def _placed(well: WellGather, options: TieOptions) -> tuple[Site, float]:
    """The gather around the log, and a first shift."""
    log, gather, (start, end) = well.log, well.gathers[0], well.time[[0, -1]]
    top, base = log.time[[0, -1]]
    if min(base, end) - max(top, start) < _SHORTEST + 2 * _MARGIN:
        raise InputError(
            f"{log.name}: the log runs from {top:.3f} to {base:.3f} s, and the record from "
            f"{start:g} to {end:g} s: a tie needs {_SHORTEST + 2 * _MARGIN:g} s of both. Times "
            "are two-way, in s"
        )
    reach = options.max_shift + _AROUND
    near = (well.time > top - reach) & (well.time < base + reach)
    time, angle = well.time[near], gather.angle[:, near]
    live = angle <= options.max_angle
    mean = mean_along_dip(well.gathers, well.nodes, well.time, options.radius, options.max_angle)
    data, single = (np.where(live, v[:, near], 0).astype(float) for v in (mean, gather.amplitude))
    trend = trend_of(log.logs, options.trend / (log.time[1] - log.time[0]))
    vs_vp = np.interp(time, log.time, np.exp(trend[1] - trend[0]))

    def window(shift: float) -> Mask:
        first, last = options.window or (-np.inf, np.inf)
        first, last = max(top + shift + _MARGIN, first), min(base + shift - _MARGIN, last)
        logged = np.interp(time - shift, log.time, log.bridged) == 0
        return np.asarray(logged & (time >= first) & (time <= last))

    site = Site(
        log, time, data, single, bridged(angle, live), live, gather.offset, vs_vp, window(0)
    )
    shift = site.coarse_shift(options.max_shift)
    site = replace(site, window=window(shift))
    spread = np.where(site.used, angle, 0).max(axis=0) - np.where(site.used, angle, 90).min(axis=0)
    if (usable := (spread >= _NARROWEST).sum() * (time[1] - time[0])) < _SHORTEST or not data.any():
        raise InputError(
            f"{log.name}: only {usable:.2f} s of the log, from {top:.3f} to {base:.3f} s, has "
            f"live data that span {_NARROWEST:g} degrees, and a tie needs {_SHORTEST:g} s: check "
            "the mutes, --window and --max-angle"
        )
    if np.abs(site.reflectivity(shift)[site.used]).max() < 1e-4:
        raise InputError(f"{log.name}: the log is too smooth to reflect: give the measured one")
    return site, shift


def _tied(
    well: WellGather, shift: float, rating: tuple[float, float], options: TieOptions
) -> TiedWell:
    log, interval = well.log, well.time[1] - well.time[0]
    first, last = (log.time[[0, -1]] + shift - well.time[0]) / interval
    time = well.time[0] + interval * np.arange(np.ceil(first), np.floor(last) + 1)
    logs, depth = log.at(time - shift), np.interp(time - shift, log.time, log.depth)
    trend, error = trend_of(logs, options.trend / interval), RULE_ERROR * np.sqrt(1 - log.measured)
    return TiedWell(log.name, well.place, time, depth, logs, trend, error, shift, *rating)
