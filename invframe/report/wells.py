"""Plots at the wells: ties, wavelets and logs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from invframe.calibration import Calibration, Tie
from invframe.calibration.score import WellScore
from invframe.properties import ELASTIC, logarithms
from invframe.report.canvas import BLIND, FAINT, INVERTED, MEASURED, canvas, in_display_unit, label
from invframe.result import Z80
from invframe.spectra import frequencies, power_spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _spread_out(count: int, most: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, most).round().astype(int).tolist()))


def plot_tie(calibration: Calibration, *ties: Tie) -> Figure:
    """The seismic along each well against its synthetic, for a few angles.

    Parameters
    ----------
    calibration : Calibration
    *ties : Tie
        By default those of all wells.
    """
    ties = ties or calibration.ties
    columns = min(len(ties), 3)
    figure, axes = canvas(-(-len(ties) // columns), columns, 3.8, gap=0.55)
    times = 1000 * calibration.sampling.times
    for k, (panel, tie) in enumerate(zip(axes, ties, strict=False)):
        shown = [
            row
            for row in _spread_out(len(tie.synthetic), 3 if columns > 1 else 7)
            if tie.compared[row].any()
        ]
        for place, row in enumerate(shown):
            data = tie.site.data[row]
            gain = 0.55 / np.nanmax(np.abs(data))
            panel.plot(place + gain * data, times, color=MEASURED, lw=1)
            panel.plot(
                place + gain * np.where(tie.compared[row], tie.synthetic[row], np.nan),
                times,
                color=INVERTED,
                lw=1,
            )
        panel.set_xticks(
            range(len(shown)),
            [f"{tie.site.angles[r].mean():.0f}°: {tie.correlations[r]:.2f}" for r in shown],
        )
        panel.set_ylim(times[-1], times[0])
        title = f"{tie.site.well.name}: tie {tie.checked.correlation:.2f}"
        title += (
            ", left out" if tie in calibration.left_out else f", shift {1000 * tie.shift:+.1f} ms"
        )
        label(panel, title, "Angle: correlation", "" if k % columns else "Time (ms)")
    for panel in axes[len(ties) :]:
        panel.remove()
    return figure


def plot_wavelets(calibration: Calibration, data: np.ndarray | None = None) -> Figure:
    """The wavelets and their spectra.

    Parameters
    ----------
    calibration : Calibration
    data : array, shape (trace, angle, time), optional
        Its spectrum is drawn too, with that of the noise.
    """
    figure, (shapes, spectra) = canvas(1, 2, 2.4, gap=0.9)
    interval = calibration.sampling.interval
    hertz = frequencies(calibration.sampling.samples, interval)
    for row in _spread_out(len(calibration.wavelets), 4):
        wavelet = calibration.wavelets[row]
        name = f"{calibration.angles[row].mean():.0f}°"
        shapes.plot(1000 * wavelet.times, wavelet.amplitudes, lw=1.2, label=name)
        amplitude = np.abs(wavelet.spectrum(hertz))
        spectra.plot(hertz, 20 * np.log10(amplitude / amplitude.max() + 1e-6), lw=1.2)
    if data is not None and np.isfinite(data).any():
        noise = np.array([tie.residual for tie in calibration.ties])
        sides = [(data, "seismic", MEASURED), (noise, "residual at the wells", FAINT)][
            : 1 + bool(len(noise))
        ]
        powers = [
            power_spectrum(x, np.isfinite(x), interval, 3.0).mean(axis=0) for x, _, _ in sides
        ]
        for power, (_, name, colour) in zip(powers, sides, strict=True):
            spectra.plot(
                hertz,
                10 * np.log10(power / powers[0].max() + 1e-12),
                "--",
                color=colour,
                lw=1,
                label=name,
            )
        spectra.legend(fontsize=8, loc="upper right")
    shapes.legend(fontsize=8, loc="upper right")
    spectra.set(xlim=(0, min(hertz[-1], 4 * calibration.wavelets[0].frequency)), ylim=(-45, 3))
    label(shapes, "Wavelets", "Time (ms)")
    label(spectra, "Amplitude spectra", "Frequency (Hz)", "dB")
    return figure


def plot_logs(score: WellScore, blind: WellScore | None = None) -> Figure:
    """Inverted against measured logs, with the background, 80% interval and blind result.

    Parameters
    ----------
    score : WellScore
    blind : WellScore, optional
        The result with this well left out.
    """
    logs, model, background = (logarithms(x) for x in (score.logs, score.model, score.background))
    figure, axes = canvas(1, len(logs), 3.8, right=0.15 if len(logs) > 1 else 7.0)
    times = 1000 * score.times
    for k, (panel, name) in enumerate(zip(axes, logs, strict=True)):
        title, scale = in_display_unit(name, np.ones(1))
        curves = [
            (np.where(score.measured_in(name), logs[name], np.nan), MEASURED, "-"),
            (background[name], FAINT, "--"),
            *([(logarithms(blind.model)[name], BLIND, "-")] if blind else []),
            (model[name], INVERTED, "-"),
        ]
        for values, colour, style in curves:
            panel.plot(scale * np.exp(values), times, style, color=colour, lw=1)
        if score.std is not None and (name in ELASTIC or len(logs) == 1):
            band = [scale * np.exp(model[name] + sign * Z80 * score.std[k]) for sign in (-1, 1)]
            panel.fill_betweenx(times, *band, color=INVERTED, alpha=0.15, lw=0)
        errors = [
            f"{word} {s.errors[name]:.2f}"
            for word, s in (("error", score), ("blind", blind))
            if s and name in s.errors
        ]
        panel.set_ylim(times[-1], times[0])
        if k:
            panel.set_yticks([])
        label(panel, title, ", ".join(errors) or "not measured", "" if k else "Time (ms)")
    return figure
