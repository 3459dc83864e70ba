"""An objective on the plane through three models (Ryzhikov et al., Figures 6 and 7)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.problem import Problem
from invframe.report.canvas import canvas, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_objective_plane(
    objective: Problem | Callable[[Array], float],
    models: Sequence[Array],
    names: Sequence[str] = ("A", "B", "C"),
    *,
    points: int = 61,
    margin: float = 0.4,
    axes: Any = None,
) -> Figure:
    """Contour an objective on the plane through three models, which are marked.

    Parameters
    ----------
    objective : Problem or function
        ``Inversion.problem(data)`` of one location, or a function of one model.
    models : three arrays
    names : three str
    points : int
        Evaluations along each side.
    margin : float
        How far the plot reaches beyond the models, as a share of their spread.
    axes : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    """
    corners = np.array(models, dtype=float)
    require(len(corners) == 3, "A plane needs three models.")
    basis, places = np.linalg.qr((corners[1:] - corners[0]).reshape(2, -1).T)
    require(
        places.shape == (2, 2) and abs(places[1, 1]) > 1e-9 * abs(places[0, 0]) > 0,
        "The three models lie on one line.",
    )
    places = np.c_[np.zeros(2), places]
    x, y = (
        np.linspace(row.min() - margin * np.ptp(row), row.max() + margin * np.ptp(row), points)
        for row in places
    )
    plane = corners[0] + (np.stack(np.meshgrid(x, y), axis=-1) @ basis.T).reshape(
        points, points, *corners.shape[1:]
    )
    if isinstance(objective, Problem):
        inside = objective.clip(plane[:, :, None])
        values = np.array([objective.value(row)[:, 0] for row in inside])
        values[(inside[:, :, 0] != plane).reshape(points, points, -1).any(axis=-1)] = np.nan
    else:
        values = np.array([[objective(model) for model in row] for row in plane])
    panel = axes or canvas(1, 1, 4.5, right=4.0)[1][0]
    panel.figure.colorbar(panel.contourf(x, y, values, 24, cmap="viridis_r"), ax=panel)
    for name, place in zip(names, places.T, strict=True):
        panel.plot(*place, "o", color="white", mec="black")
        panel.text(*place, f"  {name}", parse_math=False)
    label(panel, "Objective", "Distance in the model's unit")
    return panel.figure
