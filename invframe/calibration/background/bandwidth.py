"""The bandwidth of a given low-frequency model, estimated from its spectrum."""

import numpy as np
from scipy import signal

from invframe._support.arrays import Array
from invframe.priors.cross_spectra import typical_covariance
from invframe.signals.spectra import smooth_spectrum

# The range (Hz) of high cuts that are considered. Smooth backgrounds end within it.
_NARROWEST = 0.5
_BROADEST = 16.0
# The highest frequency that is examined, in cycles per sample: just short of Nyquist.
_MOST_CYCLES = 0.4
# The spectrum's frequency step (Hz), and its smoothing width as a fraction of the frequency.
_STEP = 0.1
_RELATIVE_WIDTH = 0.08
# Half the amplitude is a quarter of the power.
_HALF_AMPLITUDE = 0.25
# An earth may have as little as this fraction of the typical power at low frequencies.
_WEAKEST_EARTH = 0.02


def high_cut_of(
    backgrounds: Array, interval: float, rows: tuple[str, ...], size: float
) -> float | None:
    """The frequency (Hz) above which backgrounds have less than half the earth's amplitude.

    `backgrounds` has shape ``(location, property, time)``, and only the first property is used. The
    earth is typical rock with `size` times its standard deviation. The result is None if there is
    no such frequency, as for sharp layers.
    """
    # Differences keep the trend from leaking into the higher frequencies.
    steps = np.diff(backgrounds[:, 0].astype(float), axis=-1)
    steps -= steps.mean(axis=-1, keepdims=True)
    window = signal.windows.hann(steps.shape[-1] + 2)[1:-1]
    hertz = np.arange(_NARROWEST, min(_BROADEST, _MOST_CYCLES / interval), _STEP)
    waves = np.exp(-2j * np.pi * interval * np.outer(np.arange(len(window)), hertz))
    power = np.mean(np.abs((steps * window) @ waves) ** 2, axis=0) / np.sum(window**2)
    power /= (2 * np.sin(np.pi * hertz * interval)) ** 2

    earth = size**2 * typical_covariance(rows, interval)[0, 0] / hertz
    gains = smooth_spectrum(power / earth, hertz, onto=hertz, width=_RELATIVE_WIDTH * hertz)
    passed = gains >= _HALF_AMPLITUDE * np.clip(gains.max(), _WEAKEST_EARTH, 1)
    if passed[-1]:
        return None
    return round(float(hertz[passed].max(initial=_NARROWEST)), 1)
