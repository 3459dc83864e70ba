"""The whole draft, and its file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe._support.errors import InputError, require
from invframe._support.note import doubts_in
from invframe.properties import ELASTIC
from invframe.survey.draft.background import horizon_lines, volume_lines
from invframe.survey.draft.folder import Folder
from invframe.survey.draft.lines import Question, as_text, commented_out, not_used
from invframe.survey.draft.seismic import (
    open_on_trial,
    overburden_velocity,
    propose_window,
    seismic_lines,
)
from invframe.survey.draft.volumes import Volume, choose_seismic
from invframe.survey.draft.well_files import WellFiles, gather_wells
from invframe.survey.draft.wells import DraftedWell, draft_well
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.window import window_sampling

# The most reasons for unreadable files that go into a message.
_REASONS_SHOWN = 3


def draft_project(folder: str | Path) -> tuple[Path, list[str]]:
    """Write a commented ``project.toml`` for the files in a folder.

    Each well, background and horizon is tried on the seismic, and left as a comment if it does not
    fit. So is an angle that the files do not state, which the user must give.

    Parameters
    ----------
    folder : str or Path

    Returns
    -------
    path : Path
        The new file.
    questions : list of str
        What is left to settle.
    """
    folder = Path(folder)
    require(
        folder.is_dir(), f"{folder}: is not a folder. Name the one that holds the SEG-Y and wells."
    )
    target = folder / "project.toml"
    exists = target.exists() or target.is_symlink()
    require(not exists, f"{target}: exists already. Move it away to draft a new one.")
    lines = _draft(Folder.scan(folder))
    _write_new(target, as_text(lines).encode(errors="replace"))
    return target, [str(line) for line in lines if isinstance(line, Question)]


def _write_new(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()
        raise


def _draft(folder: Folder) -> list[str]:
    volumes, unreadable = _volumes(folder)
    reasons = " ".join(unreadable[:_REASONS_SHOWN])
    require(volumes, f"{folder.path}: holds no SEG-Y file that can be read. {reasons}")
    chosen = choose_seismic(volumes)
    require(chosen, f"{folder.path}: its SEG-Y files all look like backgrounds. Add the seismic.")
    seismic = None
    try:
        seismic = open_on_trial(chosen)
        questions = [Question(doubt) for doubt in doubts_in(seismic.notes)]
    except InputError as error:
        questions = [Question(folder.reason(error))]

    files = gather_wells(folder)
    wells = [draft_well(folder, well_files, seismic) for well_files in files]
    lines = ["# Drafted by `invframe init`. Paths are relative to this file.", "", "[seismic]"]
    lines += questions
    overburden = None
    if seismic is not None:
        seismic, window = _with_window(seismic, wells)
        lines.append(window)
        overburden = overburden_velocity(seismic, files) if seismic.by_offset else None
    lines += seismic_lines(folder, chosen, overburden)
    lines += _well_lines(wells)

    models = [volume for volume in volumes if volume.level is not None]
    lines += ["", "[background]", *_background_lines(folder, models, seismic, wells)]
    lines += ["# high_cut_hz = 8", "", "[inversion]", '# method = "bayesian"', ""]
    other_seismic = [
        f"{folder.quoted(volume.path)} is not of the seismic that is used."
        for volume in volumes
        if volume not in chosen and volume not in models
    ]
    left_out = [*unreadable, *other_seismic, *_spare_files(folder, files)]
    return lines + [not_used(reason) for reason in left_out]


def _volumes(folder: Folder) -> tuple[list[Volume], list[str]]:
    """The SEG-Y files that can be read, and why any file cannot."""
    volumes = []
    unreadable = list(folder.unreadable)
    for path in folder.of_kind("segy"):
        try:
            volumes.append(Volume.of(path))
        except InputError as error:
            unreadable.insert(0, folder.reason(error))
    return volumes, unreadable


def _with_window(seismic: Seismic, wells: Sequence[DraftedWell]) -> tuple[Seismic, str]:
    """The seismic in the window that is proposed, and the line that sets it."""
    usable = [well for well in wells if well.placed] or wells
    top, base = propose_window(seismic, [well.loaded.well for well in usable if well.loaded])
    window = (np.ceil(round(1000 * top, 6)), np.floor(round(1000 * base, 6)))
    recorded = (seismic.first_time, seismic.last_time)
    sampling = window_sampling(seismic.sources[0].file, recorded, window)
    line = f"window_ms = [{window[0]:g}, {window[1]:g}]"
    if (top, base) != recorded and any(well.loaded for well in usable):
        line += "   # where the wells have sonic and density"
    return replace(seismic, sampling=sampling), line


def _well_lines(wells: Sequence[DraftedWell]) -> list[str]:
    """The wells' tables. One that would stop the run is commented out, if another will do."""
    any_will_do = any(well.placed for well in wells)
    lines = []
    for well in wells:
        lines += commented_out(well.lines) if any_will_do and not well.placed else well.lines
    return lines


def _background_lines(
    folder: Folder, models: Sequence[Volume], seismic: Seismic | None, wells: Sequence[DraftedWell]
) -> list[str]:
    placed = [well.placed for well in wells if well.placed]
    lines = volume_lines(folder, models, seismic, placed)
    given = [name for name in ELASTIC if any(line.startswith(f"{name} =") for line in lines)]
    lines += horizon_lines(folder, seismic, is_needed=bool(wells) and len(given) < len(ELASTIC))
    if not wells and "vp" not in given:
        lines += [
            Question("Add a well, or set background.vp to a volume or a number."),
            "# vp = 2500",
        ]
    return lines


def _spare_files(folder: Folder, wells: Sequence[WellFiles]) -> list[str]:
    used = {path for well in wells for path in (*well.logs, well.checkshots, well.deviation)}
    return [
        f"{folder.quoted(path)} belongs to no well here, or repeats another file."
        for kind in ("logs", "checkshots", "deviation")
        for path in folder.of_kind(kind)
        if path not in used
    ]
