"""A well's synthetic seismic at many shifts and phases at once."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from invframe._support.arrays import Array
from invframe.calibration.site import Site
from invframe.operators.convolution import Convolution
from invframe.signals.sampling import Sampling
from invframe.signals.wavelet import Wavelet


def analytic_spectra(
    site: Site, wavelets: Sequence[Wavelet], *, sampling: Sampling, high_cut: float
) -> tuple[Array, int]:
    """The spectrum of each angle's analytic synthetic, and the length of that series.

    The series starts at the first of the model's times.
    """
    reflectivity = site.reflectivity(sampling, high_cut)
    samples = reflectivity.shape[1]
    tail = max(len(wavelet.amplitudes) for wavelet in wavelets)
    size = fft.next_fast_len(samples + tail)
    before = (size - samples) // 2
    padded = np.pad(reflectivity, [(0, 0), (before, size - samples - before)])
    earlier = -(before + sampling.margin) * sampling.interval
    convolution = Convolution([wavelet.after(earlier) for wavelet in wavelets], size)
    synthetic = np.roll(convolution.apply(padded), -before, axis=1)
    hertz = fft.rfftfreq(size, sampling.interval)
    # The reflectivity sits half a sample late.
    half_a_sample = np.exp(-1j * np.pi * sampling.interval * hertz)
    return 2 * fft.rfft(synthetic) * half_a_sample, size


def shifted_synthetics(
    site: Site, wavelets: Sequence[Wavelet], shifts: Array, *, sampling: Sampling, high_cut: float
) -> Array:
    """The analytic synthetic after each of `shifts` (s), shape ``(shift, angle, time)``.

    Its product with exp(iφ) has the synthetic of wavelets rotated by φ as its real part. The
    synthetic is shifted in place of the logs, since no wavelet changes within such a shift.
    """
    spectra, size = analytic_spectra(site, wavelets, sampling=sampling, high_cut=high_cut)
    hertz = fft.rfftfreq(size, sampling.interval)
    delayed = spectra.astype(np.complex64) * delay_factors(shifts, hertz)[:, None]
    return sampling.crop(fft.ifft(delayed, size))


def delay_factors(shifts: Array, hertz: Array) -> Array:
    """exp(−2πi f τ) in single precision, shape ``(shift, frequency)``."""
    radians = (2 * np.pi * np.outer(shifts, hertz)).astype(np.float32)
    # A cosine and a sine are many times as quick as a complex exponential.
    return np.cos(radians) - 1j * np.sin(radians)
