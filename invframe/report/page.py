"""The reports of a run and of a tie. Each is one HTML file that needs no other."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from invframe._support.arrays import Array
from invframe._support.note import Note
from invframe.calibration import Calibration, WellScore
from invframe.report.checks import Corrections, TieView
from invframe.report.colours import facies_colours
from invframe.report.corrections import gains_figure, shifts_figure
from invframe.report.facies import facies_figure
from invframe.report.findings import Findings, Section
from invframe.report.gather import plot_gather
from invframe.report.layers import map_layers, scales_of, section_layers
from invframe.report.pictures import drawn, figure_address
from invframe.report.quantities import short_name, words_for
from invframe.report.tie import tie_figure, views_of
from invframe.report.viewer import Viewer
from invframe.report.volumes import has_crossplot, plot_crossplot
from invframe.report.wavelets import plot_wavelets
from invframe.report.wells import logs_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plots = dict[str, Callable[[], "Figure"]]

#: Wells beyond this number are in the tables, but have no pictures.
MOST_WELLS = 50
# The bytes for all figures. With those of the viewers, and as text, they stay under 15 MB.
_FIGURE_BYTES = 5_200_000
# The relative RMS residual from which the report warns.
_LARGE_RESIDUAL = 0.5
# A wavelet within this many degrees counts as zero-phase.
_NEARLY_ZERO_PHASE = 20


def render_report(findings: Findings, summary: Mapping[str, Any], title: str) -> str:
    """The page of a run. Names and paths are escaped, so they stay text.

    Parameters
    ----------
    findings : Findings
    summary : mapping
        As in summary.json.
    title : str
    """
    calibration = findings.calibration
    ties = _shown(findings.ties, calibration)
    plots = _of_the_calibration(calibration, ties, findings.corrections, findings.section.data)
    plots |= _of_the_result(findings)
    facies = findings.facies
    parameters = findings.section.parameters
    return _page(
        "run.html",
        summary,
        plots,
        title=title,
        findings=findings,
        ties=ties,
        warnings=[*summary["warnings"], *_on_the_residual(findings)],
        notes=[*_on_the_phase(summary), *findings.notes],
        scored=_scored(findings),
        spreads=_std_percentiles(findings.section),
        names=words_for(parameters),
        headings={name: short_name(name, parameters) for name in words_for(parameters)},
        relative=[name for name in parameters.quantities if parameters.is_logarithm(name)],
        make_viewers=partial(_viewers, findings),
        colours=facies_colours(list(facies.names.values())) if facies else [],
    )


def render_tie_report(
    calibration: Calibration,
    summary: Mapping[str, Any],
    title: str,
    *,
    ties: Sequence[TieView] = (),
    corrections: Corrections | None = None,
    notes: Sequence[Note] = (),
    data: Array | None = None,
) -> str:
    """The page of the well ties alone, which needs no inversion.

    Parameters
    ----------
    calibration : Calibration
    summary : mapping
        As in the summary.json of a tie.
    title : str
    ties, corrections, notes
        As for `Findings`.
    data : array, shape (trace, angle, time), optional
        A sample of the seismic, for its spectrum.
    """
    shown = _shown(ties, calibration)
    plots = _of_the_calibration(calibration, shown, corrections, data)
    return _page(
        "tie.html",
        summary,
        plots,
        title=title,
        ties=shown,
        warnings=summary["warnings"],
        notes=[*_on_the_phase(summary), *notes],
    )


def _shown(ties: Sequence[TieView], calibration: Calibration) -> Sequence[TieView]:
    if not ties:
        ties = views_of(calibration, (*calibration.ties, *calibration.left_out))
    return ties[:MOST_WELLS]


def _of_the_calibration(
    calibration: Calibration,
    ties: Sequence[TieView],
    corrections: Corrections | None,
    data: Array | None,
) -> Plots:
    plots: Plots = {f"tie {place}": partial(tie_figure, view) for place, view in enumerate(ties)}
    plots["wavelets"] = partial(plot_wavelets, calibration, data)
    if corrections is not None and corrections.shifts is not None:
        plots["shifts"] = partial(shifts_figure, corrections)
    if corrections is not None and corrections.gains is not None:
        plots["gains"] = partial(gains_figure, corrections)
    return plots


def _of_the_result(findings: Findings) -> Plots:
    section = findings.section
    facies = findings.facies
    blind = {score.name: score for score in findings.blind}
    calibration = findings.calibration
    ties = (*calibration.ties, *calibration.left_out)
    tops = {tie.site.well.name: tie.site.well.tops for tie in ties}
    plots: Plots = {}
    for place, score in enumerate(_scored(findings)):
        plots[f"logs {place}"] = partial(
            logs_figure, score, blind.get(score.name), tops.get(score.name, {}), facies
        )
    if _is_one_gather(findings):
        plots["gather"] = partial(plot_gather, section)
    if has_crossplot(section.parameters):
        plots["crossplot"] = partial(plot_crossplot, section, findings.scores)
    if facies is not None and facies.score is not None:
        plots["facies"] = partial(facies_figure, facies, findings.scores)
    return plots


def _scored(findings: Findings) -> list[WellScore]:
    return [*findings.scores, *findings.left_out][:MOST_WELLS]


def _on_the_residual(findings: Findings) -> list[str]:
    """A warning about a large residual. Noise can be the whole cause, so it lowers no rating."""
    section = findings.section
    if findings.residual < _LARGE_RESIDUAL or section.residual is None:
        return []
    worst = section.times[np.nansum(section.residual**2, axis=(0, 1)).argmax()]
    return [
        f"The result leaves {findings.residual:.0%} of the seismic's amplitude unexplained, "
        f"most of all near {1000 * worst:.0f} ms. Look for events in the residual."
    ]


def _on_the_phase(summary: Mapping[str, Any]) -> list[str]:
    phase = summary["phase_degrees"]
    if summary["wavelet_source"] != "wells" or abs(phase) < _NEARLY_ZERO_PHASE:
        return []
    text = f"The wells give the wavelets a phase of {phase:.0f}°, which the inversion takes out."
    if abs(phase) > 180 - _NEARLY_ZERO_PHASE:
        text += " That is reversed polarity."
    return [text]


def _std_percentiles(section: Section) -> dict[str, Array]:
    """The 10th, 50th and 90th percentiles of each logarithm's standard deviation."""
    deviations = section.parameters.deviations(section.std, section.derived_std)
    return {name: np.nanpercentile(std, [10, 50, 90]).tolist() for name, std in deviations.items()}


