"""Inputs that are each possible, but that do not fit one another."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from invframe._support.errors import InputError
from invframe._support.note import Note
from invframe.io import SegyFile
from invframe.io.units import FOOT
from invframe.properties import ELASTIC, LOWEST_VPVS
from invframe.survey.inputs.background import GivenBackground
from invframe.survey.inputs.background_volumes import BackgroundVolume
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.wells import PlacedWell
from invframe.survey.project import Project
from invframe.survey.project.keys import BackgroundKeys
from invframe.survey.project.segy_keys import SegyKeys

# A background may differ from the wells' mean by this much, in natural logarithms.
_HARMLESS_OFFSETS = {"vp": 0.15, "vs": 0.25, "density": 0.1}
# A background is in another unit if it differs by that unit's factor, to within this logarithm.
_UNIT_AGREEMENT = 0.25
_FEWEST_COMPARED = 20
# Without a well, a typical velocity (m/s) above these is more likely to be in ft/s.
_FASTEST_USUAL = {"vp": 6000.0, "vs": 3600.0}
_TYPICAL_CELLS = 20
# Even under salt, the overburden is not this many times as fast as the rock below.
_FASTEST_OVERBURDEN = 1.6
# What the text header of a volume in depth says, in the words of the usual programs.
_IN_DEPTH = re.compile(
    r"(?i)domain\W{1,8}depth|\bdepth[- ]domain\b(?!.*(to|in) time)|\bZ \((m|ft)\)"
    r"|sampl\w+ (interval|rate)\W{1,8}[\d.]+ ?(m|ft|metres|meters|feet)\b"
)
# The code in bytes 3257-3258 for an increase in pressure recorded as a negative number.
_NEGATIVE_IMPULSE = 1


def clashes(
    project: Project, seismic: Seismic, wells: Sequence[PlacedWell], background: GivenBackground
) -> list[Note]:
    """Notes on all that does not fit. What cannot be right is refused."""
    return [
        *_wells_and_times(seismic, wells),
        *background_clashes(project.background, seismic, wells, background),
        *_polarity_codes(project, seismic),
        *_seismic_in_depth(project, seismic),
        *_copied_stacks(seismic),
        *_overburden(project, wells),
    ]


def background_clashes(
    keys: BackgroundKeys, seismic: Seismic, wells: Sequence[PlacedWell], background: GivenBackground
) -> list[Note]:
    """The `clashes` that are about the background."""
    return [
        *_background_in_depth(keys, background),
        *_background_and_wells(keys, seismic, wells, background),
        *_background_alone(keys, seismic, background),
    ]


def _wells_and_times(seismic: Seismic, wells: Sequence[PlacedWell]) -> list[Note]:
    if not wells:
        return []
    top = min(placed.well.times[0] for placed in wells)
    base = max(placed.well.times[-1] for placed in wells)
    if top < seismic.last_time and base > seismic.first_time:
        return []
    text = (
        f"The seismic runs from {1000 * seismic.first_time:g} to {1000 * seismic.last_time:g} ms, "
        f"but the wells are logged from {1000 * top:.0f} to {1000 * base:.0f} ms. "
        "If the seismic's first time is wrong, set seismic.start_ms."
    )
    return [Note.doubt(text)]


def _background_and_wells(
    keys: BackgroundKeys, seismic: Seismic, wells: Sequence[PlacedWell], background: GivenBackground
) -> list[Note]:
    times = seismic.sampling.times
    notes = []
    for name, source in background.sources.items():
        row = ELASTIC.index(name)
        offsets = []
        for placed in wells:
            measured = placed.well.measured_at(times)[row]
            if measured.sum() >= _FEWEST_COMPARED:
                (given,) = source.read(np.array([placed.middle_cell]), times)
                offsets.append(np.mean((given - placed.well.sample(times)[row])[measured]))
        # Where one well agrees with it, the fault is not the background's.
        if offsets and np.abs(offsets).min() > _HARMLESS_OFFSETS[name]:
            has_unit = getattr(keys.units, name) is not None
            notes.append(_doubt_about_the_level(name, float(np.median(offsets)), has_unit))
    return notes


def _doubt_about_the_level(name: str, offset: float, has_unit: bool) -> Note:
    finding = f"The background's {name} is {np.exp(offset):.2f} times the wells'."
    if name != "density" and not has_unit:
        for unit, factor in (("ft/s", 1 / FOOT), ("m/s", FOOT)):
            if abs(offset - np.log(factor)) < _UNIT_AGREEMENT:
                raise InputError(
                    f"{finding} It is probably in {unit}. "
                    f'If so, set background.units.{name} = "{unit}".'
                )
    cause = "It may be another property, or in another unit"
    if name == "vp" and offset < 0:
        cause = "It may hold stacking or average velocities, where interval velocities are needed"
    return Note.doubt(f"{finding} {cause}. Check background.{name}, or leave it to the wells.")


def _background_alone(
    keys: BackgroundKeys, seismic: Seismic, background: GivenBackground
) -> list[Note]:
    cells = seismic.grid.chosen[:: max(1, len(seismic.grid.chosen) // _TYPICAL_CELLS)]
    levels = {
        name: float(np.exp(np.median(source.read(cells, seismic.sampling.times))))
        for name, source in background.sources.items()
    }
    if "vp" in levels and "vs" in levels and levels["vp"] < LOWEST_VPVS * levels["vs"]:
        raise InputError(
            f"The background's vp is about {levels['vp']:.0f} m/s and its vs {levels['vs']:.0f}, "
            "which no rock has. Check that background.vp and background.vs are not swapped, "
            "and background.units."
        )
    notes = []
    for name, fastest in _FASTEST_USUAL.items():
        is_checked = background.has_wells or getattr(keys.units, name)
        if levels.get(name, 0) > fastest and not is_checked:
            text = (
                f"The background's {name} is about {levels[name]:.0f} m/s, which few rocks reach. "
                f'Set background.units.{name} = "ft/s", or "m/s" if all is well.'
            )
            notes.append(Note.doubt(text))
    return notes


def _polarity_codes(project: Project, seismic: Seismic) -> list[Note]:
    """Notes on the polarity code. It is never applied: processing changes the field polarity."""
    keys = project.seismic
    codes = {}
    for source, file_keys in zip(seismic.sources, keys.of_files(seismic.stacks), strict=True):
        if not (file_keys.polarity or keys.polarity):
            codes[source.file.path.name] = source.file.head.field(3257, "h")
    negative = [name for name, code in codes.items() if code == _NEGATIVE_IMPULSE]
    if not negative:
        return []
    finding = (
        f"{', '.join(negative)}: "
        "The polarity code in bytes 3257-3258 says that an increase in pressure is negative. "
        "That is of the recording, so it is not applied."
    )
    if len(negative) < len(codes):
        advice = (
            'The other stacks do not say so. Set each one\'s polarity = "reversed" or "normal".'
        )
        return [Note.doubt(f"{finding} {advice}")]
    has_wavelet = keys.wavelet or any(stack.wavelet for stack in keys.stacks)
    if has_wavelet:
        is_fixed = not project.calibration.rescale_wavelets
    else:
        is_fixed = project.calibration.phase_degrees is not None
    if project.wells and not is_fixed:
        return [Note("seismic", f"{finding} The wells give the polarity.")]
    advice = 'No well checks the polarity. Set seismic.polarity = "reversed" or "normal".'
    return [Note.doubt(f"{finding} {advice}")]


def _doubt_about_the_domain(file: SegyFile, keys: SegyKeys) -> list[Note]:
    words = _IN_DEPTH.search(file.head.text)
    if words is None or keys.interval_ms is not None:
        return []
    text = (
        f"Its text header says '{words[0]}', so it may be in depth, but it is taken as time. "
        "Convert it, or if it is in time, "
        f"set {file.overrides.key}.interval_ms = {1000 * file.interval:g}."
    )
    return [Note.doubt(text).about(file.path.name)]


def _seismic_in_depth(project: Project, seismic: Seismic) -> list[Note]:
    keys = project.seismic
    for source, file_keys in zip(seismic.sources, keys.of_files(seismic.stacks), strict=True):
        if notes := _doubt_about_the_domain(source.file, file_keys.or_else(keys)):
            return notes
    return []


def _background_in_depth(keys: BackgroundKeys, background: GivenBackground) -> list[Note]:
    notes = []
    for name, source in background.sources.items():
        if isinstance(source, BackgroundVolume):
            given = getattr(keys, name)
            file_keys = given.or_else(keys) if isinstance(given, SegyKeys) else keys
            notes += _doubt_about_the_domain(source.file, file_keys)
    return notes


def _copied_stacks(seismic: Seismic) -> list[Note]:
    if len(seismic.sources) < 2:
        return []
    gathers = seismic.read(seismic.grid.sample(_TYPICAL_CELLS))
    notes = []
    for first, second in combinations(range(len(seismic.sources)), 2):
        both = np.isfinite(gathers[:, first] + gathers[:, second])
        if both.any() and np.array_equal(gathers[:, first][both], gathers[:, second][both]):
            names = [seismic.sources[place].file.path.name for place in (first, second)]
            text = f"{' and '.join(names)} hold the same samples, so one is a copy."
            notes.append(Note.doubt(text))
    return notes


def _overburden(project: Project, wells: Sequence[PlacedWell]) -> list[Note]:
    velocity = project.seismic.overburden_velocity
    if velocity is None or not wells:
        return []
    below = np.exp(np.mean([np.median(placed.well.model[0]) for placed in wells]))
    if velocity < _FASTEST_OVERBURDEN * below:
        return []
    text = (
        f"The overburden's velocity of {velocity:g} m/s "
        f"is far above the {below:.0f} m/s of the wells below it. "
        f"If it is in ft/s, set seismic.overburden_velocity = {velocity * FOOT:.0f}."
    )
    return [Note.doubt(text)]
