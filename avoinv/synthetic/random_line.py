"""Random 2-D lines over flat beds, with pools that have edges.

The rays are traced here, through layers of one sample, and share no code with the steps. Each
reflection takes its coefficient from under its midpoint, so there are no diffractions.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from avoinv.arrays import Array
from avoinv.errors import InputError
from avoinv.geometry import Geometry
from avoinv.synthetic.wavelets import ricker
from avoinv.traces import Traces
from avoinv.velocity import VelocityField

TROUBLES = "shots", "receivers", "bodies", "multiples"
_INTERVAL, _SAMPLES, _WATER = 0.004, 750, 1480.0
_CLASSES = {1: (0.05, -0.25), 2: (0.0, -0.2), 3: (-0.08, -0.18), 4: (-0.2, 0.07)}
_EDGE = 100.0  # m, over which a pool fades
_FADE = 50.0, 60.0  # degrees, between which reflections fade out
_BOUNCES = 3


@dataclass(frozen=True)
class Pool:
    """Where the bed at a two-way `time` (s) has this AVO. Its `centre` and `width` are in m."""

    time: float
    centre: float
    width: float
    kind: int
    """Its AVO class."""
    intercept: float
    gradient: float

    def inside(self, x: Array) -> Array:
        """From 0 outside to 1 inside."""
        ends = (np.tanh((x - self.centre + side * self.width / 2) / _EDGE) for side in (1, -1))
        return np.asarray((next(ends) - next(ends)) / 2)


class RandomLine:
    """A line of shots over a random earth, whose every number comes from the `seed`.

    Two lines in three are marine. A land line has an end-on or a split spread that rolls along.
    Each bed's strength wanders along the line, and up to three beds hold a pool 400 to 3000 m wide.

    Each of the `troubles` is present on half of the lines, unless you name them:
    shots: their strengths scatter by 5 to 15%, and 2% are dead.
    receivers: the channels of a streamer, or the geophones on land, scatter by 5 to 20%.
    bodies: one to four in the overburden, each of which changes a ray by up to 40%.
    multiples: those of the water layer, on a marine line.

    A seed gives the same earth and the same noise, whatever the troubles are.
    """

    def __init__(self, seed: int, troubles: Collection[str] | None = None) -> None:
        if unknown := set(troubles or ()) - set(TROUBLES):
            raise InputError(f"there is no trouble {min(unknown)!r}: choose from {TROUBLES}")
        self.seed, rng = seed, np.random.default_rng([seed, 0])
        self.time = _INTERVAL * np.arange(_SAMPLES)
        self.spread = str(rng.choice(["streamer", "end-on", "split"], p=[2 / 3, 1 / 6, 1 / 6]))
        marine = self.spread == "streamer"
        drawn = [name for name in TROUBLES if rng.random() < 0.5]
        named = drawn if troubles is None else troubles
        self.troubles = tuple(n for n in TROUBLES if n in named and (marine or n != "multiples"))

        channels, near = int(rng.integers(44, 61)), 50.0 * rng.integers(2, 6)
        self._offset = near + 50.0 * np.arange(channels)
        self._sides = (-1, 1) if self.spread == "split" else (-1,)
        interval = 25.0 if marine else 50.0
        self._sources = 5000 + interval * np.arange(rng.uniform(6500, 8000) // interval)
        # Under these midpoints the fold is full.
        first, last = self._sources[[0, -1]] - np.array([near, self._offset[-1]]) / 2
        first += (self._offset[-1] + near) / 2 * (self.spread == "split")

        self._floor = round(rng.uniform(0.35, 0.75) / _INTERVAL) * marine
        below = self.time - self.time[self._floor]
        sediment = rng.uniform(1700, 2000) + rng.uniform(400, 650) * below
        self._speed = np.where(below < 0, _WATER, sediment)
        self._sea_floor, self._frequency = rng.uniform(0.2, 0.35), rng.uniform(22, 30)

        samples = self._floor + 30 + np.cumsum(rng.integers(20, 36, 40))
        self._beds = samples[samples < _SAMPLES - 40]
        count = len(self._beds)
        self._intercept = rng.choice([-1, 1], count) * rng.uniform(0.03, 0.09, count)
        self._gradient = -self._intercept * rng.uniform(0.6, 1.2, count)
        self._wander = rng.uniform(400, 1200, count), rng.uniform(0, 2 * np.pi, count)

        deep = self.time[self._beds][(self._beds > self._floor + 125) & (self._beds < 625)]
        self.pools = []
        for time in np.sort(rng.choice(deep, rng.integers(1, 4), replace=False)):
            width, kind = float(400 * 7.5 ** rng.random()), int(rng.integers(1, 5))
            a, b = np.array(_CLASSES[kind]) * rng.uniform(0.8, 1.25, 2)
            centre = rng.uniform(first + width / 2 + 300, last - width / 2 - 300)
            self.pools.append(Pool(float(time), centre, width, kind, float(a), float(b)))

        # Each body's x, its sample in time, its radius in m, and the log gain of a ray through it.
        count = int(rng.integers(1, 5))
        self._bodies = np.column_stack(
            [
                rng.uniform(first, last, count),
                self._floor + rng.integers(50, 150, count),
                rng.uniform(80, 250, count),
                rng.choice([-1, -1, 1], count) * rng.uniform(0.15, 0.4, count),
            ]
        )[: count * ("bodies" in self.troubles)]

    def geometry(self) -> Geometry:
        lags = np.concatenate([side * self._offset for side in self._sides])
        shot, channel = np.indices((len(self._sources), len(lags))).reshape(2, -1)
        source = self._sources[shot]
        midpoint = source + lags[channel] / 2
        cdp = (midpoint - midpoint.min()) / 25 + 1
        return Geometry.from_coordinates(
            source, source + lags[channel], cdp=cdp, shot=shot + 1, channel=channel + 1
        )

    def velocity(self) -> VelocityField:
        """The true rms velocity."""
        layers = np.arange(1, _SAMPLES + 1)
        return VelocityField(_INTERVAL * layers, np.sqrt(np.cumsum(self._speed**2) / layers))

    def gains(self) -> Array:
        """What the equipment multiplies each trace by."""
        geometry, rng = self.geometry(), np.random.default_rng([self.seed, 1])
        shots = rng.lognormal(0, rng.uniform(0.05, 0.15), len(self._sources))
        shots *= rng.random(len(shots)) > 0.02
        where = geometry.channel if self.spread == "streamer" else geometry.receiver[:, 0]
        receiver = np.unique(where, return_inverse=True)[1]
        receivers = rng.lognormal(0, rng.uniform(0.05, 0.2), receiver.max() + 1)
        uneven = {"shots": shots[geometry.shot - 1], "receivers": receivers[receiver]}
        present = (gain for name, gain in uneven.items() if name in self.troubles)
        return np.asarray(np.prod([np.ones(len(geometry)), *present], axis=0))

    def traces(self) -> Traces:
        """In shot order. A reflection is R w / L, with a Ricker wavelet of 22 to 30 Hz."""
        geometry, rng = self.geometry(), np.random.default_rng([self.seed, 2])
        shape = len(self._sources), len(self._sides) * len(self._offset)
        source, receiver = (p[:, 0].reshape(shape) for p in (geometry.source, geometry.receiver))
        events = [
            self._event(k, source, receiver) for k in range(-bool(self._floor), len(self._beds))
        ]
        sizes, shapes = (np.concatenate(parts) for parts in zip(*events, strict=True))
        traces = np.einsum("esc,ect->sct", sizes, shapes, optimize=True).reshape(-1, _SAMPLES)

        # Noise in the wavelet's band: 3 to 20% of a reflection of 0.06 at 2 s.
        wavelet = ricker(self.time - self.time.mean(), self._frequency)
        band = np.fft.rfft(wavelet / np.linalg.norm(wavelet)) * rng.uniform(0.03, 0.2) * 1e-5
        traces += np.fft.irfft(np.fft.rfft(rng.standard_normal(traces.shape)) * band, _SAMPLES)
        return Traces((traces * self.gains()[:, None]).astype(np.float32), self.time, geometry)

    def _event(self, bed: int, source: Array, receiver: Array) -> tuple[Array, Array]:
        """Sizes on (2, shot, channel) and waveforms on (2, channel, time), of A and of B sin²θ.

        Bed -1 is the sea floor. A multiple is dimmed by the bodies as its primary is.
        """
        sample, midpoint = self._beds[bed] if bed >= 0 else self._floor, (source + receiver) / 2
        sizes = np.array([self._sea_floor, 0.0])[:, None, None] + 0 * midpoint
        if bed >= 0:
            wander = 1 + 0.2 * np.sin(midpoint / self._wander[0][bed] + self._wander[1][bed])
            sizes = np.multiply.outer([self._intercept[bed], self._gradient[bed]], wander)
        for pool in (pool for pool in self.pools if pool.time == self.time[sample]):
            own = np.array([pool.intercept, pool.gradient])[:, None, None]
            sizes = sizes + pool.inside(midpoint) * (own - sizes)

        shapes = np.zeros((2, source.shape[1], _SAMPLES))
        for order in range(1 + _BOUNCES * ("multiples" in self.troubles)):
            arrival, spreading, p = self._ray(sample, order)
            sine = p * self._speed[sample - 1]
            fade = np.interp(np.degrees(np.arcsin(sine)), _FADE, [1, 0])
            paths = (order + 1 if bed >= 0 else 1) * (-self._sea_floor) ** order
            wavelet = ricker(self.time - arrival[:, None], self._frequency)
            shapes += (paths * fade / spreading * [np.ones(len(p)), sine**2])[..., None] * wavelet

        p, inward = self._ray(sample, 0)[2], np.sign(receiver - source)
        for x, top, radius, strength in self._bodies[self._bodies[:, 1] < sample]:
            sine = p[:, None] * self._speed[: int(top)]
            reach = (self._speed[: int(top)] * _INTERVAL / 2 * sine / np.sqrt(1 - sine**2)).sum(1)
            for leg in source + inward * reach, receiver - inward * reach:
                miss = (leg - x) ** 2 * (1 - sine[:, -1] ** 2)
                sizes = sizes * np.exp(strength * np.exp(-miss / (2 * radius**2)))
        return sizes, shapes

    def _ray(self, sample: int, bounces: int) -> tuple[Array, Array, Array]:
        """Time, spreading and ray parameter at each channel, after more trips through the water."""
        speed, offset = self._speed[:sample], np.tile(self._offset, len(self._sides))
        vertical = speed * _INTERVAL * (1 + bounces * (np.arange(sample) < self._floor))
        p = np.sin(np.linspace(1e-4, 1.45, 400)) / speed.max()
        cosine = np.sqrt(1 - np.outer(p, speed) ** 2)
        x, rate = p * ((speed / cosine) @ vertical), (speed / cosine**3) @ vertical
        squared = np.interp(offset**2, x**2, ((1 / (speed * cosine)) @ vertical) ** 2)
        spreading = cosine[:, 0] / speed[0] * np.sqrt(x / p * rate)
        return np.sqrt(squared), np.interp(offset, x, spreading), np.interp(offset, x, p)
