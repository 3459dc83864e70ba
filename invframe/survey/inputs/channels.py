"""The angles or offsets of gathers, from each trace's header word."""

from dataclasses import replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io import SegyFile
from invframe.survey.inputs.placement import Placement
from invframe.survey.project.keys import SeismicKeys

# Gathers with over `_MOST_OFFSETS` distinct offsets are stacked into `_OFFSET_CLASSES` classes.
_MOST_OFFSETS = 48
_OFFSET_CLASSES = 24
_RIGHT_ANGLE = 90
# Angles that stay below this are more likely to be the traces' numbers, or radians.
_NARROWEST_GATHER = 13
# Angles that count one by one up to no more than this are more likely trace numbers too.
_MOST_COUNTED = 24
# Offsets (m) that stay below this are more likely to be angles, or kilometres.
_SHORTEST_SPREAD = 90


def within_angles(placed: Placement, keys: SeismicKeys) -> Placement:
    """Angle gathers without the traces outside ``seismic.angles``."""
    file = placed.file
    angles = np.abs(placed.headers["offset"][placed.traces])
    live = placed.live[placed.traces]
    distinct = np.unique(angles[live])
    low, high = keys.angles or (0, np.inf)
    inside = (angles >= low) & (angles <= high)
    too_wide = distinct >= _RIGHT_ANGLE
    most_are_too_wide = bool(too_wide.any() and too_wide.mean() >= 0.5)
    if most_are_too_wide or (angles[inside & live] >= _RIGHT_ANGLE).any():
        raise _too_wide(file, distinct, most_are_too_wide)
    if not (inside & live).any():
        raise file.error(
            f"has no live trace within seismic.angles = [{low:g}, {high:g}]. "
            f"Its own run from {angles.min():g} to {angles.max():g}."
        )
    notes = list(placed.notes)
    if left_out := len(distinct) - len(np.unique(angles[inside & live])):
        text = f"{left_out} of its {len(distinct)} angles are left out by seismic.angles."
        notes.append(Note("seismic", text))
    if keys.angle_scale is None:
        notes += _doubt_about_the_angles(file, distinct)
    return replace(placed, traces=placed.traces[inside], notes=tuple(notes))


def _doubt_about_the_angles(file: SegyFile, angles: Array) -> list[Note]:
    widest = angles[-1]
    counts_up = angles[0] <= 1 and np.all(np.diff(angles) == 1)
    narrowest_believed = _MOST_COUNTED + 1 if counts_up else _NARROWEST_GATHER
    if len(angles) == 1 or widest >= narrowest_believed:
        return []
    text = (
        f"The angles in {_word(file)} reach only {widest:g}, "
        "so they may be trace numbers or radians. "
        "Set seismic.angle_scale to the degrees in one of them, or to 1 if all is well."
    )
    return [Note.doubt(text)]


def channels_of(placed: Placement, keys: SeismicKeys) -> tuple[Array, Array, list[Note]]:
    """The angle or offset (m) of each channel, each placed trace's channel, and any notes."""
    file = placed.file
    by_offset = keys.offset_gathers is not None
    live = placed.live[placed.traces]
    values = np.abs(placed.headers["offset"][placed.traces[live]]).astype(float)
    if not len(values):
        raise file.error("all its traces are dead. Check the file.")
    if by_offset:
        values *= file.offset_metres
    labels, classes = np.unique(values, return_inverse=True)
    notes = _notes_on_offsets(file, labels, keys) if by_offset else []
    if by_offset and len(labels) > _MOST_OFFSETS:
        # A little under the count, so that the farthest offset falls in the last class.
        places = (values - values.min()) / np.ptp(values) * (_OFFSET_CLASSES - 1e-6)
        _, classes = np.unique(places.astype(int), return_inverse=True)
        labels = np.bincount(classes, values) / np.bincount(classes)
        notes.append(Note("seismic", f"The offsets are stacked into {len(labels)} classes."))
    channels = np.zeros(len(placed.traces), int)  # a dead trace's channel does not matter
    channels[live] = classes
    return labels, channels, notes


def check_several_channels(file: SegyFile, labels: Array, table: Array, keys: SeismicKeys) -> None:
    """Refuse gathers whose traces all have one angle or offset, since that word is not theirs."""
    if len(labels) == 1 and table.shape[2] > 1 and (not labels[0] or not keys.angles):
        raise file.error(
            f"{_word(file)} hold {labels[0]:g} in every trace, "
            "so the angle or offset is elsewhere. Set seismic.header_bytes.offset to its byte."
        )


def _word(file: SegyFile) -> str:
    return str(file.words.get("offset", "the offset's bytes"))


def _too_wide(file: SegyFile, angles: Array, are_most: bool) -> InputError:
    widest = angles[-1]
    if not are_most:
        advice = "Limit seismic.angles."
    else:
        scale = 10.0 ** -np.ceil(np.log10(widest / (_RIGHT_ANGLE - 1)))
        advice = (
            f"If they are tenths or hundredths of a degree, set seismic.angle_scale = {scale:g}. "
            "If they are offsets, use offset_gathers."
        )
    return file.error(
        f"{_word(file)} reach {widest:g}, but an incidence angle is below 90 degrees. {advice}"
    )


def _notes_on_offsets(file: SegyFile, offsets: Array, keys: SeismicKeys) -> list[Note]:
    notes = []
    if not (keys.offset_unit or file.stated_unit):
        text = (
            "Bytes 3255-3256 state no unit, so the offsets are taken as metres; "
            'seismic.offset_unit = "ft" makes them feet.'
        )
        notes.append(Note("seismic", text))
    if 0 < offsets[-1] < _SHORTEST_SPREAD and keys.offset_scale is None:
        text = (
            f"The offsets in {_word(file)} reach only {offsets[-1]:g} m. "
            "If they are angles, use angle_gathers. "
            "Otherwise set seismic.offset_scale, to 1 if all is well."
        )
        notes.append(Note.doubt(text))
    return notes
