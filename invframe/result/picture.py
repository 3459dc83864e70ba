"""A result at a glance: its model and its history."""

from __future__ import annotations

from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import require
from invframe.properties import LABELS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A model of more rows than this is drawn as one image.
_MOST_ROWS = 6
# The histories of this many locations are drawn.
_MOST_HISTORIES = 50
# Inches.
_PANEL_WIDTH = 3.2
_PANEL_HEIGHT = 4.5


def draw(result: Any, location: int | tuple[int, ...] | None) -> Figure:
    """What `Result.plot` returns."""
    from matplotlib import pyplot

    place = _place(result.batch, location)
    one_model = result.model.shape[len(result.batch) :]
    model = _by_row(result.model[place], one_model)
    std = None if result.std is None else _by_row(result.std[place], one_model)
    history = result.history[(slice(None), *place)]
    if len(model) == 1 and model.shape[1] > _MOST_ROWS:
        model = model.swapaxes(0, 1)
        std = None
    rows = min(model.shape[1], _MOST_ROWS)

    has_history = len(history) > 1
    panels = rows + 1 if has_history else rows
    figure, (axes,) = pyplot.subplots(
        1,
        panels,
        figsize=(_PANEL_WIDTH * panels, _PANEL_HEIGHT),
        squeeze=False,
        layout="constrained",
    )
    times, time_name = _times(result)
    for row, panel in enumerate(axes[:rows]):
        if len(model) > 1:
            _draw_section(panel, model[:, row], _places(result, len(model)), times)
        else:
            _draw_trace(panel, model[0, row], None if std is None else std[0, row], times)
        panel.set(title=_title(result.rows, row, rows), ylabel=time_name if row == 0 else "")
    if has_history:
        _draw_history(axes[-1], history.reshape(len(history), -1))
    title = result.stop_reason if result.converged else f"Not converged: {result.stop_reason}"
    figure.suptitle(title)
    return figure


def _place(batch: tuple[int, ...], location: int | tuple[int, ...] | None) -> tuple[int, ...]:
    """The index of the chosen location, or by default of the middle line of a cube."""
    if location is None:
        return tuple(size // 2 for size in batch[:-1])
    place = location if isinstance(location, tuple) else (location,)
    inside = all(-size <= index < size for index, size in zip(place, batch, strict=False))
    require(
        inside and len(place) <= len(batch),
        f"location is an index into the locations, whose shape is {batch}. It is {location}.",
    )
    return place


def _by_row(values: Array, one_model: tuple[int, ...]) -> Array:
    """Reshape to ``(location, row, time)``."""
    return values.reshape(-1, prod(one_model[:-1]), prod(one_model[-1:]))


def _times(result: Any) -> tuple[Array, str]:
    samples = result.model.shape[-1]
    axes = () if result.labels is None else (result.labels.model or result.labels.data)
    return _coordinate(result, axes, samples) or (np.arange(samples), "sample")


def _places(result: Any, count: int) -> tuple[Array, str]:
    axes = () if result.labels is None else result.labels.locations
    return _coordinate(result, axes, count) or (np.arange(count), "location")


def _coordinate(result: Any, axes: tuple[str, ...], count: int) -> tuple[Array, str] | None:
    """The numbers along the last of these axes with its name, if the data had them in order."""
    values = result.labels.coords.coords.get(axes[-1]) if axes else None
    if values is None or values.shape != (count,) or values.dtype.kind not in "fi":
        return None
    steps = np.diff(values)
    if not (np.all(steps > 0) or np.all(steps < 0)):
        return None
    return values.to_numpy(), axes[-1]


def _title(names: tuple[str, ...] | None, row: int, rows: int) -> str:
    if names is not None and len(names) == rows:
        return f"ln {LABELS.get(names[row], names[row])}"
    return "model" if rows == 1 else f"row {row}"


def _draw_section(panel: Axes, section: Array, places: tuple[Array, str], times: Array) -> None:
    numbers, name = places
    mesh = panel.pcolormesh(numbers, times, section.T, rasterized=True)
    panel.figure.colorbar(mesh, ax=panel, location="bottom")
    panel.set_xlabel(name)
    panel.locator_params(axis="x", integer=numbers.dtype.kind == "i", nbins=4)
    panel.invert_yaxis()


def _draw_trace(panel: Axes, trace: Array, std: Array | None, times: Array) -> None:
    panel.plot(trace, times)
    if std is not None:
        panel.fill_betweenx(times, trace - std, trace + std, alpha=0.3, linewidth=0)
        panel.set_xlabel("with one standard deviation")
    panel.invert_yaxis()


def _draw_history(panel: Axes, history: Array) -> None:
    iterations = np.arange(1, len(history) + 1)
    panel.plot(iterations, history[:, :_MOST_HISTORIES], color="C0", linewidth=0.8)
    panel.set(title="objective", xlabel="iteration")
    if np.all(history > 0):
        panel.set_yscale("log")
