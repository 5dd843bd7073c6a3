"""Interpolation across offsets, along the moveout of reflections."""

from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from ..algebra.axes import Array, Axis
from ..algebra.base import Operator
from ..signal.resample import oversample
from ..simd.compiled import kernel
from ..simd.lane_math import load_pairs
from ..simd.lanes import REGISTER, aligned_room, load, multiply_add, store

_NEIGHBOURS = 4  # six interpolate no better, and extrapolate worse
_SMOOTHING, _COARSE = 0.04, 4  # s, and samples: the guide's slowness changes slowly
_FINE = 4  # oversampling, after which linear interpolation loses 0.2% at 25 Hz and 4 ms
_BAND = 0.7  # of the wavenumbers that the traces sample, about the guide's own
_NUGGET = 3e-3  # the noise that the weights allow for, as a share of the signal's power
_APEX, _WIDEST_APEX = 30, 1500.0  # trace spacings, and m: within this, events flatten to their apex


class AlongMoveout(Operator):
    """Traces at new offsets, from the nearest recorded ones: (offset, time) -> (offset, time).

        out(x, t) = Σ w(x, h) in(h, t')      t'² = t² + (h² - x²) / V²

    V is the `guide`, an rms velocity in m/s at each vertical time, read on its hyperbola through
    (x, t). The weights w are those of kriging, and sum to 1. So an event that follows the guide
    keeps its amplitude however coarse the offsets, and others do until their moveout against it
    is aliased. `leave_out` makes trace k of the output without trace k of the input.
    """

    def __init__(
        self,
        time: Axis,
        offset: Array,
        wanted: Array,
        guide: Array,
        *,
        leave_out: bool = False,
        dtype: DTypeLike = np.float32,
    ) -> None:
        gather = Axis("offset", offset, "m"), time
        super().__init__(gather, (Axis("offset", wanted, "m"), time), dtype=dtype)
        self._fine = oversample(gather, _FINE, dtype=dtype)
        offset, wanted = np.abs(offset), np.abs(wanted)
        self._near, weight = _kriging(tuple(offset.tolist()), tuple(wanted.tolist()), leave_out)
        further, times = offset[self._near] ** 2 - wanted[:, None] ** 2, np.array(time.coordinates)
        tables = weight, further, times, _slowness(times, wanted**2, guide**-2.0)
        self._tables = [np.asarray(table, dtype) for table in tables]

    def apply_forward(self, model: Array) -> Array:
        out = np.empty(self.dimsd, model.dtype)
        self._sweep(False, self._fine.apply_forward(model), out)
        return out

    def apply_adjoint(self, data: Array) -> Array:
        fine = np.zeros(self._fine.dimsd, data.dtype)
        self._sweep(True, fine, data.copy())
        return self._fine.apply_adjoint(fine)

    def _sweep(self, adjoint: bool, fine: Array, out: Array) -> None:
        tables = (table.astype(fine.dtype, copy=False) for table in self._tables)
        _interpolate(adjoint, fine, out, self._near, *tables)

    @classmethod
    def examples(cls, dtype: DTypeLike) -> dict[str, Operator]:
        time, offset = Axis("time", 0.01 * np.arange(-2, 22), "s"), np.array([90.0, -40, 150, 40])
        guide = np.linspace(1500, 2500, len(time))
        return {
            "to new offsets": cls(time, offset, np.array([0.0, 70, 200]), guide, dtype=dtype),
            "leaving out": cls(time, offset, offset, guide, leave_out=True, dtype=dtype),
        }


@lru_cache(maxsize=16)  # the gathers of a line have few patterns of offsets
def _kriging(
    recorded: tuple[float, ...], sought_at: tuple[float, ...], leave_out: bool
) -> tuple[Array, Array]:
    """For each wanted offset, the nearest traces and their weights."""
    offset, wanted = np.array(recorded), np.array(sought_at)
    distance = np.abs(wanted[:, None] - offset)
    if leave_out:
        np.fill_diagonal(distance, np.inf)
    count = min(_NEIGHBOURS, len(offset) - leave_out)
    near = np.argsort(distance, axis=1, kind="stable")[:, :count]

    # Irregular offsets come in clusters, so the spacing is taken over several traces.
    distinct = np.unique(offset)
    span = min(_NEIGHBOURS, len(distinct) - 1)
    spacing = np.median(distinct[span:] - distinct[:-span]) / span if span else 1.0
    # In this coordinate, hyperbolas are about as steep near their apex as far from it.
    apex = min(_APEX * spacing, _WIDEST_APEX)
    known, sought = (np.hypot(x, apex) * _BAND / spacing for x in (offset[near], wanted[:, None]))
    system, right = np.ones((len(wanted), count + 1, count + 1)), np.ones((len(wanted), count + 1))
    system[:, :-1, :-1] = np.sinc(known[:, None] - known[..., None]) + _NUGGET * np.eye(count)
    system[:, -1, -1], right[:, :-1] = 0, np.sinc(known - sought)
    return np.ascontiguousarray(near), np.linalg.solve(system, right[..., None])[:, :-1, 0]


