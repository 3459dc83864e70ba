"""Figures with fixed margins, which draw several times faster than ones laid out by a solver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import ndimage

from invframe._support.arrays import Array
from invframe.report.colours import BLANK, TOPS, Scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

#: Inches: a figure's width, and what a row needs above and below its panels.
WIDTH = 12.4
ABOVE = 0.35
BELOW = 0.55
#: The width (inches) of the names of tops.
TOPS_WIDTH = 1.3
#: The font size (points) of tick labels and legends.
SMALL_TEXT = 8.5

# Inches: the left margin, a second of a well's track, and the lowest and highest such track.
_LEFT = 0.8
_HEIGHT_OF_A_SECOND = 7.0
_TRACK_HEIGHTS = (4.4, 7.5)
# The distance between ticks (inches).
_BETWEEN_TICKS = 0.6
# The most characters of a top's name.
_LONGEST_TOP = 20
# Inches between two names of tops.
_LINE_HEIGHT = 0.13
# Wiggles are interpolated to at least this many points.
_WIGGLE_POINTS = 700


def new_figure(height: float) -> Figure:
    """A figure as wide as the page, and `height` inches high."""
    from matplotlib.figure import Figure

    return Figure(figsize=(WIDTH, height), dpi=100)


def height_for(seconds: float) -> float:
    """The height (inches) of log tracks that span a time in `seconds`."""
    return float(np.clip(_HEIGHT_OF_A_SECOND * seconds, *_TRACK_HEIGHTS))


def panel_at(figure: Figure | SubFigure, left: float, bottom: float, size: Sequence[float]) -> Any:
    """Axes at a place and of a width and height, all in inches."""
    whole = np.tile(figure.bbox.size, 2) / figure.dpi
    panel: Any = figure.add_axes(tuple(np.array([left, bottom, *size]) / whole))
    for axis, inches in zip((panel.xaxis, panel.yaxis), size, strict=True):
        bins = max(round(inches / _BETWEEN_TICKS), 2)
        axis.get_major_locator().set_params(nbins=bins, steps=[1, 2, 5, 10])
        axis.get_major_formatter().set_useOffset(False)
        axis.set_tick_params(labelsize=SMALL_TEXT)
    return panel


def row_of_panels(
    figure: Figure | SubFigure,
    widths: Sequence[float],
    *,
    height: float,
    bottom: float = BELOW,
    left: float = _LEFT,
    right: float = 0.2,
    gap: float = 0.25,
) -> list[Any]:
    """Panels in the proportions of `widths`, between margins. All else is in inches."""
    room = WIDTH - left - right - gap * (len(widths) - 1)
    panels = []
    for width in room * np.array(widths) / sum(widths):
        panels.append(panel_at(figure, left, bottom, size=(width, height)))
        left += width + gap
    return panels


def canvas(
    rows: int, columns: int, height: float, gap: float = 0.25, right: float = 0.2
) -> tuple[Figure, list[Any]]:
    """A figure and its axes. `height` is that of a row and `gap` is between columns, in inches."""
    step = height + ABOVE + BELOW
    figure = new_figure(rows * step)
    panels = []
    for row in reversed(range(rows)):
        panels += row_of_panels(
            figure, [1] * columns, height=height, bottom=row * step + BELOW, right=right, gap=gap
        )
    return figure, panels


def label(panel: Any, title: str, across: str = "", down: str = "") -> None:
    """Give a panel its title and its axis labels. Users' text is never read as mathematics."""
    # Fixed places spare Matplotlib from measuring every tick label.
    width, height = panel.bbox.size / panel.figure.dpi
    panel.set_title(title, fontsize=10, y=1.0, parse_math=False)
    panel.set_xlabel(across, fontsize=9)
    panel.set_ylabel(down, fontsize=9)
    panel.xaxis.set_label_coords(0.5, -0.27 / height)
    panel.yaxis.set_label_coords(-0.52 / width, 0.5)


def legend(panel: Any, place: str = "upper right") -> None:
    """Draw the legend of the labelled curves."""
    box = panel.legend(fontsize=SMALL_TEXT, loc=place, framealpha=0.85, handlelength=1.4)
    for text in box.get_texts():
        text.set_parse_math(False)


