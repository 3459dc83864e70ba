"""The wavelets by angle and by time, with their spectra."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array, spread_out
from invframe.calibration import Calibration
from invframe.report.canvas import canvas, label, legend
from invframe.report.colours import BY_TIME, FAINT, GRID, MEASURED, ZERO_LINE, channel_colours
from invframe.seismic.channel import names_of
from invframe.signals.spectra import frequencies, power_spectrum
from invframe.signals.varying_wavelet import VaryingWavelet
from invframe.signals.wavelet import Wavelet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 4
# Seconds between the points of a drawn wavelet.
_FINE = 0.0005
# The phase is drawn where the amplitude is above this fraction of its peak.
_IN_THE_BAND = 0.2
# The seismic's spectrum is smoothed over this many Hz.
_SMOOTHING = 3.0
_LOWEST_DECIBELS = -45
# The spectra reach this many times the highest peak frequency.
_SPECTRUM_REACH = 3.5


def plot_wavelets(calibration: Calibration, data: Array | None = None) -> Figure:
    """The wavelets with their amplitude and phase spectra: by angle, and by time if they vary.

    Parameters
    ----------
    calibration : Calibration
    data : array, shape (trace, angle, time), optional
        Seismic whose spectrum is drawn too, with that of the residual at the wells.
    """
    sampling = calibration.sampling
    wavelets = calibration.wavelets
    middle = wavelets[len(wavelets) // 2]
    varies = isinstance(middle, VaryingWavelet)
    figure, panels = canvas(2 if varies else 1, 3, height=2.4, gap=0.9)
    nyquist = 0.5 / sampling.interval
    highest = min(nyquist, _SPECTRUM_REACH * max(wavelet.frequency for wavelet in wavelets))

    names = names_of(calibration.seismic_model.channels, calibration.angles)
    rows = spread_out(len(wavelets), _MOST_CURVES)
    for row, colour in zip(rows, channel_colours(len(rows)), strict=True):
        name = names[row] if len(rows) > 1 else "stack"
        _draw(panels[:3], wavelets[row], name, colour, highest)
    if data is not None and np.isfinite(data).any():
        _draw_the_seismic(panels[1], calibration, data)
    _finish(panels[:3], "Wavelets by angle" if len(rows) > 1 else "Wavelet", highest)

    if varies:
        times = np.linspace(sampling.times[0], sampling.times[-1], len(BY_TIME))
        for time, colour in zip(times, BY_TIME, strict=True):
            at_time = middle.at(time - sampling.start)
            _draw(panels[3:], at_time, f"{1000 * time:.0f} ms", colour, highest)
        _finish(panels[3:], "Wavelets by time", highest)
    return figure


def _draw(panels: list[Any], wavelet: Wavelet, name: str, colour: Any, highest: float) -> None:
    shapes, amplitudes, phases = panels
    fine = wavelet.resampled(min(_FINE, wavelet.interval))
    shapes.plot(1000 * fine.times, fine.amplitudes, lw=1.3, color=colour, label=name)
    hertz = np.linspace(0, highest, 200)
    spectrum = wavelet.spectrum(hertz)
    magnitudes = np.abs(spectrum) / np.abs(spectrum).max()
    amplitudes.plot(hertz, 20 * np.log10(magnitudes + 1e-6), lw=1.3, color=colour)
    degrees = np.where(magnitudes > _IN_THE_BAND, np.degrees(np.angle(spectrum)), np.nan)
    phases.plot(hertz, degrees, ".", ms=2.5, color=colour)


def _draw_the_seismic(panel: Any, calibration: Calibration, data: Array) -> None:
    interval = calibration.sampling.interval
    curves = {"seismic": (data, MEASURED)}
    residuals = np.array([tie.residual for tie in calibration.ties])
    if np.isfinite(residuals).any():
        curves["residual at the wells"] = (residuals, FAINT)
    peak = None
    for name, (traces, colour) in curves.items():
        power = power_spectrum(traces, np.isfinite(traces), interval, _SMOOTHING).mean(axis=0)
        if peak is None:  # both curves are relative to the seismic's
            peak = power.max() or 1.0
        decibels = 10 * np.log10(power / peak + 1e-12)
        panel.plot(
            frequencies(len(power), interval), decibels, "--", color=colour, lw=1, label=name
        )
    legend(panel, "lower left")


def _finish(panels: list[Any], title: str, highest: float) -> None:
    shapes, amplitudes, phases = panels
    shapes.axvline(0, color=ZERO_LINE, lw=0.6, zorder=0)
    legend(shapes)
    amplitudes.set(xlim=(0, highest), ylim=(_LOWEST_DECIBELS, 3))
    phases.set(xlim=(0, highest), ylim=(-185, 185), yticks=[-180, -90, 0, 90, 180])
    phases.grid(axis="y", color=GRID)
    label(shapes, title, "Time (ms)")
    label(amplitudes, "Amplitude spectra", "Frequency (Hz)", "dB")
    label(phases, "Phase spectra", "Frequency (Hz)", "Degrees")
