"""The two directions of a Kirchhoff sum, from the plans of a batch of traces at two knots.

Between knots a plan is linear, but for its level, which is their mean.
"""

from typing import Any

import numpy as np

from ..algebra.axes import Array
from ..rays.image import WIDTH, get, put
from ..simd.compiled import kernel
from ..simd.lane_math import (
    absolute,
    add_pairs,
    any_positive,
    load_pairs,
    maximum,
    minimum,
    part,
    store_whole,
    truncate,
    widen,
)
from ..simd.lanes import aligned_room
from ..simd.windows import if_negative, load_fours, prefetch
from .plan import (
    LEVEL,
    PLAN,
    SAMPLE,
    SINE2,
    WEIGHT,
    Batch,
    Settings,
    Tables,
    fade_aperture,
    plan_knot,
    room_for,
)

STRIDE = 6
"""Above its aperture a trace is planned only at every so many knots. It joins the sum of a block
one stride above the first of them where it has any weight."""

_DONE, _WAITING, _JOINED = range(3)
_GROUP = 8  # traces that are located before any is read, so that no load waits for its address
_AHEAD = 20  # fine samples beyond a stretch, which the next one is likely to read
_SPREAD = 0, 5, 10, 15  # lanes whose samples stand for all, in fetching ahead

Stretch = tuple[Array, Array, int, int, int]
"""The plans at two knots, the samples from one to the other, the samples to sum, and `last`."""


@kernel
def sweep(
    adjoint: bool,
    batch: Batch,
    blocks: Array,
    tables: Tables,
    settings: Settings,
    last: int,
    bank: Array,
    images: Array,
) -> None:
    """Plan down each of `blocks`, and `gather` or `scatter` between each two knots.

    `bank` and `images` are as those two take them, and `last` is the bank's last fine sample.
    The adjoint's `images` hold only these blocks.
    """
    knots, room, traces, places = tables.knots, room_for(batch), len(batch.ends), len(batch.places)
    plans = aligned_room(4 * traces * PLAN, np.float32).reshape(
        4, -1
    )  # at the ends of a stride, and between
    state, longest = np.empty(traces, np.uint8), 0
    lists = np.empty(traces, np.intp), np.empty(places, np.intp), np.empty(places, np.bool_)
    for k in range(len(knots) - 1):
        longest = max(longest, knots[k + 1] - knots[k] + 1)
    size = _GROUP * (longest + 1) * WIDTH
    scratch = (
        aligned_room(size, np.uint32),
        aligned_room(size, bank.dtype),
        np.empty(_GROUP, np.intp),
    )

    for place, block in enumerate(blocks):
        fade_aperture(batch, block, tables.columns, settings, room[0])
        for n in range(traces):
            state[n] = _WAITING if any_positive(get(room[0], 0, n)) else _DONE
        for stride, ahead in enumerate(range(0, len(knots) + STRIDE - 1, STRIDE)):
            top, bottom = max(ahead - STRIDE, 0), min(ahead, len(knots) - 1)
            above, lowest = plans[1 - stride % 2], plans[stride % 2]
            wanted = _select(batch, state, _WAITING, lists)
            plan_knot(batch, wanted, block, bottom, tables, settings, room, lowest)
            for n in wanted[0]:
                if any_positive(get(lowest, n * PLAN, WEIGHT)):
                    state[n] = _JOINED
            wanted = _select(batch, state, _JOINED, lists)
            joined = wanted[0]
            for k in range(top, bottom if len(joined) else top):
                below = plans[2 + k % 2] if k + 1 < bottom else lowest
                if k + 1 < bottom:
                    plan_knot(batch, wanted, block, k + 1, tables, settings, room, below)
                gap = knots[k + 1] - knots[k]
                stretch, above = (above, below, gap, gap + (k == len(knots) - 2), last), below
                at = ((place if adjoint else block) * images.shape[2] + knots[k]) * WIDTH
                if not adjoint:
                    scatter(joined, stretch, bank, images, at, scratch)
                elif len(images) == 1:  # compiled apart, as the second sum crowds the registers
                    gather(joined, stretch, bank, images, at, scratch, False)
                else:
                    gather(joined, stretch, bank, images, at, scratch, True)
            # Time grows down a column, except in the shadows of a depth model.
            for n in joined:
                if not (len(tables.stations) or any_positive(last - get(lowest, n * PLAN, SAMPLE))):
                    state[n] = _DONE


