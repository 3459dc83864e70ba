"""Figures of the volumes: sections, maps, uncertainty, residuals and a crossplot."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe.calibration.score import WellScore
from invframe.report.canvas import canvas, colour_bar, image, label, legend
from invframe.report.colours import MEASURED, MODELLED, Scale
from invframe.report.findings import Maps, Section
from invframe.report.layers import (
    ANOMALY,
    RESIDUAL,
    RESULT,
    SEISMIC,
    UNCERTAINTY,
    Layer,
    map_layers,
    scales_of,
    section_layers,
)
from invframe.report.quantities import display_label, displayed
from invframe.seismic.parameters import Parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WELL_NAME_STYLE = {
    "fontsize": 8,
    "parse_math": False,
    "bbox": {"fc": "white", "alpha": 0.7, "lw": 0, "pad": 1},
}
# The most points of a section in a crossplot.
_MOST_POINTS = 6000


def plot_sections(section: Section) -> Figure:
    """Each property along a line, after the seismic of the first angle.

    Parameters
    ----------
    section : Section
    """
    layers = section_layers(section, facies={})
    return _sections(section, [*_in_group(layers, SEISMIC)[:1], *_in_group(layers, RESULT)])


def plot_uncertainty(section: Section) -> Figure:
    """The standard deviation of each property along a line, relative to its value.

    Parameters
    ----------
    section : Section
    """
    require(section.std is not None, "This section has no standard deviation to plot.")
    return _sections(section, _in_group(section_layers(section, facies={}), UNCERTAINTY))


def plot_residuals(section: Section) -> Figure:
    """The residual at the nearest and the farthest angle, on the colour scale of the data.

    Parameters
    ----------
    section : Section
    """
    if section.data is None or section.residual is None:
        raise InputError("This section has no residual to plot.")
    nearest, *others = _in_group(section_layers(section, facies={}), RESIDUAL)
    return _sections(section, [nearest, *others[-1:]])


def plot_maps(maps: Maps) -> Figure:
    """A slice of each property, and the residual of each whole trace.

    Parameters
    ----------
    maps : Maps
    """
    layers = [layer for layer in map_layers(maps, facies={}) if layer.group != ANOMALY]
    axes = {"Crossline": maps.crosslines, "Inline": maps.inlines}
    figure, panels = _grid(layers, scales_of(layers, facies={}), axes, columns=3)
    for panel in panels:
        panel.invert_yaxis()
        panel.autoscale(False)
        for name, (inline, crossline) in maps.wells.items():
            panel.plot(crossline, inline, "o", color="white", mec="black", ms=5)
            panel.text(crossline, inline, name, va="bottom", clip_on=True, **_WELL_NAME_STYLE)
    return figure


def plot_crossplot(section: Section, scores: Sequence[WellScore] = ()) -> Figure:
    """Ip against Vp/Vs, for the section and for the measured logs.

    Parameters
    ----------
    section : Section
    scores : sequence of WellScore
        The wells' scores, which hold the logs.
    """
    parameters = section.parameters
    require(has_crossplot(parameters), "A single stack gives no Vp/Vs to plot.")
    figure, (panel,) = canvas(1, 1, height=3.6, right=6.0)
    inverted = np.concatenate(list(section.model), axis=1)
    scatter(
        panel,
        inverted,
        parameters,
        MODELLED,
        "inverted",
        alpha=0.3 if len(section.model) > 1 else 0.9,
    )
    if scores:
        measured = [score.logs[:, with_ip_and_vpvs(score)] for score in scores]
        scatter(panel, np.concatenate(measured, axis=1), parameters, MEASURED, "measured logs")
    legend(panel)
    label(
        panel,
        "Ip against Vp/Vs",
        display_label("ip", parameters),
        display_label("vpvs", parameters),
    )
    return figure


def has_crossplot(parameters: Parameters) -> bool:
    """Whether a model gives both Ip and Vp/Vs."""
    return {"ip", "vpvs"} <= set(parameters.quantities)


def with_ip_and_vpvs(score: WellScore) -> Array:
    """The samples at which a well measures both Ip and Vp/Vs."""
    return score.measured_in("ip") & score.measured_in("vpvs")


def scatter(
    panel: Any, model: Array, parameters: Parameters, colour: str, name: str, alpha: float = 0.7
) -> None:
    """Ip against Vp/Vs for logarithms of shape ``(property, sample)``."""
    values = displayed(model[:, :: 1 + model.shape[1] // _MOST_POINTS], parameters)
    panel.plot(values["ip"], values["vpvs"], ".", ms=5, mew=0, color=colour, alpha=alpha)
    panel.plot([], [], "o", ms=5, color=colour, label=f" {name}")


def _in_group(layers: Sequence[Layer], group: str) -> list[Layer]:
    return [layer for layer in layers if layer.group == group]


def _sections(section: Section, layers: Sequence[Layer]) -> Figure:
    times = 1000 * section.times
    scales = scales_of(section_layers(section, facies={}), facies={})
    axes = {section.label: section.numbers, "Time (ms)": times}
    figure, panels = _grid(layers, scales, axes, columns=2)
    for panel in panels:
        panel.autoscale(False)
        for horizon in section.horizons.values():
            panel.plot(section.numbers, 1000 * horizon, color=MEASURED, lw=0.6)
        for name, number in section.wells.items():
            panel.axvline(number, color=MEASURED, lw=0.6)
            panel.text(number, times[0], name, va="top", clip_on=True, **_WELL_NAME_STYLE)
    return figure


def _grid(
    layers: Sequence[Layer], scales: dict[str, Scale], axes: dict[str, Array], columns: int
) -> tuple[Figure, list[Any]]:
    """A grid of images. `axes` has the name and values of the axis across, and then down."""
    columns = min(columns, len(layers))
    figure, panels = canvas(ceil(len(layers) / columns), columns, height=2.7, gap=0.9, right=0.9)
    (across_name, across), (down_name, down) = axes.items()
    for place, (panel, layer) in enumerate(zip(panels, layers, strict=False)):
        scale = scales[layer.quantity]
        image(panel, layer.values, across, down, scale)
        colour_bar(panel, scale)
        title = layer.title if layer.quantity.startswith("amplitude") else scale.label
        is_first = place % columns == 0
        label(panel, title, across_name, down_name if is_first else "")
        if not is_first:
            panel.set_yticks([])
    for panel in panels[len(layers) :]:
        panel.remove()
    return figure, panels[: len(layers)]
