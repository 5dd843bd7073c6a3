"""Factors on which several time windows agree.

A trace's gain is the same at all times, and geology is not. In one window, a sea floor that fades
at some offset passes for a set of weak channels. So each window is fitted alone, and the fits are
weighed by how far each lies from the others: var(a - b) = var(a) + var(b) gives each one's own
error, whatever the true factors are.

That fails for errors that windows share, as all below a gas pocket do. Such errors are smooth from
shot to shot, and can only add variance. So the smooth part is the mix with the least variance.
"""

import itertools
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from avoinv.arrays import Array
from avoinv.operators.simd.compiled import threaded_map
from avoinv.steps.balance.factors import Balance, Term, balance_amplitudes
from avoinv.steps.balance.layout import BalanceLayout
from avoinv.steps.balance.options import BalanceOptions
from avoinv.steps.shared.statistics import robust_deviation

_WINDOWS = 6
_BLOCK = 4  # samples that share a weight
_SLOWEST_EVENT = 1600.0  # m/s: the windows follow this moveout, so that none lies in the water
_LATEST_START = 0.7  # of the record, however far the offset
_FEWEST_WINDOWS, _FEWEST_GROUPS = 3, 8
_SAME_STRIPES, _NO_STRIPES = 0.25, 0.02  # of the whole record's stripes, and in the log
_FAULTY = 0.5  # of the usual strength
_CONVINCING = 2.0  # standard errors
_HUMILITY = 0.25  # of the closest pair's variance: no window is taken to be free of error
_SMOOTH = 2.0  # groups, as the deviation of a Gaussian
_UNUSUAL = 3.5  # standard deviations
_FEWEST_TO_MIX = 100  # groups: with fewer, a mix would cancel the true factors by chance


def window_rms(traces: Array, time: Array, offset: Array) -> Array:
    """On (trace, window), in tapered windows that overlap down the record."""
    starts, end = np.arange(0, len(time), _BLOCK), max(time[-1], 1e-3)
    energy = np.add.reduceat(np.square(traces, dtype=float), starts, axis=1)
    gain, length = np.square(time[starts], dtype=np.float32), np.diff(starts, append=len(time))
    distance, kind = np.unique(np.abs(offset), return_inverse=True)  # a streamer has few
    first = np.minimum(distance / _SLOWEST_EVENT, _LATEST_START * end)[:, None] / end
    vertical = np.sqrt(
        np.maximum(np.square(time[starts].clip(0) / end) - first**2, 0) / (1 - first**2)
    )
    place = np.where(vertical > 0, _WINDOWS * vertical, -1).astype(np.float32)
    rms = np.zeros((len(traces), _WINDOWS))
    for k, column in enumerate(rms.T):
        weight = gain * np.maximum(1 - np.abs(place - k - 0.5) / 0.75, 0) ** 2
        total = np.maximum(weight @ length, 1e-30)
        column[:] = np.einsum("it,it->i", energy, weight.astype(float)[kind]) / total[kind]
    return np.asarray(np.sqrt(rms))


def agreed(
    whole: Balance, windows: Array, layout: BalanceLayout, options: BalanceOptions
) -> Balance:
    """The fit of the `whole` record, with its applied terms from the `window_rms` if they allow."""
    maps = [rms * np.isfinite(whole.amplitude) for rms in windows.T]
    heard = (rms for rms in maps if 2 * np.count_nonzero(rms) > np.isfinite(whole.amplitude).sum())
    fits = list(threaded_map(lambda rms: balance_amplitudes(rms, layout, options), heard))
    terms = {
        name: _combined(term, [fit.terms[name] for fit in fits], options.residual)
        if term.applied
        else term
        for name, term in whole.terms.items()
    }
    return replace(whole, terms=terms)


def _combined(whole: Term, parts: list[Term], residual: bool) -> Term:
    """What stands unless the windows show otherwise is the `whole`, or no `residual` change."""
    seen = whole.fold > 0
    standing = replace(whole, strength=np.ones(len(seen))) if residual else whole
    if seen.sum() < _FEWEST_GROUPS:
        return standing
    reference = np.log(whole.strength[seen])
    limit = max(_SAME_STRIPES * _stripes(reference), _NO_STRIPES)
    # Windows that hold only noise would agree with each other, but not on the strongest stripes.
    logs = [np.log(part.strength[seen]) for part in parts if (part.fold[seen] > 0).all()]
    logs = [values for values in logs if _stripes(values - reference) < limit]
    if len(logs) < _FEWEST_WINDOWS:
        return standing
    pairs = list(itertools.combinations(range(len(logs)), 2))
    apart = np.array([np.var(logs[i] - logs[j]) for i, j in pairs]) + 1e-12
    sums = np.array([[k in pair for k in range(len(logs))] for pair in pairs]) / apart[:, None]
    variance = nnls(sums, np.ones(len(pairs)))[0] + _HUMILITY * apart.min()
    mean, strength = np.average(logs, axis=0, weights=1 / variance), standing.strength.copy()
    if np.var(mean - np.log(strength[seen])) < _CONVINCING**2 / np.sum(1 / variance):
        mean = np.log(strength[seen])
    if len(mean) >= _FEWEST_TO_MIX and not residual:
        mean = mean + _shared_error_undone(mean, np.array(logs))
    strength[seen] = np.exp(mean)
    # Noise hides how weak a faulty shot is, except where the record is strongest.
    weak = standing.strength < np.minimum(strength, _FAULTY)
    strength[weak] = standing.strength[weak]
    return replace(whole, strength=strength)


def _shared_error_undone(best: Array, logs: Array) -> Array:
    """The smooth change that takes `best` to the mix of it and `logs` with the least variance."""
    # A window that understates a faulty shot, as a noisy one does, must not gain by it.
    usual = np.abs(best) <= _UNUSUAL * robust_deviation(best) + _NO_STRIPES
    smooth = gaussian_filter1d(np.vstack([best, logs]) * usual, _SMOOTH, axis=1)
    stiff = 100 * np.linalg.norm(smooth)  # makes the shares add up to 1
    shares = nnls(np.vstack([smooth.T, np.full(len(smooth), stiff)]), np.r_[0 * best, stiff])[0]
    return np.asarray(shares @ smooth / (shares.sum() or 1) - smooth[0])


def _stripes(values: Array) -> float:
    """The scatter from each group to the next, to which smooth change adds nothing."""
    return robust_deviation(np.diff(values, 2)) / 6**0.5
