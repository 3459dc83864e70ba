"""The background's table in the draft: only what opens on this seismic, and raises no doubt."""

from collections.abc import Sequence
from pathlib import Path

from invframe._support.errors import InputError
from invframe._support.note import doubts_in, of_severity
from invframe.seismic.parameters import Parameters
from invframe.survey.draft.folder import Folder
from invframe.survey.draft.lines import comment, not_used
from invframe.survey.draft.names import has_word
from invframe.survey.draft.volumes import Volume
from invframe.survey.inputs.background import GivenBackground
from invframe.survey.inputs.clashes import background_clashes
from invframe.survey.inputs.horizons import open_horizons
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.wells import PlacedWell
from invframe.survey.project.keys import BackgroundKeys
from invframe.survey.project.segy_keys import HeaderBytes

_NO_HORIZON_IN_TIME = (
    "faults?|sticks?|polygons?|amp|amplitude|rms|attribute|"
    "depth|tvd|tvdss|thickness|isochron|isopach"
)


def volume_lines(
    folder: Folder, models: Sequence[Volume], seismic: Seismic | None, wells: Sequence[PlacedWell]
) -> list[str]:
    """A key for each property that has a volume, and a comment on each other model."""
    lines = []
    taken = set()
    for volume in models:
        name = volume.property_name()
        file = folder.quoted(volume.path)
        if name is None or name in taken:
            reason = f"{file} is a model, but no further background of Vp, Vs or density."
            lines.append(not_used(reason))
        elif fault := seismic and _fault(folder, name, volume, seismic, wells):
            lines += [comment(f"{name} = {file}"), not_used(fault)]
        else:
            taken.add(name)
            lines.append(f"{name} = {file}")
    return lines


def _fault(
    folder: Folder, name: str, volume: Volume, seismic: Seismic, wells: Sequence[PlacedWell]
) -> str | None:
    keys = BackgroundKeys.model_validate({name: volume.path})
    try:
        parameters = Parameters.of([name])
        background = GivenBackground.open(keys, HeaderBytes(), seismic, parameters, bool(wells))
        clashes = background_clashes(keys, seismic, wells, background)
    except InputError as error:
        return folder.reason(error)
    doubts = doubts_in([*background.notes, *clashes])
    return doubts[0] if doubts else None


def horizon_lines(folder: Folder, seismic: Seismic | None, is_needed: bool) -> list[str]:
    """The key ``horizons``, and a comment on each horizon that is left out."""
    kept: list[Path] = []
    lines = []
    for path in folder.of_kind("horizon"):
        if has_word(path, _NO_HORIZON_IN_TIME):
            lines.append(not_used(f"{folder.quoted(path)} is no horizon in time, by its name."))
            continue
        try:
            notes = open_horizons([*kept, path], seismic).notes if seismic else ()
        except InputError as error:
            lines.append(not_used(folder.reason(error)))
            continue
        if warnings := of_severity(notes, "warning"):
            lines.append(not_used(warnings[0]))
        else:
            kept.append(path)
    if not kept:
        return lines
    key = f"horizons = [{', '.join(map(folder.quoted, kept))}]"
    return [key if is_needed else f"# {key}   # they guide only a background from wells", *lines]
