"""The QC panel of one well tie."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array, live_mean, ratio, spread_out
from invframe.calibration import Calibration, Tie
from invframe.report import canvas
from invframe.report.canvas import label, legend, wiggles
from invframe.report.checks import TieView
from invframe.report.colours import (
    AT_THE_WELL,
    FAINT,
    FILLED,
    MEASURED,
    MODELLED,
    ZERO_LINE,
    round_ticks,
)
from invframe.report.gather import gain_for, name_the_traces
from invframe.report.quantities import display_label, displayed
from invframe.seismic.channel import names_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

# The widths (inches) of the depth axis and of the correlation plots.
_DEPTH_AXIS = 0.72
_CORRELATIONS = 2.3
# The widths (inches) of a letter of a channel's name, and of the gap between two names.
_LETTER_WIDTH = 0.09
_BETWEEN_NAMES = 0.1
# Seconds that are shown beyond the tie's window, and the longest lag.
_MARGIN = 0.03
_LONGEST_LAG = 0.06
# A stack is drawn this many times side by side, so that its events stand out.
_REPEATS = 5
_MOST_TRACES = 9
# Logs are averaged over this many seconds, which is about a pixel.
_LOG_SMOOTHING = 0.001
_LOG_PERCENTILES = (0.5, 99.5)


def views_of(calibration: Calibration, ties: tuple[Tie, ...]) -> list[TieView]:
    """Views of ties as they are, on the time axis that is inverted."""
    return [
        TieView(
            tie,
            calibration.sampling,
            channels=names_of(tie.site.seismic_model.channels, tie.site.angles),
            is_used=tie not in calibration.left_out,
        )
        for tie in ties
    ]


def height_of(view: TieView) -> float:
    """The height (inches) of a tie's panel."""
    top, base = view.tie.checked.window
    return canvas.height_for(base - top) + canvas.ABOVE + canvas.BELOW


def tie_figure(view: TieView) -> Figure:
    """A figure of one tie's panel."""
    figure = canvas.new_figure(height_of(view))
    draw_tie(figure, view)
    return figure


def draw_tie(figure: Figure | SubFigure, view: TieView) -> None:
    """The logs, the synthetic, the seismic and the shifts down the page, and the correlations."""
    well = view.tie.site.well
    tracks = _tracks(view)
    height = height_of(view) - canvas.ABOVE - canvas.BELOW
    panels = canvas.row_of_panels(
        figure,
        [width for _, width in tracks],
        height=height,
        left=0.75 + (_DEPTH_AXIS if well.depths else 0),
        right=_CORRELATIONS + (canvas.TOPS_WIDTH - 0.2 if well.tops else 0),
        gap=0.1,
    )
    times = 1000 * view.sampling.times[_shown(view)]
    canvas.share_time(panels, top=times[0], base=times[-1])
    for panel, (draw, _) in zip(panels, tracks, strict=True):
        panel.set_autoscaley_on(False)
        draw(panel, view)
    panels[0].set_ylabel("Time (ms)")
    _depth_axis(panels[0], view)
    canvas.mark_tops(panels, well.tops)
    _draw_correlations(figure, view, height)


def _tracks(view: TieView) -> list[tuple[Callable[[Any, TieView], None], float]]:
    """What draws each track, and its width beside the others, from left to right."""
    well = view.tie.site.well
    tracks: list[tuple[Callable[[Any, TieView], None], float]] = []
    if well.gamma_ray is not None and np.isfinite(well.gamma_ray).any():
        tracks.append((_gamma_ray, 0.6))
    tracks.append((_first_log, 1.1))
    if "density" in view.tie.site.seismic_model.parameters.quantities:
        tracks.append((_density, 0.9))
    tracks.append((_synthetic, 1.0))
    if view.neighbours is None:
        tracks.append((_repeated_seismic, 1.0))
    else:
        tracks.append((_neighbours, 2.0))
    tracks.append((_gather, 1.6 if len(view.channels) > 1 else 0.9))
    tracks.append((_shifts, 1.0))
    return tracks


def _shown(view: TieView) -> Array:
    """The samples about the tie's window, or all if that lies elsewhere."""
    top, base = view.tie.checked.window
    times = view.sampling.times
    shown = (times > top - _MARGIN) & (times < base + _MARGIN)
    return np.flatnonzero(shown if shown.sum() > 1 else np.ones_like(shown))


def _depth_axis(panel: Any, view: TieView) -> None:
    well = view.tie.site.well
    if not well.depths:
        return
    kind, depths = next(iter(well.depths.items()))
    base, top = panel.get_ylim()
    low, high = np.interp([top, base], 1000 * well.times, depths)
    ticks = [tick for tick in round_ticks(low, high, steps=12) if low <= tick <= high]
    width, _ = panel.bbox.size / panel.figure.dpi
    axis = panel.secondary_yaxis(-_DEPTH_AXIS / width)
    axis.set_yticks(np.interp(ticks, depths, 1000 * well.times), [f"{tick:g}" for tick in ticks])
    axis.tick_params(labelsize=canvas.SMALL_TEXT)
    axis.set_ylabel(f"{kind.upper()} (m)", fontsize=9, labelpad=2)