@kernel
def _select(batch: Batch, state: Array, least: int, lists: Any) -> Any:
    """The traces whose `state` is `least` or more, and the places that they use."""
    (traces, places, used), trace_count, place_count = lists, 0, 0
    for place in range(len(used)):
        used[place] = False
    for n in range(len(state)):
        if state[n] >= least:
            used[batch.ends[n, 0]] = used[batch.ends[n, 1]] = True
            traces[trace_count], trace_count = n, trace_count + 1
    for place in range(len(used)):
        if used[place]:
            places[place_count], place_count = place, place_count + 1
    return traces[:trace_count], places[:place_count]


@part
def gather(
    traces: Array, stretch: Stretch, bank: Array, images: Array, top: int, scratch: Any, both: bool
) -> None:
    """images[0] += weight * bank(T), and if `both`, images[1] += sin²θ times the same.

    `bank` is (trace, level, fine sample, 1), and `images` is (1 or 2, block, sample, lane), in
    which the stretch begins at the flat index `top`.

    Time seldom falls down a column, or gains over two fine samples for each of the image. So two
    image samples lie among four neighbours a, b, c and d of the bank, and one load serves both.
    """
    for first in range(0, len(traces), _GROUP):
        group = traces[first : first + _GROUP]
        for member, n in enumerate(group):
            _find(n, member, stretch, bank, scratch)
        for member, n in enumerate(group):
            _read(n, member, stretch, bank, images, top, scratch, both)


@part
def _find(n: int, member: int, stretch: Stretch, bank: Array, scratch: Any) -> None:
    """Locate trace n in this member's part of the scratch, and count the samples read in twos."""
    (cells, fractions, doubles), count = scratch, stretch[3]
    doubles[member], first = -1, member * (count + 1)
    if not _adds_something(stretch, n):
        return
    times, step = _times(stretch, n, bank)
    weight, weight_step = _line(stretch, n, WEIGHT, bank)
    wild = minimum(absolute(step - 1.0) - 1.0, maximum(weight, weight_step))
    doubles[member] = twos = 0 if any_positive(wild) else count // 2
    put(fractions, 0, first + count, 0.5 * step)
    _locate(times, 0.5 * step, 2.0 * step, twos, scratch, first)
    _locate(times, 2 * twos * step, step, count - 2 * twos, scratch, first + twos)
    latest = (first + count - twos - 1) * WIDTH
    for lane in _SPREAD:
        prefetch(bank, n * bank[0].size + cells[np.uintp(latest + lane)] + _AHEAD)


@part
def _read(
    n: int,
    member: int,
    stretch: Stretch,
    bank: Array,
    images: Array,
    at: int,
    scratch: Any,
    both: bool,
) -> None:
    """Add what `_find` has located."""
    (cells, fractions, doubles), count = scratch, stretch[3]
    twos, first = doubles[member], member * (count + 1)
    if twos < 0:
        return
    start, twin, half = n * bank[0].size, images[0].size, get(fractions, 0, first + count)
    weight, weight_step = _line(stretch, n, WEIGHT, bank)
    sine2, sine2_step = _line(stretch, n, SINE2, bank)
    for i in range(first, first + twos):
        a, b, c, d = load_fours(bank, start - 1, cells, i * WIDTH, weight)
        middle, rise = get(fractions, 0, i), c - b
        after_b, after_c = middle - half, middle + (half - 1.0)
        value = b + after_b * if_negative(after_b, b - a, rise)
        _add(images, at, twin, weight, sine2, value, both)
        at, weight, sine2 = at + WIDTH, weight + weight_step, sine2 + sine2_step
        value = c + after_c * if_negative(after_c, rise, d - c)
        _add(images, at, twin, weight, sine2, value, both)
        at, weight, sine2 = at + WIDTH, weight + weight_step, sine2 + sine2_step
    for i in range(first + twos, first + count - twos):
        early, late = load_pairs(bank, start, cells, i * WIDTH, weight)
        value = early + get(fractions, 0, i) * (late - early)
        _add(images, at, twin, weight, sine2, value, both)
        at, weight, sine2 = at + WIDTH, weight + weight_step, sine2 + sine2_step


