"""What a tie knows, and the file that keeps it."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.io.paths import PathLike, blaming
from avoinv.steps.elastic.posterior import Prior
from avoinv.steps.elastic.response import Response

FORMAT, FILE_NAME = 1, "tie.json"
_BEYOND = 2.0  # degrees past the angles at the wells, to which their wavelet is trusted


@dataclass(frozen=True, eq=False)
class TiedWell:
    """A log on the record's samples.

    place: its CDP, inline, crossline, and x and y in m.
    logs, trend: ln vp, ln vs and ln density on (3, time), and their smooth part.
    trend_error: the standard deviation of each trend, where a rule has stood in for its log.
    shift: in s, that the tie added to the times given.
    correlation: of the data with synthetics that were made without them.
    needed: the least correlation of a tie that is not poor.
    """

    name: str
    place: Array
    time: Array
    depth: Array
    logs: Array
    trend: Array
    trend_error: Array
    shift: float
    correlation: float
    needed: float

    @property
    def poor(self) -> bool:
        return not self.correlation >= self.needed

    @property
    def cdp(self) -> int:
        return int(self.place[0])


@dataclass(frozen=True, eq=False)
class Tie:
    """The wells, and what they show of the survey.

    size_errors, gain_errors: independent errors of one standard deviation, a row for each, in the
        logarithms of the wavelet's size at `response.angles` and the gain at `response.offsets`.
    by_angle: the gathers had a trace for each angle, and not for each offset.
    flattened: their residual moveout was removed first.
    max_angle: in degrees, up to which they were used.
    level: their rms amplitude beside the logs.
    """

    wells: tuple[TiedWell, ...]
    response: Response
    prior: Prior
    size_errors: Array
    gain_errors: Array
    by_angle: bool
    flattened: bool
    max_angle: float
    level: float

    @property
    def good_wells(self) -> list[TiedWell]:
        return [well for well in self.wells if not well.poor]

    @property
    def widest(self) -> float:
        """The largest angle in degrees at which the wavelet is known."""
        return min(float(self.response.angles[-1]) + _BEYOND, self.max_angle)

    def angle_gain(self, angle: Array) -> Array:
        """The gain if it goes with angle, and so is part of the wavelet's size, or else 1."""
        return self.response.gain_at(angle) if self.by_angle else np.ones(len(angle))

    def check(self, time: Array, by_angle: bool) -> None:
        """Refuse gathers that this tie cannot describe, and a tie that describes none."""
        if not self.good_wells:
            best = max(self.wells, key=lambda well: well.correlation)
            raise InputError(
                f"the tie is poor, with a correlation of {best.correlation:.2f} where "
                f"{best.needed:.2f} is needed, so its wavelet is no guide to amplitudes: look at "
                "its plot, and check the well's CDP and times"
            )
        if not np.isclose(interval := time[1] - time[0], self.response.interval, rtol=1e-4, atol=0):
            raise InputError(
                f"the tie was made at {1000 * self.response.interval:g} ms, and the gathers are "
                f"sampled at {1000 * interval:g} ms: tie the well to these gathers"
            )
        if by_angle != self.by_angle:
            made, given = ("angle", "offset") if self.by_angle else ("offset", "angle")
            raise InputError(
                f"the tie was made on gathers by {made}, and these are by {given}: tie the well "
                "to these gathers"
            )

    def text(self) -> str:
        content = {"format": FORMAT} | dataclasses.asdict(self)
        return json.dumps(content, default=lambda array: array.tolist(), indent=1) + "\n"


def tie_path(path: PathLike) -> Path:
    return Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)


def read_tie(path: PathLike) -> Tie:
    """The tie in a folder that `avoinv tie` wrote."""
    with blaming(file := tie_path(path)):
        if not file.is_file():
            raise InputError("does not exist: name a folder that `avoinv tie` wrote")
        try:
            content = json.loads(file.read_bytes())
            if (found := content.pop("format")) != FORMAT:
                raise InputError(
                    f"is a tie of format {found!r:.20}, and this avoinv reads format {FORMAT}: "
                    "upgrade avoinv, or tie the well again"
                )
            parts = {
                "wells": tuple(_built(TiedWell, well) for well in content.pop("wells")),
                "response": _built(Response, content.pop("response")),
                "prior": _built(Prior, content.pop("prior")),
            }
            tie: Tie = _built(Tie, content, **parts)
            if _is_sound(tie):
                return tie
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, IndexError, AttributeError, RecursionError):
            pass
        raise InputError("is damaged, or is no tie: make it again with `avoinv tie`")


def _built(kind: type, content: dict[str, Any], **parts: Any) -> Any:
    types = {f.name: f.type for f in dataclasses.fields(kind) if f.name not in parts}
    values = {
        name: made(content[name])
        if isinstance(made, type) and made in (str, float, bool)
        else np.array(content[name], float)
        for name, made in types.items()
    }
    if not all(np.isfinite(v).all() for v in values.values() if not isinstance(v, str)):
        raise ValueError
    return kind(**values, **parts)


def _is_sound(tie: Tie) -> bool:
    response, prior = tie.response, tie.prior
    angles, nodes, errors = map(len, (response.angles, response.offsets, tie.size_errors))
    shapes = [
        (response.angles, (angles,)),
        (response.wavelets, (angles, len(response.lags))),
        (response.whitening, (max(len(response.whitening), 1),)),
        *((curve, (nodes,)) for curve in (response.offsets, response.gain, response.noise)),
        *((curve, (nodes,)) for curve in (response.times, response.growth)),
        *((matrix, (3, 3)) for matrix in (prior.covariance, prior.mimicry)),
        (tie.size_errors, (errors, angles)),
        (tie.gain_errors, (errors, nodes)),
    ]
    for well in tie.wells:
        shapes += [(well.place, (5,)), (well.trend_error, (3,)), (well.depth, well.time.shape)]
        shapes += [(logs, (3, len(well.time))) for logs in (well.logs, well.trend)]
    return bool(
        tie.wells
        and all(array.shape == shape for array, shape in shapes)
        and (np.diff(np.r_[-1e-9, response.angles, 90]) > 0).all()
        and min(response.gain.min(), response.noise.min(), response.growth.min(), response.interval)
        > 0
        and np.linalg.eigvalsh(prior.covariance)[0] > max(-np.linalg.eigvalsh(prior.mimicry)[0], 0)
        and abs(prior.correlation) < 1
    )
