"""Line-source traces as a point source's, and the velocity that buried sources see."""

from functools import partial

import numpy as np

from avoinv.arrays import Array
from avoinv.operators import line_to_point
from avoinv.operators.signal.resample import Resample
from avoinv.steps.avo.angle_gathers import muted
from avoinv.velocity import VelocityField
from avoinv.velocity.functions import VelocityFunction

_ROW_STEP = 0.02  # s between the rows of a table, among which rms velocity is taken as linear
_MARGIN = 0.1  # s by which a trace is continued, so that its end does not ring


def to_point_source(
    traces: Array, time: Array, offset: Array, velocity: VelocityField, cdp: int, delay: float
) -> Array:
    """`line_to_point` on (trace, time), for a wavelet that is centred on `delay`. Mutes stay."""
    interval = float(time[1] - time[0])
    extra = min(round(_MARGIN / interval), len(time) - 1)
    longer = np.pad(traces, ((0, 0), (0, extra)), "reflect", reflect_type="odd")
    longer[:, len(time) :] *= np.cos(np.pi / 2 * np.arange(1, extra + 1) / (extra + 1)) ** 2
    since_shot = time[0] - delay + interval * np.arange(longer.shape[1])
    convert = line_to_point(since_shot, offset, partial(velocity.interval, cdp=cdp))
    converted = convert @ longer
    if delay:
        axis = convert.range[1]
        converted = Resample(convert.range, axis.coordinates + delay, axis) @ converted
    silent = np.pad(muted(traces, 0), ((0, 0), (0, 1)), constant_values=True)
    read = np.minimum(np.arange(len(time)) + round(delay / interval), len(time))
    return np.where(silent[:, read], np.float32(0), converted[:, : len(time)])


def seen_from(depth: float, velocity: VelocityField, end: float) -> VelocityField:
    """The same earth less its top `depth` m, against the time from there, down to `end` s.

    Sources and receivers at that depth record just what they would on the surface of this one.
    """
    picks = velocity.picks()
    time, rms = picks.pop("time"), picks.pop("velocity")
    moved = np.any([np.zeros(len(time) - 1), *map(np.diff, picks.values())], axis=0)
    rows: list[dict[str, Array]] = []
    for run in np.split(np.arange(len(time)), np.flatnonzero(moved) + 1):
        function = VelocityFunction(time[run], rms[run])
        reach = np.linspace(0, 4 * depth / function.velocity.min(), 1001)
        start = float(np.interp(depth, function.depth(reach), reach))
        regular = _ROW_STEP * np.arange(1, max(end, 0) // _ROW_STEP + 3)
        below = np.unique(np.round(np.r_[regular, function.time - start], 6))
        below = below[below >= _ROW_STEP / 10]
        squares = [t * function.rms(t) ** 2 for t in (np.array(start), start + below)]
        # Picks that fall too fast have no real interval velocity.
        mean = np.maximum((squares[1] - squares[0]) / below, (function.rms(start + below) / 2) ** 2)
        place = {name: np.full(len(below), column[run[0]]) for name, column in picks.items()}
        rows.append(place | {"time": below, "velocity": np.sqrt(mean)})
    return VelocityField(**{name: np.concatenate([r[name] for r in rows]) for name in rows[0]})
