"""The report: one HTML file that needs no other."""

from __future__ import annotations

import base64
import io
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from importlib.resources import files
from multiprocessing import current_process, get_context
from typing import TYPE_CHECKING, Any

from invframe.report.findings import Findings
from invframe.report.verdict import NAMES
from invframe.report.volumes import (
    plot_crossplot,
    plot_maps,
    plot_residuals,
    plot_sections,
    plot_uncertainty,
)
from invframe.report.wells import plot_logs, plot_tie, plot_wavelets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Wells beyond this many are in the table, but have no plots.
_MOST_WELLS = 12


def render_report(findings: Findings, summary: Mapping[str, Any], title: str) -> str:
    """The page's text. Names and paths are escaped, so they stay text.

    Parameters
    ----------
    findings : Findings
    summary : mapping
        As in summary.json.
    title : str
    """
    from jinja2 import Environment

    known, section = findings.calibration, findings.section
    blind = {score.name: score for score in findings.blind}
    wells = findings.scores[:_MOST_WELLS]
    plots: dict[str, Any] = {
        "sections": partial(plot_sections, section),
        "maps": findings.maps and partial(plot_maps, findings.maps),
        **{
            f"logs {k}": partial(plot_logs, score, blind.get(score.name))
            for k, score in enumerate(wells)
        },
        "uncertainty": section.std is not None and partial(plot_uncertainty, section),
        "ties": known.ties
        and partial(plot_tie, known, *(*known.ties, *known.left_out)[:_MOST_WELLS]),
        "wavelets": partial(plot_wavelets, known, section.data),
        "residuals": section.residual is not None and partial(plot_residuals, section),
        "crossplot": section.model.shape[1] > 1
        and partial(plot_crossplot, section, findings.scores),
    }
    pictures: dict[str, Any] = _pictures({name: plot for name, plot in plots.items() if plot})
    pictures["logs"] = {score.name: pictures[f"logs {k}"] for k, score in enumerate(wells)}
    source = files("invframe.report").joinpath("page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    settings = dict(_flattened(summary["settings"]))
    return template.render(
        title=title,
        findings=findings,
        summary=summary,
        pictures=pictures,
        settings=settings,
        names=NAMES,
    )


def _pictures(plots: Mapping[str, Callable[[], Figure]]) -> dict[str, str]:
    """Draw the plots, half of them in a forked process where that is safe.

    Matplotlib holds the interpreter's lock, and drawing is most of a small run.
    """
    import matplotlib.figure  # noqa: F401 (imported once, before the fork)

    def draw(names: Iterable[str]) -> dict[str, str]:
        return {name: _picture(plots[name]()) for name in names}

    if sys.platform != "linux" or threading.active_count() > 1 or current_process().daemon:
        return draw(plots)
    context = get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def help_out() -> None:
        receiver.close()  # so that it ends if the parent dies
        with suppress(BaseException):  # the parent draws what is missing, and reports any fault
            sender.send(draw(list(plots)[1::2]))

    helper = context.Process(target=help_out, daemon=True)
    with warnings.catch_warnings():  # BLAS's idle threads are safe to fork
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
        helper.start()
    sender.close()
    drawn = draw(list(plots)[::2])
    with suppress(EOFError), receiver:
        drawn |= receiver.recv()
    helper.join()
    return drawn | draw(name for name in plots if name not in drawn)


def _picture(figure: Figure) -> str:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    surface, buffer = FigureCanvasAgg(figure), io.BytesIO()
    with warnings.catch_warnings():  # a name in another script is still whole in the page's text
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        surface.draw()
    pixels = Image.frombuffer("RGBA", surface.get_width_height(), bytes(surface.buffer_rgba()))
    pixels.convert("RGB").save(buffer, "PNG", compress_level=1)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Settings under their dotted keys, less those that are not set."""
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}".lstrip("."))
    elif value is not None and value != []:
        yield key, value
