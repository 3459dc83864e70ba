"""The ordinary flaws of field data, to add to a generated survey."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy import fft, ndimage

from invframe._support.arrays import Array
from invframe._support.errors import InputError, suggest
from invframe._support.randomness import stream
from invframe.signals.spectra import resample
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet
from invframe.synthetic import streams

#: The names of the flaws.
FLAWS = ("attenuation", "phase", "moveout", "gain", "drift", "bad-well")
#: The seconds by which the logs of a bad well are late.
BAD_WELL_DELAY = 0.07

_QUALITY = 100.0
# The phase rotates by this many degrees over all angles. A low-cut filter with this corner (Hz)
# rotates it further towards the low frequencies.
_ROTATION_WITH_ANGLE = 30.0
_LOW_CUT = 6.0
# The transform is this many times as long as the wavelet, so that nothing wraps around.
_PADDING = 8
# The residual moveout of the farthest angle (s): its mean and its standard deviation.
_MOVEOUT = 0.006
_MOVEOUT_STD = 0.003
# The moveout varies over this many seconds and traces.
_MOVEOUT_SECONDS = 0.15
_MOVEOUT_TRACES = 20
# The standard deviation of ln gain, common and for each stack, and the traces over which it varies.
_SHARED_GAIN = 0.2
_STACK_GAIN = 0.12
_GAIN_TRACES = 15
# The RMS error of checkshots (s), and the seconds over which it varies.
_DRIFT = 0.004
_DRIFT_SECONDS = 0.15


def checked_flaws(flaws: str | Collection[str]) -> frozenset[str]:
    """The names, from a collection or from a text with commas, which may be ``all`` or ``none``."""
    if isinstance(flaws, str):
        words = {"all": FLAWS, "none": (), "": ()}
        flaws = words.get(flaws, [name.strip() for name in flaws.split(",")])
    for name in flaws:
        if name not in FLAWS:
            raise InputError(f"There is no flaw '{name}'. {suggest(name, FLAWS)}")
    return frozenset(flaws)


def with_varying_phase(wavelets: Sequence[Wavelet]) -> list[Wavelet]:
    """Wavelets whose phase changes with frequency, and from the first to the last by 30°.

    Parameters
    ----------
    wavelets : sequence of Wavelet
        From the nearest angle to the farthest.
    """
    rotations = np.linspace(0, _ROTATION_WITH_ANGLE, len(wavelets))
    return [
        _turned(wavelet, rotation) for wavelet, rotation in zip(wavelets, rotations, strict=True)
    ]


def _turned(wavelet: Wavelet, degrees: float) -> Wavelet:
    """The wavelet with a low-cut filter's phase, rotated by `degrees` at its mean frequency."""
    count = len(wavelet.amplitudes)
    size = _PADDING * count
    hertz = fft.rfftfreq(size, wavelet.interval)
    low_cut_phase = np.arctan2(_LOW_CUT, hertz) - np.arctan2(_LOW_CUT, wavelet.frequency)
    spectrum = fft.rfft(wavelet.amplitudes, size) * np.exp(
        1j * (low_cut_phase + np.radians(degrees))
    )
    return Wavelet(fft.irfft(spectrum, size)[:count], wavelet.interval, wavelet.zero)


def with_attenuation(wavelets: Sequence[Wavelet], seconds: float) -> list[Wavelet]:
    """Wavelets that follow a Q of 100 and keep their energy. The given ones hold midway.

    Parameters
    ----------
    wavelets : sequence of Wavelet
    seconds : float
        The length of the data.
    """
    return [
        VaryingWavelet.with_quality(
            wavelet, _QUALITY, seconds, reference=seconds / 2, balanced=True, dispersion=False
        )
        for wavelet in wavelets
    ]


def with_moveout(gathers: Array, angles: Sequence[float], interval: float, seed: int = 0) -> Array:
    """Add residual moveout: a delay that grows with angle squared, to 6 ± 3 ms at the farthest.

    Parameters
    ----------
    gathers : array, shape (inline, crossline, angle, time)
    angles : sequence of float
        Rising degrees. The first keeps its times.
    interval : float
        Seconds.
    seed : int
    """
    rows, columns, _, samples = gathers.shape
    widths = (_MOVEOUT_TRACES, _MOVEOUT_TRACES, _MOVEOUT_SECONDS / interval)
    field = _smooth_field(stream(seed, streams.MOVEOUT), (rows, columns, samples), widths)
    squares = np.square(angles) - angles[0] ** 2
    times = interval * np.arange(samples)
    late = gathers.copy()
    for row, column in np.ndindex(rows, columns):
        farthest = _MOVEOUT + _MOVEOUT_STD * field[row, column]
        for angle in range(1, len(angles)):
            sources = times - farthest * squares[angle] / squares[-1]
            late[row, column, angle] = resample(gathers[row, column, angle], times, sources)
    return late


def with_gain(gathers: Array, seed: int = 0) -> Array:
    """Gathers whose gain varies across the survey, by 20% together and by 12% for each angle.

    Parameters
    ----------
    gathers : array, shape (inline, crossline, angle, time)
    seed : int
    """
    rows, columns, angles, _ = gathers.shape
    widths = (_GAIN_TRACES, _GAIN_TRACES, 0)
    fields = _smooth_field(stream(seed, streams.GAIN), (rows, columns, 1 + angles), widths)
    logarithms = _SHARED_GAIN * fields[..., :1] + _STACK_GAIN * fields[..., 1:]
    return gathers * np.exp(logarithms).astype(gathers.dtype)[..., None]


def checkshot_errors(times: Array, seed: int = 0) -> Array:
    """Smooth errors (s) with an RMS of 4 ms.

    Parameters
    ----------
    times : array, shape (level,)
        The checkshots' nearly evenly spaced times (s).
    seed : int
    """
    width = _DRIFT_SECONDS / np.diff(times).mean()
    return _DRIFT * _smooth_field(stream(seed, streams.DRIFT), times.shape, (width,))


def _smooth_field(
    generator: np.random.Generator, shape: tuple[int, ...], widths: Sequence[float]
) -> Array:
    """Smoothed noise of unit variance. Its mean stays, so a short field is not made steeper."""
    noise = ndimage.gaussian_filter(generator.standard_normal(shape), widths)
    return noise / np.sqrt(np.mean(noise**2))
