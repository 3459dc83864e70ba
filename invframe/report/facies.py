"""QC of facies probabilities: a reliability diagram, and the logs by facies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.calibration import WellScore
from invframe.report.canvas import canvas, label, legend
from invframe.report.checks import FaciesFindings
from invframe.report.colours import FAINT, MEASURED, facies_colours
from invframe.report.quantities import display_label, displayed
from invframe.report.volumes import has_crossplot, scatter, with_ip_and_vpvs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# One facies has too few samples for more bins.
_BINS = 5
# The area of the dot of one sample, in square points.
_DOT = 7
_LONGEST_NAME = 28


def facies_figure(facies: FaciesFindings, scores: Sequence[WellScore]) -> Figure:
    """The reliability diagram, and the filtered logs in the colours of their facies."""
    parameters = scores[0].parameters
    is_elastic = has_crossplot(parameters)
    across = "ip" if is_elastic else parameters.names[0]
    figure, (reliability, logs) = canvas(1, 2, height=3.8, gap=1.0, right=1.4)
    colours = dict(zip(facies.names, facies_colours(list(facies.names.values())), strict=True))
    _draw_reliability(reliability, facies, colours)

    scored = [score for score in scores if score.name in facies.scores]
    for code, name in facies.names.items():
        parts = [np.empty((len(scores[0].logs), 0))]
        for score in scored:
            is_this_facies = facies.scores[score.name].logged == code
            is_measured = with_ip_and_vpvs(score) if is_elastic else score.measured_in(across)
            parts.append(score.logs[:, is_this_facies & is_measured])
        values = np.concatenate(parts, axis=1)
        if is_elastic:
            scatter(logs, values, parameters, colours[code], name[:_LONGEST_NAME], alpha=0.9)
        else:
            style = {"color": colours[code], "label": f" {name[:_LONGEST_NAME]}", "lw": 1.5}
            logs.hist(displayed(values, parameters)[across], bins=20, histtype="step", **style)
    legend(logs)
    down = display_label("vpvs", parameters) if is_elastic else "Samples"
    label(logs, "The filtered logs, by facies", display_label(across, parameters), down)
    return figure


def _draw_reliability(panel: Any, facies: FaciesFindings, colours: dict[int, str]) -> None:
    score = facies.score
    assert score is not None
    panel.plot([0, 1], [0, 1], "--", color=FAINT, lw=1)
    names: list[tuple[int | None, str]] = [*facies.names.items(), (None, "all")]
    for code, name in names:
        stated, observed, counts = score.reliability(code, _BINS)
        colour = MEASURED if code is None else colours[code]
        style = {"edgecolors": colour, "facecolors": "none" if code is None else colour}
        panel.scatter(stated, observed, s=_DOT * np.sqrt(counts), alpha=0.8, **style)
        panel.scatter([], [], s=30, label=f" {name[:_LONGEST_NAME]}", **style)
    panel.set(xlim=(-0.06, 1.06), ylim=(-0.06, 1.06))
    legend(panel, "upper left")
    label(panel, "Reliability", "Stated probability", "How often it was true")