@part
def _add(
    images: Array, at: int, twin: int, weight: Any, sine2: Any, value: Any, both: bool
) -> None:
    put(images, at, 0, get(images, at, 0) + weight * value)
    if both:
        put(images, twin + at, 0, get(images, twin + at, 0) + weight * value * sine2)


@part
def scatter(
    traces: Array, stretch: Stretch, slots: Array, image: Array, top: int, scratch: Any
) -> None:
    """The transpose of `gather`, into `slots` on (trace, level, fine sample, 2).

    Slot (i, 0) belongs to bank sample i, and (i, 1) to the next. Writing to the bank itself would
    make each addition wait for the one that it half overlaps.
    """
    (cells, fractions, _), count, size = scratch, stretch[3], slots[0].size
    for n in traces:
        if not _adds_something(stretch, n):
            continue
        times, step = _times(stretch, n, slots)
        weight, weight_step = _line(stretch, n, WEIGHT, slots)
        _locate(times, 0.0, step, count, scratch, 0)
        for lane in _SPREAD:
            for ahead in _AHEAD, 2 * _AHEAD:
                prefetch(slots, n * size + 2 * cells[np.uintp((count - 1) * WIDTH + lane)] + ahead)
        for i in range(count):
            value = weight * get(image, top, i)
            late = value * get(fractions, 0, i)
            add_pairs(slots, n * size, cells, i * WIDTH, value - late, late)
            weight = weight + weight_step


@part
def _locate(times: Any, delay: Any, step: Any, count: int, scratch: Any, first: int) -> None:
    """Split times `step` apart into cells of a trace's bank and fractions, from entry `first`."""
    (origin, time, latest), (cells, fractions, _) = times, scratch
    time = time + delay
    for i in range(first, first + count):
        sample = minimum(maximum(time, 1.0), latest)
        whole = truncate(sample)
        store_whole(cells, i * WIDTH, origin + whole)
        put(fractions, 0, i, sample - whole)
        time = time + step


@part
def _adds_something(stretch: Stretch, trace: int) -> bool:
    above, below, at = stretch[0], stretch[1], trace * PLAN
    weight = get(above, at, WEIGHT) + get(below, at, WEIGHT)
    earliest = minimum(get(above, at, SAMPLE), get(below, at, SAMPLE))
    return bool(any_positive(minimum(weight, stretch[4] - earliest)))


@part
def _times(stretch: Stretch, trace: int, bank: Array) -> Any:
    """A cell of the trace's bank, the first and latest times from there, and the step in time.

    Small times round less, so both directions agree although they step differently.
    """
    above, below, at, end = stretch[0], stretch[1], trace * PLAN, stretch[4] + 1
    start, step = _line(stretch, trace, SAMPLE, bank)
    earliest = minimum(get(above, at, SAMPLE), get(below, at, SAMPLE))
    base = widen(truncate(minimum(maximum(earliest, 1.0), end)) - 1.0, bank)
    level = widen(truncate(0.5 * (get(above, at, LEVEL) + get(below, at, LEVEL))), bank)
    return (level * bank.shape[2] + base, start - base, end - base), step


@part
def _line(stretch: Stretch, trace: int, quantity: int, like: Array) -> Any:
    """A quantity at the upper knot, and its change for each sample, in the dtype of `like`."""
    start = widen(get(stretch[0], trace * PLAN, quantity), like)
    end = widen(get(stretch[1], trace * PLAN, quantity), like)
    return start, (end - start) * (1 / stretch[2])
