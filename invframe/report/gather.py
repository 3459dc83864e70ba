"""The result at a survey's only location."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array, spread_out
from invframe._support.errors import InputError
from invframe.report.canvas import (
    ABOVE,
    BELOW,
    WIDTH,
    label,
    new_figure,
    row_of_panels,
    share_time,
    wiggles,
)
from invframe.report.colours import FAINT, MEASURED, MODELLED
from invframe.report.findings import Section
from invframe.report.quantities import display_label, displayed, interval_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEIGHT = 4.0
_MOST_TRACES = 24
_MOST_NAMES = 6
# Samples at this percentile of absolute amplitude reach the next trace.
_STRONG_PERCENTILE = 99


def plot_gather(section: Section) -> Figure:
    """The first location's gather, synthetic and residual, above its properties.

    Parameters
    ----------
    section : Section
        A section with data and a residual.
    """
    if section.data is None or section.residual is None:
        raise InputError("This section has no gather to plot.")
    times = 1000 * section.times
    step = _HEIGHT + ABOVE + BELOW
    figure = new_figure(2 * step)

    shown = spread_out(section.data.shape[1], _MOST_TRACES)
    data = section.data[0, shown]
    residual = section.residual[0, shown]
    names = [section.channels[place] for place in shown] if section.channels else []
    gathers = {
        "Seismic": (data, MEASURED),
        "Synthetic of the result": (data - residual, MODELLED),
        "Residual": (residual, FAINT),
    }
    gain = gain_for(data)
    panels = row_of_panels(figure, [1] * len(gathers), height=_HEIGHT, bottom=step + BELOW)
    for panel, (title, (traces, colour)) in zip(panels, gathers.items(), strict=True):
        wiggles(panel, gain * traces, times, colour)
        name_the_traces(panel, names, _MOST_NAMES)
        label(panel, title, down="Time (ms)" if panel is panels[0] else "")
    share_time(panels, top=times[0], base=times[-1])

    _draw_properties(figure, section)
    return figure


def _draw_properties(figure: Figure, section: Section) -> None:
    times = 1000 * section.times
    parameters = section.parameters
    model = displayed(section.model[0], parameters)
    deviations = parameters.deviations(section.std, section.derived_std)
    right = 0.2 if len(model) > 1 else WIDTH / 2
    panels = row_of_panels(figure, [1] * len(model), height=_HEIGHT, right=right, gap=0.4)
    for panel, (name, values) in zip(panels, model.items(), strict=True):
        if section.background is not None:
            panel.plot(
                displayed(section.background[0], parameters)[name], times, "--", color=FAINT, lw=1
            )
        if name in deviations:
            interval = interval_of(name, section.model[0], deviations[name][0], parameters)
            draw_band(panel, interval, times)
        panel.plot(values, times, color=MODELLED, lw=1)
        panel.locator_params(axis="x", nbins=4)
        label(
            panel, display_label(name, parameters), down="Time (ms)" if panel is panels[0] else ""
        )
    share_time(panels, top=times[0], base=times[-1])


def draw_band(
    panel: Any, interval: tuple[Array, Array], times: Array, colour: str = MODELLED
) -> None:
    """Shade an interval."""
    panel.fill_betweenx(times, *interval, color=colour, alpha=0.14, lw=0)


def gain_for(traces: Array) -> float:
    """The display gain with which the stronger peaks reach the next trace."""
    sizes = np.abs(traces[np.isfinite(traces)])
    if not sizes.any():
        return 1.0
    strong_peak = np.percentile(sizes, _STRONG_PERCENTILE) or sizes.max()
    return float(1 / strong_peak)


def name_the_traces(panel: Any, names: Sequence[str], most: int) -> None:
    """Label at most `most` of the traces that `wiggles` drew, at even steps."""
    places = range(0, len(names), 1 + (len(names) - 1) // most) if names else ()
    panel.set_xticks(list(places), [names[place] for place in places])
