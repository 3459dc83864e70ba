"""The band of a given background, read from its own spectrum."""

import numpy as np
from scipy import signal

from invframe._support.arrays import Array
from invframe.priors.cross_spectra import typical_covariance
from invframe.signals.spectra import smooth_spectrum

# No background is taken to be narrower than the first (Hz). Smooth ones end before the second.
_NARROWEST = 0.5
_BROADEST = 16.0
# Nor is the spectrum looked at beyond so many cycles a sample, which is just short of Nyquist.
_MOST_CYCLES = 0.4
# The spectrum is looked at in steps of so many Hz, and smoothed over this share of the frequency.
_STEP = 0.1
_RELATIVE_WIDTH = 0.08
# Half the amplitude is a quarter of the power.
_HALF_AMPLITUDE = 0.25
# An earth may have as little as this share of the typical power at low frequencies.
_WEAKEST_EARTH = 0.02


def high_cut_of(
    backgrounds: Array, interval: float, rows: tuple[str, ...], size: float
) -> float | None:
    """The frequency (Hz) above which backgrounds have less than half the earth's amplitude.

    They have shape ``(location, property, time)``, and the first property counts. The earth is
    typical rock with `size` times its spread. It is None if they have no such frequency, as is so
    for sharp layers.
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
