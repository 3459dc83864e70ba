"""One project's calibration, to be checked and edited before anything is inverted."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from invframe._support.errors import require
from invframe.methods.method import Function
from invframe.report.verdict import verdict_on_ties
from invframe.survey.assessment.findings import corrected, in_order
from invframe.survey.assessment.summary import summarise_calibration
from invframe.survey.assessment.ties import corrections_of, tie_views
from invframe.survey.execution.announcement import announce_code
from invframe.survey.execution.fingerprint import InputWatch, Provenance
from invframe.survey.execution.folder import CHECKPOINT, FORMAT_VERSION, TIE, check_kind, locked
from invframe.survey.execution.ownership import REPORT, Origin, origin_of, stored_summary
from invframe.survey.execution.progress import Observer
from invframe.survey.execution.publication import check_nothing_is_lost, publish
from invframe.survey.exports.calibration import CalibrationFiles
from invframe.survey.inputs.opened import naming_doubts
from invframe.survey.project import Project, Recipe, load_project
from invframe.survey.project.loading import title_of
from invframe.survey.survey import Survey


def tie_project(
    path: str | Path,
    method: str | Function | None = None,
    output: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    observer: Observer | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Calibrate a project, and write a report, the wavelets and each well's corrected times.

    A project file among them names the others, and gives the same calibration.

    Parameters
    ----------
    path : str or Path
        The project file.
    method : str or function, optional
        Replaces the project's method, and decides how the seismic is conditioned.
    output : str or Path, optional
        The folder. By default it is ``tie`` beside the project file, or ``tie-2`` and so on if
        files in there have been edited or are inputs.
    settings : mapping, optional
        Project keys to set, as for `load_project`.
    observer : Observer, optional
    overwrite : bool
        Whether files may be replaced that invframe did not write, or that have been edited.

    Returns
    -------
    dict
        What is written to summary.json, and the ``folder``.
    """
    from invframe.report import render_tie_report

    observer = observer or Observer()
    project = load_project(path, settings)
    require(project.wells, f"{path}: has no well to tie. Add [[wells]].")
    announce_code(project, observer, with_its_method=method is None)
    recipe = Recipe.of(project, method)
    require(recipe.traits.calibrated, f"Method {recipe.name} uses no wells. Choose another.")
    folder = Path(output).absolute() if output else _default_folder(Path(path), project)
    check_kind(folder, TIE)
    watch = InputWatch(project.files())
    provenance = Provenance.of(project, recipe)

    with threadpool_limits(1):
        survey = Survey.for_method(project, recipe.traits)
        with naming_doubts(survey.inputs.notes):
            calibration = survey.calibrate()
        warnings = in_order([*survey.warnings, *calibration.warnings])
        summary = {
            "format_version": FORMAT_VERSION,
            "method": recipe.name,
            "kind": TIE,
            "verdict": verdict_on_ties(calibration),
            "warnings": [str(note) for note in warnings],
            **summarise_calibration(survey, calibration),
            **asdict(provenance),
        }
        title = title_of(project, path)
        texts = CalibrationFiles(survey, calibration, folder, title).texts
        texts[REPORT] = render_tie_report(
            calibration,
            summary,
            title,
            ties=tie_views(survey, calibration),
            corrections=corrections_of(survey),
            notes=corrected(survey, calibration),
            data=survey.conditioned.sample,
        )

    with locked(folder, overwrite):
        check_kind(folder, TIE)
        check_nothing_is_lost(folder, list(texts), [Path(path), *project.files()], overwrite)
        watch.check()
        shutil.rmtree(folder / CHECKPOINT, ignore_errors=True)
        publication = publish(folder, summary, volumes={}, texts=texts, overwrite=overwrite)
    publication.tell(observer)
    return {**publication.summary, "folder": str(folder)}


def _default_folder(path: Path, project: Project) -> Path:
    inputs = {file.resolve().parent for file in project.files()}
    names = ("tie" if number == 1 else f"tie-{number}" for number in count(1))
    folders = (path.absolute().parent / name for name in names)
    return next(folder for folder in folders if folder.resolve() not in inputs and _is_free(folder))


def _is_free(folder: Path) -> bool:
    """Whether a folder is new, empty, or holds an earlier tie that is unchanged."""
    if not folder.is_dir():
        return not folder.exists() and not folder.is_symlink()
    summary = stored_summary(folder)
    if summary is None:
        return not any(folder.glob("[!.]*"))
    origins = {origin_of(folder / name, summary) for name in summary["files"]}
    return summary.get("kind") == TIE and origins <= {Origin.LISTED, Origin.ABSENT}
