"""The filtered traces that Kirchhoff sums read and write."""

import numpy as np
import scipy.fft

from ..algebra.axes import Array, Axis
from ..simd.compiled import kernel
from ..simd.fourier import COMPLEX, synthesise, times
from ..simd.lanes import aligned_zeros, load, store, zeros
from .plan import LEVELS_PER_ROOT

OVERSAMPLING = 2
_COUNTABLE = 2**24  # the kernels count a bank's samples in float32

_MARGIN = 5  # fine samples on either side of the record. The outer three are zero.
_MOST_LEVELS = 24
_PASS, _STOP = 0.4, 0.8  # cycles for each trace along the summation curve
_ALIASES = COMPLEX // OVERSAMPLING


class TraceBank:
    """Each trace filtered, oversampled, and low-passed to several levels against aliasing.

    Level n suits a summation curve that climbs (1 + n/5)² samples from trace to trace, up to
    `steepest` samples. `order` is that of the anti-causal derivative, and `wavelet` (centred on
    its middle sample) is correlated with the trace.
    """

    def __init__(self, time: Axis, order: float, steepest: float, wavelet: Array | None) -> None:
        self.samples, self.samples_per_second = len(time), OVERSAMPLING / time.step
        self.first_time = time.coordinates[0] - _MARGIN / self.samples_per_second
        self.last = OVERSAMPLING * (len(time) - 1) + 2 * _MARGIN - 2
        padding = len(time) // 8 + 8 + (0 if wavelet is None else len(wavelet) // 2)
        bins = scipy.fft.next_fast_len(-(-(len(time) + padding) // _ALIASES), real=True)
        self._padded, self.length = _ALIASES * bins, COMPLEX * bins
        top = LEVELS_PER_ROOT * (np.sqrt(max(steepest, 1.0)) - 1)
        self.levels = min(round(top) + 1, _MOST_LEVELS)
        if self.levels * self.length > _COUNTABLE:
            raise ValueError(f"{time} has too many samples for a Kirchhoff sum: cut the traces")

        cycles = scipy.fft.rfftfreq(self._padded)
        response = (-2j * np.pi * cycles / time.step) ** order
        response *= np.exp(-2j * np.pi * cycles * _MARGIN / OVERSAMPLING)
        response /= np.sinc(cycles / OVERSAMPLING) ** 2  # what linear interpolation will lose
        response *= _roll_off(cycles, _PASS, 0.5)
        if wavelet is not None:
            lags = np.arange(len(wavelet)) - len(wavelet) // 2
            response *= np.exp(2j * np.pi * np.outer(cycles, lags)) @ wavelet
        climb = (1 + np.arange(self.levels)[:, None] / LEVELS_PER_ROOT) ** 2
        self._response, self._low_passes = response, _roll_off(cycles * climb, _PASS, _STOP)
        self._tables: dict[np.dtype[np.floating], tuple[Array, Array, Array]] = {}

    def fill(self, traces: Array, out: Array | None = None) -> Array:
        """(trace, sample) as (trace, level, fine sample)."""
        if traces.dtype not in self._tables:
            self._tables[traces.dtype] = self._tables_for_filling(traces.dtype)
        shape = len(traces), self.levels, self.length
        bank = np.empty(shape, traces.dtype) if out is None else out
        scratch = aligned_zeros((self.levels + 1, self.length), traces.dtype)
        _fill(scipy.fft.rfft(traces, self._padded), *self._tables[traces.dtype], scratch, bank)
        return self.close(bank)

    def drain(self, bank: Array) -> Array:
        """The transpose of `fill`."""
        spectra = scipy.fft.rfft(self.close(bank))[..., : len(self._response)]
        spectra *= self._low_passes.astype(bank.dtype)
        spectra = spectra.sum(axis=1) * self._response.conj().astype(spectra.dtype)
        return np.asarray(scipy.fft.irfft(spectra, self._padded)[:, : self.samples])

    def close(self, bank: Array) -> Array:
        """Zero both ends, where the kernels send every time that is outside the record."""
        bank[..., :3] = bank[..., self.last : self.last + 3] = 0
        return bank

    def _tables_for_filling(self, dtype: np.dtype[np.floating]) -> tuple[Array, Array, Array]:
        """What `_fill` takes, for the frequencies of both signs on (bin, alias)."""
        half = self._padded // 2
        signed = np.r_[:half, -half:0].reshape(_ALIASES, -1).T
        response = self._response[np.abs(signed)] / self._padded
        response = np.where(signed < 0, response.conj(), response)[..., None]
        shifted = response * np.exp(
            2j * np.pi * signed[..., None] * np.arange(COMPLEX) / self.length
        )
        packed = shifted[..., : COMPLEX // 2] + 1j * shifted[..., COMPLEX // 2 :]
        responses = aligned_zeros(shifted.shape, dtype)
        responses[:] = np.concatenate([packed.real, packed.imag], axis=-1)
        low_passes = np.ascontiguousarray(self._low_passes[:, np.abs(signed)].swapaxes(0, 1), dtype)
        roots = np.exp(2j * np.pi * np.arange(len(signed)) / len(signed))
        return responses, low_passes, roots.astype(np.result_type(dtype, np.complex64))


@kernel
def _fill(
    spectra: Array, responses: Array, low_passes: Array, roots: Array, scratch: Array, bank: Array
) -> None:
    """The inverse transform of each filtered spectrum, some times faster than a library's.

    Every 16th sample of a level is a short sequence, in whose spectrum the frequencies alias. The
    16 sequences are the real and imaginary parts of eight lanes, so they come out in order.
    """
    bins, levels, terms = len(roots), bank.shape[1], np.empty(_ALIASES * COMPLEX, bank.dtype)
    for trace, spectrum in enumerate(spectra):
        for k in range(bins):
            for alias in range(_ALIASES):
                f = k + alias * bins
                value = (
                    spectrum[f] if 2 * alias < _ALIASES else np.conj(spectrum[_ALIASES * bins - f])
                )
                response = load(responses, (k * _ALIASES + alias) * COMPLEX, COMPLEX)
                store(terms, alias * COMPLEX, times(response, value))
            for level in range(levels):
                total = zeros(bank, COMPLEX)
                for alias in range(_ALIASES):
                    term = load(terms, alias * COMPLEX, COMPLEX)
                    total = total + low_passes[k, level, alias] * term
                store(scratch, level * scratch.shape[1] + k * COMPLEX, total)
        for level in range(levels):
            synthesise(scratch[level], scratch[levels], roots, bank[trace, level])


def _roll_off(x: Array, start: float, end: float) -> Array:
    return np.asarray(0.5 + 0.5 * np.cos(np.pi * np.clip((x - start) / (end - start), 0, 1)))