def share_time(panels: Sequence[Any], top: float, base: float) -> None:
    """Give panels one time axis, from `top` down to `base` (ms). Only the first shows it."""
    for panel in panels:
        panel.set_ylim(base, top)
    for panel in panels[1:]:
        panel.yaxis.set_visible(False)


def edges_of(centres: Array) -> tuple[float, float]:
    """The outer cell edges: half a step beyond the first and last of evenly spaced `centres`."""
    step = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else 1.0
    return float(centres[0] - step / 2), float(centres[-1] + step / 2)


def image(panel: Any, values: Array, across: Array, down: Array, scale: Scale) -> None:
    """Draw `values` of shape ``(across, down)``."""
    pixels = np.vstack([scale.colours, BLANK]).astype(np.uint8)[scale.levels(values.T)]
    top, base = edges_of(down)
    extent = (*edges_of(across), base, top)
    panel.imshow(pixels, extent=extent, aspect="auto", interpolation="nearest")


def colour_bar(panel: Any, scale: Scale) -> None:
    """Draw a colour bar as a strip and labels, since Matplotlib's costs as much as a panel."""
    inch = panel.figure.dpi / panel.bbox.width
    across = panel.get_xlim()
    down = panel.get_ylim()
    panel.imshow(
        scale.colours[::-1, None],
        extent=(1 + 0.08 * inch, 1 + 0.22 * inch, 0, 1),
        transform=panel.transAxes,
        aspect="auto",
        clip_on=False,
    )
    panel.set(xlim=across, ylim=down)
    for tick, text in scale.ticks.items():
        left = 1 + 0.26 * inch
        height = scale.share(tick)
        panel.text(left, height, text, transform=panel.transAxes, va="center", fontsize=SMALL_TEXT)


def wiggles(panel: Any, traces: Array, times: Array, colour: str, filled: bool = True) -> None:
    """Draw variable-area wiggle traces at 0, 1, 2 and so on. A value of 1 reaches the next one."""
    from matplotlib.collections import LineCollection, PolyCollection

    places = np.linspace(0, len(times) - 1, max(_WIGGLE_POINTS, len(times)))
    fine_times = np.interp(places, np.arange(len(times)), times)
    lines = []
    peaks = []
    for place, trace in enumerate(traces):
        smooth = ndimage.map_coordinates(np.nan_to_num(trace), [places], mode="nearest")
        fine = np.where(np.isfinite(trace)[np.rint(places).astype(int)], smooth, np.nan)
        lines.append(np.column_stack([place + fine, fine_times]))
        outline = np.column_stack([place + np.fmax(fine, 0), fine_times])
        peaks.append([(place, times[0]), *outline, (place, times[-1])])
    if filled:
        panel.add_collection(PolyCollection(peaks, facecolors=colour, linewidths=0), autolim=False)
    width = 0.5 if filled else 1.0
    panel.add_collection(LineCollection(lines, colors=colour, linewidths=width), autolim=False)
    panel.set_xlim(-1, len(traces))


def mark_tops(panels: Sequence[Any], tops: Mapping[str, float]) -> None:
    """Draw tops (s) across all panels, and name them beside the last where there is room."""
    last = panels[-1]
    base, top = last.get_ylim()
    times = {name: 1000 * time for name, time in tops.items() if top <= 1000 * time <= base}
    if not times:
        return
    for panel in panels:
        along = panel.get_yaxis_transform()
        panel.hlines(list(times.values()), 0, 1, transform=along, color=TOPS, lw=0.8)
    line_height = _LINE_HEIGHT * (base - top) * last.figure.dpi / last.bbox.height
    free_from = top
    for name, time in sorted(times.items(), key=lambda pair: pair[1]):
        place = max(time, free_from)
        if place - time > line_height:
            continue
        free_from = place + line_height
        text = name if len(name) <= _LONGEST_TOP else f"{name[: _LONGEST_TOP - 1]}…"
        style = {"va": "center", "fontsize": 8, "color": TOPS, "parse_math": False}
        last.text(1, place, f" {text}", transform=last.get_yaxis_transform(), **style)
