"""QC figures of the conditioning: trim statics and amplitude balancing."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array, live_mean, spread_out
from invframe.report.canvas import canvas, colour_bar, image, label, legend
from invframe.report.checks import Corrections
from invframe.report.colours import CORRECTION, MODELLED, Scale, channel_colours

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEIGHT = 2.8
_MOST_CHANNELS = 3


def shifts_figure(corrections: Corrections) -> Figure:
    """The farthest channel's trim statics along the middle line, and a map of their time mean."""
    assert corrections.shifts is not None
    shifts = 1000 * corrections.shifts
    times = 1000 * corrections.times
    title = f"Lag of {corrections.channels[-1]} behind the nearest (ms)"
    rows, columns, _ = shifts.shape
    if rows == columns == 1:
        figure, (panel,) = canvas(1, 1, _HEIGHT, right=7.5)
        panel.plot(shifts[0, 0], times, color=MODELLED)
        panel.invert_yaxis()
        label(panel, title, down="Time (ms)")
        return figure

    scale = Scale.about_zero("", CORRECTION, shifts)
    is_line = 1 in (rows, columns)
    figure, panels = canvas(1, 1 if is_line else 2, _HEIGHT, gap=1.5, right=0.9)
    name, numbers = _along_a_line(corrections)
    section = shifts[:, 0] if columns == 1 else shifts[rows // 2]
    image(panels[0], section, numbers, times, scale)
    colour_bar(panels[0], scale)
    line = "" if is_line else f", inline {corrections.inlines[rows // 2]}"
    label(panels[0], title + line, name, "Time (ms)")
    if not is_line:
        _draw_map(panels[1], live_mean(shifts, axis=-1), corrections, scale, "Its mean over time")
    return figure


def gains_figure(corrections: Corrections) -> Figure:
    """The amplitude-balancing gains of a few channels: as maps, or as curves along a line."""
    assert corrections.gains is not None
    channels = spread_out(len(corrections.channels), _MOST_CHANNELS)
    decibels = 20 * np.log10(corrections.gains[..., channels])
    names = [corrections.channels[channel] for channel in channels]
    if 1 in decibels.shape[:2]:
        figure, (panel,) = canvas(1, 1, _HEIGHT)
        across, numbers = _along_a_line(corrections)
        curves = decibels.reshape(len(numbers), -1).T
        for name, curve, colour in zip(names, curves, channel_colours(len(names)), strict=True):
            panel.plot(numbers, curve, color=colour, label=name)
        legend(panel)
        label(panel, "The gain that is taken out", across, "dB")
        return figure

    scale = Scale.about_zero("", CORRECTION, decibels)
    right = 0.9 if len(names) > 1 else 6.5
    figure, panels = canvas(1, len(names), _HEIGHT, gap=1.45, right=right)
    for place, (panel, name) in enumerate(zip(panels, names, strict=True)):
        _draw_map(panel, decibels[..., place], corrections, scale, f"Gain at {name} (dB)")
    return figure


def _along_a_line(corrections: Corrections) -> tuple[str, Array]:
    if len(corrections.crosslines) == 1:
        return "Inline", corrections.inlines
    return corrections.across, corrections.crosslines


def _draw_map(panel: Any, values: Array, where: Corrections, scale: Scale, title: str) -> None:
    image(panel, values.T, where.crosslines, where.inlines, scale)
    panel.invert_yaxis()
    colour_bar(panel, scale)
    label(panel, title, "Crossline", "Inline")
