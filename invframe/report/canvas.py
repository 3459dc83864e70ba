"""Figures with fixed margins, which draw several times faster than ones laid out by a solver."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.arrays import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH = 11.5
MEASURED, INVERTED, BLIND, FAINT = "#222222", "#c0392b", "#1f6fb4", "#9a9a9a"


def canvas(
    rows: int, columns: int, height: float, gap: float = 0.25, right: float = 0.15
) -> tuple[Figure, list[Any]]:
    """A figure and its axes. `height` is that of a row and `gap` is between columns, in inches."""
    from matplotlib.figure import Figure

    total = rows * (height + 0.8)
    figure, width = (
        Figure(figsize=(WIDTH, total)),
        (WIDTH - 0.75 - right - gap * (columns - 1)) / columns,
    )
    axes = []
    for row, column in np.ndindex(rows, columns):
        left, bottom = 0.75 + column * (width + gap), (rows - 1 - row) * (height + 0.8) + 0.48
        panel = figure.add_axes((left / WIDTH, bottom / total, width / WIDTH, height / total))
        panel.locator_params(nbins=4)
        panel.tick_params(labelsize=8)
        axes.append(panel)
    return figure, axes


def label(panel: Any, title: str, across: str = "", down: str = "") -> None:
    """Give a panel its title and its axis labels. Users' text is never read as mathematics."""
    # Fixed places spare Matplotlib from measuring every tick label.
    panel.set_title(title, fontsize=10, y=1.0, parse_math=False)
    height, width = panel.bbox.height / panel.figure.dpi, panel.bbox.width / panel.figure.dpi
    panel.set_xlabel(across, fontsize=9)
    panel.set_ylabel(down, fontsize=9)
    panel.xaxis.set_label_coords(0.5, -0.25 / height)
    panel.yaxis.set_label_coords(-0.5 / width, 0.5)


def in_display_unit(name: str, values: Array) -> tuple[str, Array]:
    """A quantity's label and its values, with impedance in units that give short numbers."""
    from invframe.properties import LABELS

    return ("Ip (10⁶ kg/m²s)", values / 1e6) if name == "ip" else (LABELS[name], values)


def image(
    panel: Any, values: Array, across: Array, down: Array, colours: str, limits: Any = None
) -> None:
    """Draw `values`, shape (down, across), with a colour bar. Without limits, 2% is clipped."""
    known = values[np.isfinite(values)]
    low, high = limits or (np.percentile(known, [1, 99]) if known.size else (0, 1))
    edges = []
    for axis in (across, down[::-1]):
        half = (axis[-1] - axis[0]) / (2 * len(axis) - 2) if len(axis) > 1 else 0.5
        edges += [axis[0] - half, axis[-1] + half]
    style: dict[str, Any] = {
        "cmap": colours,
        "vmin": low,
        "vmax": high if high > low else low + 1e-6,
        "aspect": "auto",
    }
    panel.imshow(values, extent=edges, interpolation="nearest", **style)
    panel.ticklabel_format(useOffset=False)
    # A strip and three numbers: a real colour bar would cost as much as the panel itself.
    strip = np.linspace(style["vmax"], low, 64)[:, None]
    panel.imshow(
        strip, extent=(1.02, 1.05, 0, 1), transform=panel.transAxes, clip_on=False, **style
    )
    panel.set(xlim=edges[:2], ylim=edges[2:])
    for share in (0.02, 0.5, 0.98):
        value = low + share * (high - low)
        text = (
            f"{value:.0f}" if 100 <= max(abs(low), abs(high)) < 1e6 else f"{round(value, 12):.3g}"
        )
        panel.text(1.06, share, text, transform=panel.transAxes, va="center", fontsize=8)
