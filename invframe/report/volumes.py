"""Plots of the volumes: sections, maps, uncertainty, residuals and a crossplot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.arrays import Array
from invframe.calibration.score import WellScore
from invframe.properties import ACOUSTIC, ELASTIC, LABELS, logarithms
from invframe.report.canvas import FAINT, INVERTED, canvas, image, in_display_unit, label
from invframe.report.findings import Maps, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A title, values with the horizontal axis first, a colour map, and its limits or None.
Panel = tuple[str, Array, str, Any]
_NAME = {
    "fontsize": 8,
    "parse_math": False,
    "bbox": {"fc": "white", "alpha": 0.7, "lw": 0, "pad": 1},
}


def _properties(model: Array) -> list[Panel]:
    named = [in_display_unit(name, np.exp(values)) for name, values in logarithms(model).items()]
    return [(title, values, "viridis", None) for title, values in named]


def _spreads(std: Array) -> list[Panel]:
    names = ELASTIC if std.shape[-2] > 1 else ACOUSTIC
    titles = [f"{LABELS[name].split(' (')[0]}: standard deviation (%)" for name in names]
    return [
        (title, 100 * std[..., k, :], "magma", (0, 130 * np.nanmax(std[..., k, :])))
        for k, title in enumerate(titles)
    ]


def _seismic(title: str, values: Array, data: Array) -> Panel:
    limit = np.percentile(np.abs(np.nan_to_num(data)), 99) or 1.0
    return title, values, "RdBu_r", (-limit, limit)


def _grid(
    panels: Sequence[Panel], across: Array, down: Array, names: tuple[str, str], columns: int
) -> tuple[Figure, list[Any]]:
    columns = min(columns, len(panels))
    figure, axes = canvas(-(-len(panels) // columns), columns, 2.7, gap=0.75, right=0.85)
    for k, (panel, (title, values, colours, limits)) in enumerate(zip(axes, panels, strict=False)):
        image(panel, values.T, across, down, colours, limits)
        if k % columns:
            panel.set_yticks([])
        label(panel, title, names[0], "" if k % columns else names[1])
    for panel in axes[len(panels) :]:
        panel.remove()
    return figure, axes[: len(panels)]


def _sections(section: Section, panels: Sequence[Panel], columns: int) -> Figure:
    times = 1000 * section.times
    figure, axes = _grid(panels, section.numbers, times, (section.label, "Time (ms)"), columns)
    for panel in axes:
        if len(section.numbers) < 4:
            panel.set_xticks(section.numbers)
        for name, number in section.wells.items():
            panel.plot([number, number], times[[0, -1]], color="black", lw=0.6)
            panel.text(number, times[0], name, va="top", **_NAME)
    return figure


def plot_sections(section: Section) -> Figure:
    """Each property along a line, after the seismic of the first angle.

    Parameters
    ----------
    section : Section
    """
    first = (
        []
        if section.data is None
        else [_seismic("Seismic, nearest angle", section.data[:, 0], section.data[:, 0])]
    )
    return _sections(section, [*first, *_properties(section.model)], 2)


def plot_uncertainty(section: Section) -> Figure:
    """The standard deviation of each property along a line, as a share of its value.

    Parameters
    ----------
    section : Section
    """
    if section.std is None:
        raise ValueError("This section has no standard deviation to plot.")
    return _sections(section, _spreads(section.std), 3)


def plot_residuals(section: Section) -> Figure:
    """The residual at the nearest and the farthest angle, on the colour scale of the data.

    Parameters
    ----------
    section : Section
    """
    if section.data is None or section.residual is None:
        raise ValueError("This section has no residual to plot.")
    rows = {"nearest": 0, "farthest": -1} if section.data.shape[1] > 1 else {"nearest": 0}
    panels = [
        _seismic(f"Residual, {name} angle", section.residual[:, k], section.data[:, k])
        for name, k in rows.items()
    ]
    return _sections(section, panels, 2)


def plot_maps(maps: Maps) -> Figure:
    """A time slice of each property, and the residual of each whole trace.

    Parameters
    ----------
    maps : Maps
    """
    panels = [
        (title, values[..., 0].T, *style)
        for title, values, *style in _properties(maps.model[..., None])
    ]
    if maps.residual is not None:
        panels.append(("RMS residual over RMS seismic", maps.residual.T, "magma", None))
    figure, axes = _grid(panels, maps.crosslines, maps.inlines, ("Crossline", "Inline"), 3)  # type: ignore[arg-type]
    for panel in axes:
        panel.invert_yaxis()
        for name, (inline, crossline) in maps.wells.items():
            panel.plot(crossline, inline, "o", color="white", mec="black", ms=5)
            panel.text(crossline, inline, name, va="bottom", **_NAME)
    return figure


def plot_crossplot(section: Section, scores: Sequence[WellScore] = ()) -> Figure:
    """Ip against Vp/Vs, for the section and for the measured logs.

    Parameters
    ----------
    section : Section
    scores : sequence of WellScore
        They hold the logs.
    """
    figure, (panel,) = canvas(1, 1, 3.6, right=4.0)
    inverted = logarithms(section.model)
    step = 1 + inverted["ip"].size // 8000
    clouds: list[tuple[Any, ...]] = [
        ("inverted", *(inverted[name].ravel()[::step] for name in ("ip", "vpvs")), FAINT)
    ]
    if scores:
        known = [score.logs[:, score.measured.all(axis=0)] for score in scores]
        logs = logarithms(np.concatenate(known, axis=1))
        clouds.append(("measured logs", logs["ip"], logs["vpvs"], INVERTED))
    for name, impedance, quotient, colour in clouds:
        title, values = in_display_unit("ip", np.exp(impedance))
        panel.plot(values, np.exp(quotient), ".", ms=3, color=colour, alpha=0.6, label=name)
    panel.legend(fontsize=8, loc="upper right")
    label(panel, "Ip against Vp/Vs", title, LABELS["vpvs"])
    return figure