def _draw_log(panel: Any, view: TieView, values: Array, is_measured: Array) -> None:
    """Draw a log: black where it is measured, and grey where it is predicted."""
    times = view.tie.site.well.times
    base, top = panel.get_ylim()
    shown = (1000 * times >= top) & (1000 * times <= base)
    width = max(round(_LOG_SMOOTHING / (times[1] - times[0])), 1)
    smooth = ndimage.convolve1d(values, np.full(width, 1 / width), mode="nearest")
    for part, colour in ((~is_measured, FILLED), (is_measured, MEASURED)):
        panel.plot(np.where(part, smooth, np.nan)[shown], 1000 * times[shown], color=colour, lw=0.6)


def _fit_limits(panel: Any) -> None:
    """Make a track hold nearly all of its curves."""
    values = np.concatenate([line.get_xdata() for line in panel.lines])
    if not np.isfinite(values).any():
        return
    lowest, highest = np.nanpercentile(values, _LOG_PERCENTILES)
    _label_limits(panel, lowest, highest)


def _label_limits(panel: Any, lowest: float, highest: float) -> None:
    """Round a track's limits, and label them inside its edges."""
    low, *_, high = round_ticks(lowest, highest, steps=8)
    panel.set_xlim(low, high)
    panel.set_xticks([low, high], [f"{low:g}", f"{high:g}"])
    for text, side in zip(panel.get_xticklabels(), ("left", "right"), strict=True):
        text.set_horizontalalignment(side)


def _gamma_ray(panel: Any, view: TieView) -> None:
    values = view.tie.site.well.gamma_ray
    assert values is not None
    _draw_log(panel, view, values, np.isfinite(values))
    _fit_limits(panel)
    label(panel, "GR", "API")


def _logs_of(view: TieView) -> dict[str, tuple[Array, Array]]:
    """Each quantity's displayed values, and where they are measured."""
    site = view.tie.site
    parameters = site.seismic_model.parameters
    return {
        name: (values, site.well.measured[parameters.needed_for(name)].min(axis=0))
        for name, values in displayed(site.well.model, parameters).items()
    }


def _first_log(panel: Any, view: TieView) -> None:
    logs = _logs_of(view)
    if "vp" in logs and "vs" in logs:
        for values, is_measured in (logs["vp"], logs["vs"]):
            _draw_log(panel, view, values / 1000, is_measured)
        title, unit = "Vs, Vp", "km/s"
    else:
        parameters = view.tie.site.seismic_model.parameters
        first = parameters.names[0]
        _draw_log(panel, view, *logs[first])
        title, _, unit = display_label(first, parameters).removesuffix(")").partition(" (")
    _fit_limits(panel)
    label(panel, title, unit)


def _density(panel: Any, view: TieView) -> None:
    values, is_measured = _logs_of(view)["density"]
    _draw_log(panel, view, values / 1000, is_measured)
    _fit_limits(panel)
    label(panel, "Density", "g/cm³")


def _stacked(view: TieView, gather: Array) -> Array:
    """The mean of the leading group's channels, over the shown samples."""
    return live_mean(gather[view.tie.site.seismic_model.lead], axis=0)[_shown(view)]


def _stacks(view: TieView) -> tuple[Array, float]:
    """The stacked synthetic over the shown samples, NaN where not compared, and its gain."""
    tie = view.tie
    synthetic = _stacked(view, np.where(tie.compared, tie.synthetic, np.nan))
    return synthetic, gain_for(_stacked(view, tie.site.data))


def _synthetic(panel: Any, view: TieView) -> None:
    synthetic, gain = _stacks(view)
    times = 1000 * view.sampling.times[_shown(view)]
    wiggles(panel, np.tile(gain * synthetic, (_REPEATS, 1)), times, MODELLED)
    panel.set_xticks([])
    label(panel, "Synthetic", "stack" if len(view.channels) > 1 else "")


def _repeated_seismic(panel: Any, view: TieView) -> None:
    _, gain = _stacks(view)
    shown = _shown(view)
    stack = gain * _stacked(view, view.tie.site.data)
    wiggles(panel, np.tile(stack, (_REPEATS, 1)), 1000 * view.sampling.times[shown], MEASURED)
    panel.set_xticks([])
    label(panel, "Seismic", "stack" if len(view.channels) > 1 else "")


def _neighbours(panel: Any, view: TieView) -> None:
    assert view.neighbours is not None
    _, gain = _stacks(view)
    shown = _shown(view)
    middle = len(view.neighbours) // 2
    panel.axvspan(middle - 0.5, middle + 0.5, color=AT_THE_WELL, lw=0, zorder=0)
    wiggles(panel, gain * view.neighbours[:, shown], 1000 * view.sampling.times[shown], MEASURED)
    panel.set_xticks([1, middle, 2 * middle - 1], [f"−{middle - 1}", "well", f"+{middle - 1}"])
    label(panel, "Seismic", "traces")


