"""Figures at the wells: the ties, and the result beside the logs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe.calibration import Calibration, Tie
from invframe.calibration.score import WellScore
from invframe.report import canvas
from invframe.report.canvas import label
from invframe.report.checks import FaciesFindings
from invframe.report.colours import BLIND, FAINT, MEASURED, MODELLED, Scale, facies_colours
from invframe.report.gather import draw_band
from invframe.report.layers import places_of
from invframe.report.quantities import display_label, displayed, interval_of
from invframe.report.tie import draw_tie, height_of, views_of
from invframe.report.wavelets import plot_wavelets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Programs for release 1.0 may import plot_wavelets from here.
__all__ = ["plot_logs", "plot_tie", "plot_wavelets"]

# The height (inches) of a well's title.
_TITLE = 0.35
# Seconds that are shown beyond the logs.
_MARGIN = 0.05
# The widths of the logged facies and of their probabilities, where a property has 1.
_FACIES_WIDTHS = (0.25, 0.7)


def plot_tie(calibration: Calibration, *ties: Tie) -> Figure:
    """Each well's logs, synthetic, seismic, shifts and correlation, one well below another.

    Parameters
    ----------
    calibration : Calibration
    *ties : Tie
        By default the ties of all wells.
    """
    views = views_of(calibration, ties or calibration.ties)
    require(views, "This calibration has no tie to plot.")
    heights = [height_of(view) + _TITLE for view in views]
    figure = canvas.new_figure(sum(heights))
    parts = figure.subfigures(len(views), height_ratios=heights, squeeze=False)[:, 0]
    for part, view in zip(parts, views, strict=True):
        tie = view.tie
        fate = f"shift {1000 * tie.shift:+z.1f} ms" if view.is_used else "left out"
        title = f"{tie.site.well.name}: tie {tie.checked.correlation:z.2f}, {fate}"
        part.suptitle(title, fontsize=11, parse_math=False)
        draw_tie(part, view)
    return figure


def plot_logs(score: WellScore, blind: WellScore | None = None) -> Figure:
    """Inverted and measured logs, with the low-frequency model, 80% interval and blind result.

    Parameters
    ----------
    score : WellScore
    blind : WellScore, optional
        The result with this well left out.
    """
    return logs_figure(score, blind, tops={}, facies=None)


def logs_figure(
    score: WellScore,
    blind: WellScore | None,
    tops: Mapping[str, float],
    facies: FaciesFindings | None,
) -> Figure:
    """The figure of `plot_logs`, with the well's tops (s), and its facies if they were scored."""
    names = score.parameters.quantities
    has_facies = facies is not None and score.name in facies.scores
    widths = [1.0] * len(names)
    if has_facies:
        widths += _FACIES_WIDTHS
    right = canvas.TOPS_WIDTH if tops else 0.2
    if len(names) == 1:
        right = canvas.WIDTH * 0.4
    shown = _about_the_logs(score)
    height = canvas.height_for(np.ptp(score.times[shown]))
    figure = canvas.new_figure(height + canvas.ABOVE + canvas.BELOW)
    panels = canvas.row_of_panels(figure, widths, height=height, right=right, gap=0.35)
    for panel, name in zip(panels, names, strict=False):
        _draw_property(panel, name, score, blind, shown)
    if facies is not None and has_facies:
        _draw_facies(panels[-2:], score, facies)
    panels[0].set_ylabel("Time (ms)")
    times = 1000 * score.times[shown]
    canvas.share_time(panels, top=times[0], base=times[-1])
    canvas.mark_tops(panels, tops)
    return figure


def _about_the_logs(score: WellScore) -> Array:
    logged = score.times[score.measured.any(axis=0)]
    if not len(logged):
        return np.ones(len(score.times), bool)
    return (score.times > logged[0] - _MARGIN) & (score.times < logged[-1] + _MARGIN)


def _draw_property(
    panel: Any, name: str, score: WellScore, blind: WellScore | None, shown: Array
) -> None:
    times = 1000 * score.times[shown]

    parameters = score.parameters

    def curve(model: Array) -> Array:
        return displayed(model, parameters)[name][shown]

    def interval(of: WellScore) -> tuple[Array, Array]:
        return interval_of(name, of.model[:, shown], of.deviations[name][shown], parameters)

    if name in score.deviations:
        draw_band(panel, interval(score), times)
    panel.plot(curve(score.background), times, "--", color=FAINT, lw=1)
    if blind is not None and not np.allclose(blind.background, score.background):
        panel.plot(curve(blind.background), times, "--", color=BLIND, lw=0.8, alpha=0.7)
    if blind is not None and name in blind.deviations:
        draw_band(panel, interval(blind), times, BLIND)
    measured = np.where(score.measured_in(name)[shown], curve(score.logs), np.nan)
    panel.plot(measured, times, color=MEASURED, lw=1.1)
    if blind is not None:
        panel.plot(curve(blind.model), times, color=BLIND, lw=0.9)
    panel.plot(curve(score.model), times, color=MODELLED, lw=1)
    panel.locator_params(axis="x", nbins=4)

    errors = []
    for word, result in (("error", score), ("blind", blind)):
        if result is not None and name in result.errors:
            errors.append(f"{word} {result.errors[name]:.2f}")
    label(panel, display_label(name, parameters), ", ".join(errors) or "not measured")


def _draw_facies(panels: list[Any], score: WellScore, facies: FaciesFindings) -> None:
    logged, stated = panels
    facies_score = facies.scores[score.name]
    names = list(facies.names.values())
    times = 1000 * score.times
    places = places_of(facies_score.logged, facies.names)
    canvas.image(logged, places[None], np.zeros(1), times, Scale.of_facies(names))
    logged.set_xticks([])
    label(logged, "Facies", "log")
    edges = np.cumsum([np.zeros(len(times)), *facies_score.probabilities], axis=0)
    for left, right, colour in zip(edges, edges[1:], facies_colours(names), strict=False):
        stated.fill_betweenx(times, left, right, color=colour, lw=0)
    stated.set(xlim=(0, 1), xticks=[0, 0.5, 1])
    label(stated, "Probability", "blind" if facies.are_blind else "not blind")
