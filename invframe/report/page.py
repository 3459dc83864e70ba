"""The report: one HTML file that needs no other."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from invframe.report.findings import Findings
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
    """The page's text. Names and paths are escaped, so they stay text."""
    from jinja2 import Environment

    known, section = findings.calibration, findings.section
    blind = {score.name: score for score in findings.blind}
    pictures = {
        "ties": known.ties and _picture(plot_tie(known, *known.ties[:_MOST_WELLS])),
        "wavelets": _picture(plot_wavelets(known, section.data)),
        "logs": {
            s.name: _picture(plot_logs(s, blind.get(s.name))) for s in findings.scores[:_MOST_WELLS]
        },
        "sections": _picture(plot_sections(section)),
        "maps": findings.maps and _picture(plot_maps(findings.maps)),
        "uncertainty": section.std is not None and _picture(plot_uncertainty(section)),
        "residuals": section.residual is not None and _picture(plot_residuals(section)),
        "crossplot": section.model.shape[1] > 1
        and _picture(plot_crossplot(section, findings.scores)),
    }
    source = files("invframe.report").joinpath("page.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    settings = dict(_flattened(summary["settings"]))
    return template.render(
        title=title, findings=findings, summary=summary, pictures=pictures, settings=settings
    )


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