def _gather(panel: Any, view: TieView) -> None:
    tie = view.tie
    shown = _shown(view)
    times = 1000 * view.sampling.times[shown]
    live = np.flatnonzero(tie.compared.any(axis=1))
    rows = live[spread_out(len(live), _MOST_TRACES)] if len(live) else np.zeros(1, int)
    data = tie.site.data[rows][:, shown]
    synthetic = np.where(tie.compared, tie.synthetic, np.nan)[rows][:, shown]
    # Each mode has a different unit, and so a separate gain.
    gain = np.empty((len(rows), 1))
    for places in tie.site.seismic_model.groups.values():
        in_group = np.isin(rows, places)
        gain[in_group] = gain_for(data[in_group]) * min(0.4 + 0.08 * len(rows), 1)
    wiggles(panel, gain * data, times, MEASURED, filled=False)
    wiggles(panel, gain * synthetic, times, MODELLED, filled=False)
    panel.set_xlim(-0.8, len(rows) - 0.2)
    width, _ = panel.bbox.size / panel.figure.dpi
    names = [view.channels[row] for row in rows]
    name_width = _LETTER_WIDTH * max(map(len, names)) + _BETWEEN_NAMES
    name_the_traces(panel, names, most=max(int(width / name_width), 1))
    label(panel, "Gather" if len(view.channels) > 1 else "Both")


def _shifts(panel: Any, view: TieView) -> None:
    """The checkshots' drift since the top of the panel, and what the tie added."""
    well = view.tie.site.well
    times = view.sampling.times[_shown(view)]
    panel.axvline(0, color=ZERO_LINE, lw=0.6)
    if well.drift is not None:
        level = np.interp(times[0], well.times, well.drift)
        drift = np.interp(times, well.times, well.drift, left=np.nan, right=np.nan) - level
        panel.plot(1000 * drift, 1000 * times, color=MEASURED, lw=0.9)
        levels = np.array([] if well.checkshots is None else well.checkshots)
        at_levels = np.interp(levels, times, drift, left=np.nan, right=np.nan)
        panel.plot(1000 * at_levels, 1000 * levels, "o", ms=2.5, color=MEASURED)
    shifts = view.tie.checked.correction.at(times)
    panel.plot(1000 * shifts, 1000 * times, color=MODELLED, lw=1.4)
    low, high = panel.get_xlim()
    _label_limits(panel, min(low, -1), max(high, 1))
    label(panel, "", "ms")
    style = {"transform": panel.transAxes, "fontsize": 10, "va": "bottom"}
    panel.text(1, 1.01, "Tie", color=MODELLED, ha="right", **style)
    if well.drift is not None:
        panel.text(0, 1.01, "Drift", color=MEASURED, **style)


def correlation_by_lag(tie: Tie, lags: Array) -> Array:
    """The tie's mean correlation over channels, with the synthetic delayed by `lags` samples."""
    synthetic = np.where(tie.compared, tie.synthetic, 0)
    data = np.nan_to_num(tie.site.data)
    counts = tie.compared.sum(axis=1)
    correlations = []
    for lag in lags:
        rows = [ndimage.shift(trace, -lag, order=3) for trace in data]
        moved = np.where(tie.compared, rows, 0)
        norms = np.linalg.norm(moved, axis=1) * np.linalg.norm(synthetic, axis=1)
        by_channel = ratio((moved * synthetic).sum(axis=1), norms)
        correlations.append(ratio(by_channel @ counts, counts.sum()))
    return np.array(correlations)


def _draw_correlations(figure: Figure | SubFigure, view: TieView, height: float) -> None:
    tie = view.tie
    left = canvas.WIDTH - _CORRELATIONS + 0.6
    size = (_CORRELATIONS - 0.75, 1.6)
    by_lag = canvas.panel_at(figure, left, canvas.BELOW + height - size[1], size)
    lags = np.linspace(-_LONGEST_LAG, _LONGEST_LAG, 61)
    by_lag.axhline(0, color=ZERO_LINE, lw=0.6)
    by_lag.axvline(0, color=ZERO_LINE, lw=0.6)
    by_lag.plot(1000 * lags, correlation_by_lag(tie, lags / view.sampling.interval), color=MODELLED)
    if tie.checked.chance:
        by_lag.axhline(tie.checked.chance, color=FAINT, ls="--", lw=1, label="chance")
        legend(by_lag, "lower right")
    by_lag.set(ylim=(-1, 1), yticks=[-1, -0.5, 0, 0.5, 1], xticks=[-50, -25, 0, 25, 50])
    label(by_lag, "Correlation", "Further shift (ms)")

    live = np.flatnonzero(tie.compared.any(axis=1))
    if len(live) < 2:
        return
    by_channel = canvas.panel_at(figure, left, canvas.BELOW + height - 2 * size[1] - 1.1, size)
    by_channel.plot(tie.correlations[live], "o-", ms=3, color=MODELLED)
    by_channel.set(ylim=(min(tie.correlations.min(), 0), 1.02), xlim=(-0.5, len(live) - 0.5))
    name_the_traces(by_channel, [view.channels[row] for row in live.tolist()], most=3)
    label(by_channel, "Across the gather")
