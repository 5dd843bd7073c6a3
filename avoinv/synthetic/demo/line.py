"""A marine line shot over the demo's earth, and the truth about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.fft

from avoinv.arrays import Array, Indices
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.io import Outputs, create
from avoinv.operators.simd.compiled import threaded_map
from avoinv.progress import Progress, silent
from avoinv.synthetic.demo import earth as earth
from avoinv.synthetic.demo.surface_integral import MarineEarth, SurfaceIntegral
from avoinv.synthetic.wavelets import ricker

_INTERVAL, _NEAR_OFFSET, _STREAMER = 0.004, 250.0, 3000.0
_TYPICAL_REFLECTION = 1e-5  # R = 0.06 over 6 km of spreading, as at the reservoirs
_EDGE = 150.0  # m: the truth leaves out a reservoir's ends, which no image resolves
_TRACES_AT_ONCE = 1080


@dataclass(frozen=True, eq=False)
class Target:
    """A reservoir's AVO, and its two-way `time` (s) at each `cdp` of full fold."""

    name: str
    intercept: float
    gradient: float
    cdp: Indices
    time: Array


@dataclass(frozen=True, kw_only=True)
class DemoLine:
    """Shots every 25 m into a 3 km streamer, sampled at 4 ms, with a 25 Hz Ricker wavelet.

    Scatter is the standard deviation of the log gain, whose mean is zero. `noise` is its rms over
    a typical reflection's peak at the reservoirs, `dead_shots` a fraction, and `bounces` the
    highest order of water multiple. Without `cable_trend`, the channels' gains lack the cubic along
    the cable that they would have by chance, and that only a well can tell from AVO.
    """

    shots: int = 264
    channels: int = 60
    samples: int = 850
    seed: int = 0
    source_scatter: float = 0.08
    channel_scatter: float = 0.15
    dead_shots: float = 0.03
    bounces: int = 4
    noise: float = 0.1
    gas_pocket: bool = True
    cable_trend: bool = True

    def __post_init__(self) -> None:
        if self.channels < 2 or _STREAMER / self.channels % earth.STEP:
            raise InputError(f"channels must be 2 or more and divide 120, not {self.channels}")
        if self.shots < 1 or self.samples < 250:
            raise InputError("the demo line needs at least 1 shot and 250 samples")
        if self.seed < 0:
            raise InputError(f"the seed must not be negative, as {self.seed} is")

    @property
    def time(self) -> Array:
        return _INTERVAL * np.arange(self.samples)

    @property
    def origin(self) -> float:
        """The file's x, in m, at the middle of the line's full-fold part."""
        return earth.STEP * (self.shots // 2) + 4125

    def geometry(self) -> Geometry:
        shot, channel = np.divmod(np.arange(self.shots * self.channels), self.channels)
        source = 5000 + earth.STEP * shot
        receiver = source - _NEAR_OFFSET - _STREAMER / self.channels * channel
        midpoint = (source + receiver) / 2
        cdp = (midpoint - midpoint.min()) / min(_STREAMER / self.channels / 2, earth.STEP) + 1
        return Geometry.from_coordinates(
            source, receiver, cdp=cdp, shot=shot + 1, channel=channel + 1
        )

    def gains(self) -> tuple[Array, Array]:
        """The strength of each shot, zero if it is dead, and the sensitivity of each channel."""
        rng = np.random.default_rng([self.seed, 1])
        source, channel = (
            np.exp(scatter * (draws - draws.mean()))
            for scatter, draws in (
                (self.source_scatter, rng.normal(size=self.shots)),
                (self.channel_scatter, rng.normal(size=self.channels)),
            )
        )
        if not self.cable_trend:
            place = np.linspace(-1, 1, self.channels)
            cubic = np.polynomial.Legendre.fit(place, np.log(channel), min(3, self.channels - 1))
            channel /= np.exp(cubic(place))
        source[rng.choice(self.shots, round(self.dead_shots * self.shots), replace=False)] = 0
        return source, channel

    def beds(self, x: Array) -> list[earth.Reflector]:
        """The reflectors, at positions in m from the `origin`."""
        return earth.reflectors(x, self.time[-1], np.random.default_rng([self.seed, 0]))

    def marker(self) -> tuple[int, float]:
        """The CDP at the `origin`, and the time there of the strong, unbroken reflector."""
        geometry, depth = self.geometry(), earth.bed_depth(earth.MARKER_TIME, np.zeros(1))[0]
        cdp = geometry.cdp[np.abs(geometry.midpoint[:, 0] - self.origin).argmin()]
        return int(cdp), float(earth.time_at(depth)[0])

    def bins(self) -> tuple[Indices, Array, Indices]:
        """Each CDP, its position in m from the `origin`, and its fold."""
        geometry = self.geometry()
        cdp, first, fold = np.unique(geometry.cdp, return_index=True, return_counts=True)
        return cdp, geometry.midpoint[first, 0] - self.origin, fold

    def targets(self, *, migrated: bool = True) -> list[Target]:
        """The reservoirs, as far as they lie under full fold and inside the record.

        Unless `migrated`, they are placed where an unmigrated section shows them.
        """
        (cdp, x, fold), targets = self.bins(), []
        for r in earth.RESERVOIRS:
            bed = np.arange(r.left + _EDGE, r.right - _EDGE + 1, earth.STEP)
            depth = earth.bed_depth(r.time, bed)[0]
            seen, time = (bed, earth.time_at(depth)) if migrated else earth.normal_rays(bed, depth)
            time = np.interp(x, seen, time)
            inside = (x >= seen[0]) & (x <= seen[-1]) & (fold == fold.max())
            inside &= time < self.time[-1] - 0.1
            if inside.any():
                targets.append(Target(r.name, r.intercept, r.gradient, cdp[inside], time[inside]))
        return targets

    def write(self, path: Path, *, overwrite: bool = False, progress: Progress = silent) -> None:
        """Write the line in shot order, a few shots at a time."""
        geometry, (strength, sensitivity) = self.geometry(), self.gains()
        source, receiver = (p[:, 0] - self.origin for p in (geometry.source, geometry.receiver))
        modelled = self._traces(source, receiver)

        def record(first: int) -> tuple[slice, Array]:
            rows = slice(first, first + _TRACES_AT_ONCE)
            fired = strength[geometry.shot[rows] - 1, None]
            traces = fired * modelled(rows)
            traces += (fired > 0) * self._noise(first, len(traces))
            return rows, sensitivity[geometry.channel[rows] - 1, None] * traces

        blocks = range(0, len(geometry), _TRACES_AT_ONCE)
        with (
            Outputs(path, overwrite=overwrite) as outputs,
            create(outputs[path], self.time, geometry, step="demo", options=self) as writer,
        ):
            for done, (rows, traces) in enumerate(threaded_map(record, blocks), 1):
                writer.write(rows, traces)
                progress("shooting the line", done, len(blocks))

    def _traces(self, source: Array, receiver: Array) -> Callable[[slice], Array]:
        """What gives some of the traces with these ends, without gains or noise."""
        model = self._model(np.arange(receiver.min() - 2000, source.max() + 2001, earth.STEP))
        return lambda rows: model.traces(source[rows], receiver[rows])

    def _model(self, x: Array) -> SurfaceIntegral:
        pocket = earth.GAS_POCKET if self.gas_pocket else replace(earth.GAS_POCKET, strength=0.0)
        marine = MarineEarth(
            earth.velocity_at, earth.WATER_DEPTH, earth.SEA_FLOOR_REFLECTIVITY, self.beds(x), pocket
        )
        return SurfaceIntegral(marine, self.time, _NEAR_OFFSET + _STREAMER, self.bounces)

    def _noise(self, first_trace: int, count: int) -> Array:
        """Gaussian noise in the wavelet's own band, which no filter can remove."""
        rng = np.random.default_rng([self.seed, 2, first_trace])
        white = rng.standard_normal((count, self.samples), np.float32)
        wavelet = ricker(self.time - self.time.mean())
        band = scipy.fft.rfft(wavelet / np.linalg.norm(wavelet))
        noise = scipy.fft.irfft(scipy.fft.rfft(white) * band, self.samples)
        return np.asarray(self.noise * _TYPICAL_REFLECTION * noise)


MOBIL_SIZE = DemoLine(shots=1001, channels=120, samples=1500)
