"""An objective on the plane through three models (Ryzhikov et al., Figures 6 and 7)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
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
        How far the plot reaches beyond the models, as a fraction of their range.
    axes : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    """
    corners = np.array(models, dtype=float)
    require(len(corners) == 3, "A plane needs three models.")
    basis, places = _plane_through(corners)
    across, down = (_reaching_beyond(coordinates, margin, points) for coordinates in places)
    steps = np.stack(np.meshgrid(across, down), axis=-1) @ basis.T
    plane = corners[0] + steps.reshape(points, points, *corners.shape[1:])
    values = _values_on(plane, objective)

    panel = axes
    if panel is None:
        _, (panel,) = canvas(1, 1, height=4.5, right=4.0)
    contours = panel.contourf(across, down, values, levels=24, cmap="viridis_r")
    panel.figure.colorbar(contours, ax=panel)
    for name, place in zip(names, places.T, strict=True):
        panel.plot(*place, "o", color="white", mec="black")
        panel.text(*place, f"  {name}", parse_math=False)
    label(panel, "Objective", "Distance in the model's unit")
    return panel.figure


def _plane_through(corners: Array) -> tuple[Array, Array]:
    """Two orthonormal directions, and the corners' places along them, shape ``(2, 3)``."""
    basis, places = np.linalg.qr((corners[1:] - corners[0]).reshape(2, -1).T)
    is_a_plane = places.shape == (2, 2) and abs(places[1, 1]) > 1e-9 * abs(places[0, 0]) > 0
    require(is_a_plane, "The three models lie on one line.")
    return basis, np.column_stack([np.zeros(2), places])


def _reaching_beyond(places: Array, margin: float, points: int) -> Array:
    reach = margin * np.ptp(places)
    return np.linspace(places.min() - reach, places.max() + reach, points)


def _values_on(plane: Array, objective: Problem | Callable[[Array], float]) -> Array:
    """The objective at each model of the plane, and NaN beyond a problem's bounds."""
    if not isinstance(objective, Problem):
        return np.array([[objective(model) for model in row] for row in plane])
    inside = objective.clip(plane[:, :, None])
    values = np.array([objective.value(row)[:, 0] for row in inside])
    is_outside = (inside[:, :, 0] != plane).reshape(*values.shape, -1).any(axis=-1)
    return np.where(is_outside, np.nan, values)