@kernel
def _slowness(time: Array, squared_offset: Array, guide: Array) -> Array:
    """1 / V² of the guide's hyperbola through each (offset, time), from 1 / V² at vertical times.

    It jumps where hyperbolas cross, which would put steps in the traces, so it is smoothed.
    """
    count, share = len(time), np.float32(min(_COARSE * (time[1] - time[0]) / _SMOOTHING, 1.0))
    nodes = np.empty((count // _COARSE + 2, len(squared_offset)), np.float32)
    squared, first, rate = np.square(time), time[0], 1 / (_COARSE * (time[1] - time[0]))
    reached, latest = np.empty(count, np.uint32), np.empty(len(nodes) + 1, np.uint32)
    for j, distance in enumerate(squared_offset):
        for k in range(count):  # the first node that each hyperbola has arrived by
            node = np.ceil((np.sqrt(squared[k] + distance * guide[k]) - first) * rate - 1e-6)
            reached[k] = np.int32(min(max(node, 0), len(nodes)))
        # A node takes the last hyperbola of those that arrive by then, with all before it.
        latest[:], passed = 0, np.uint32(0)
        for k in range(1, count):
            passed = max(passed, reached[k] if time[k] > 0 else np.uint32(0))
            latest[passed] = k
        last = np.uint32(0)
        for node in range(len(nodes)):
            last = max(last, latest[node])
            nodes[node, j] = guide[last]
    # Down and back up, on all traces at once.
    for node in range(len(nodes)):
        for j in range(nodes.shape[1]):
            mean = nodes[node - 1, j] if node else np.float32(guide[0])
            nodes[node, j] = mean + share * (nodes[node, j] - mean)
    for node in range(len(nodes) - 2, -1, -1):
        for j in range(nodes.shape[1]):
            nodes[node, j] = nodes[node + 1, j] + share * (nodes[node, j] - nodes[node + 1, j])
    table = np.empty((len(squared_offset), (len(nodes) - 1) * _COARSE), np.float32)
    steps = (np.arange(_COARSE) / _COARSE).astype(np.float32)
    for j, row in enumerate(table):
        for node in range(len(nodes) - 1):
            mean, change = nodes[node, j], nodes[node + 1, j] - nodes[node, j]
            store(row, node * _COARSE, mean + change * load(steps, 0, _COARSE))
    return table


@kernel
def _interpolate(
    adjoint: bool,
    fine: Array,
    out: Array,
    near: Array,
    weight: Array,
    further: Array,
    time: Array,
    slowness: Array,
) -> None:
    """Both directions from one set of taps. `further` is h² - x² for each of them."""
    real, count = time.dtype.type, len(time)
    zero, one, last = real(0), real(1), real(fine.shape[1] - 1)
    start, rate = time[0], real(last / (time[-1] - time[0]))
    padded = count + -count % REGISTER
    before, shares = aligned_room(padded, np.uint32), aligned_room(3 * padded, time.dtype)
    before[:], shares[:] = 0, 0
    early, late, sums = shares[:padded], shares[padded : 2 * padded], shares[2 * padded :]
    for j in range(len(out)):
        row, guide = out[j], slowness[j]
        sums[:] = 0
        for tap in range(near.shape[1]):
            trace, w, apart = fine[near[j, tap]], weight[j, tap], further[j, tap]
            for n in range(count):
                position = (np.sqrt(time[n] * time[n] + apart * guide[n]) - start) * rate
                # False for NaN too, where the hyperbola has no apex.
                inside = (position >= zero) & (position < last) & (time[n] >= zero)
                position, size = (position if inside else zero), (w if inside else zero)
                before[n] = whole = np.int32(position)
                fraction = position - real(whole)
                early[n], late[n] = size * (one - fraction), size * fraction
            if adjoint:
                for n in range(count):
                    trace[before[n]] += early[n] * row[n]
                    trace[before[n] + np.uint32(1)] += late[n] * row[n]
            else:
                for n in range(0, padded, REGISTER):
                    total = load(sums, n, REGISTER)
                    this, after = load_pairs(trace, 0, before, n, total)
                    total = multiply_add(load(early, n, REGISTER), this, total)
                    store(sums, n, multiply_add(load(late, n, REGISTER), after, total))
        if not adjoint:
            for n in range(count):
                row[n] = sums[n]