def _is_one_gather(findings: Findings) -> bool:
    section = findings.section
    return len(section.numbers) == 1 and section.data is not None and section.residual is not None


def _viewers(findings: Findings) -> dict[str, Viewer]:
    """The viewers of sections and of maps, with common colour scales."""
    if _is_one_gather(findings):
        return {}
    names = findings.facies.names if findings.facies else {}
    sections = {
        line: section_layers(line, names) for line in (findings.section, *findings.sections)
    }
    slices = {}
    if findings.maps is not None:
        slices = {maps: map_layers(maps, names) for maps in (*findings.slices, findings.maps)}
    all_layers = [layer for layers in (*sections.values(), *slices.values()) for layer in layers]
    scales = scales_of(all_layers, names)
    viewers = {"sections": Viewer.of_sections(sections, scales)}
    if findings.maps is not None:
        viewers["maps"] = Viewer.of_maps(slices, scales, first=findings.maps)
    return viewers


def _page(
    template: str,
    summary: Mapping[str, Any],
    plots: Plots,
    make_viewers: Callable[[], dict[str, Viewer]] = dict,
    **content: Any,
) -> str:
    from jinja2 import Environment, PackageLoader

    allowance = _FIGURE_BYTES // len(plots)
    drawings = {name: partial(figure_address, plot, allowance) for name, plot in plots.items()}
    environment = Environment(
        loader=PackageLoader("invframe.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number

    def the_rest() -> tuple[Any, dict[str, Viewer]]:
        # The templates that it includes are compiled too, while the figures are being drawn.
        templates = {name: environment.get_template(name) for name in environment.list_templates()}
        return templates[template], make_viewers()

    pictures, (page, viewers) = drawn(drawings, meanwhile=the_rest)
    return page.render(
        summary=summary,
        pictures=pictures,
        viewers=viewers,
        settings=dict(_flattened(summary["settings"])),
        **content,
    )


def _number(value: Any, style: str) -> str:
    """A formatted number, or a dash if there is none."""
    return format(value, style) if isinstance(value, int | float) else "–"


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Settings under their dotted keys, less those that are not set."""
    if isinstance(value, list) and value and isinstance(value[0], Mapping):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}".lstrip("."))
    elif value is not None and value != []:
        yield key, value
