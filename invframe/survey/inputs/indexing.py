"""Opening the seismic: from each trace's headers to its cell and channel."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe._support.note import Note
from invframe.io import SegyFile
from invframe.seismic.incidence import effective_angle
from invframe.survey.inputs.channels import channels_of, check_several_channels, within_angles
from invframe.survey.inputs.geometry import doubts_about_the_grid, with_missing_coordinates
from invframe.survey.inputs.grid import Grid, coordinates_of
from invframe.survey.inputs.placement import Placement
from invframe.survey.inputs.seismic import Seismic
from invframe.survey.inputs.source import Source
from invframe.survey.inputs.window import recorded_times, window_sampling
from invframe.survey.project.keys import SeismicKeys, StackKeys
from invframe.survey.project.segy_keys import SegyKeys

# Stacks line up if, over this many traces, their median distance is below this fraction of a bin.
_COMPARED_TRACES = 500
_SAME_BIN = 0.75
# No seismic for inversion is sampled more finely (s). Such an interval was written in ms.
_FINEST_INTERVAL = 2e-5
_FILE_KEY = re.compile(rf"\bseismic\.(?={'|'.join(SegyKeys.model_fields)})")


def open_seismic(keys: SeismicKeys) -> Seismic:
    """Read the headers of the stacks or gathers, check that they fit together, and index them."""
    stacks = _stacks_within_angles(keys)
    placements = _place_stacks(keys, stacks) if stacks else [_place_gathers(keys)]
    grid, cells, notes = common_grid(placements)
    if stacks:
        labels = np.array([effective_angle(*stack.angle) for stack in stacks])
        channels = [np.zeros(len(file_cells), int) for file_cells in cells]
    else:
        labels, gather_channels, channel_notes = channels_of(placements[0], keys)
        channels = [gather_channels]
        notes += channel_notes

    file_keys = keys.of_files(stacks)
    sources = []
    file_notes = []
    for placed, trace_cells, trace_channels, source_keys in zip(
        placements, cells, channels, file_keys, strict=True
    ):
        table = placed.table(grid, trace_cells, trace_channels)
        if not stacks:
            check_several_channels(placed.file, labels, table, keys)
        duplicates = placed.checked_duplicates(table, grid, is_stack=bool(stacks))
        file_notes.append([*placed.file.notes, *placed.notes, *duplicates])
        source = Source(
            file=placed.file,
            traces=table,
            starts=placed.headers["start"],
            offsets=placed.headers["offset"],
            is_reversed=(source_keys.polarity or keys.polarity) == "reversed",
        )
        sources.append(source)

    first_time, last_time = recorded_times(sources)
    sampling = window_sampling(sources[0].file, (first_time, last_time), keys.window_ms)
    for place, source_keys in enumerate(file_keys):
        null = source_keys.or_else(keys).null_value
        sources[place], masked = sources[place].screened(sampling, null, keys.mask_outliers)
        file_notes[place] += masked
    notes += doubts_about_the_grid(grid, placements[0].file)
    return Seismic(
        grid=_limited(grid, keys),
        sampling=sampling,
        labels=labels,
        by_offset=keys.offset_gathers is not None,
        first_time=first_time,
        last_time=last_time,
        stacks=stacks,
        sources=tuple(sources),
        notes=(*_merged(file_notes, sources, keys), *notes),
    )


def _stacks_within_angles(keys: SeismicKeys) -> tuple[StackKeys, ...]:
    if not keys.stacks or not keys.angles:
        return keys.stacks
    low, high = keys.angles
    stacks = tuple(stack for stack in keys.stacks if low <= np.mean(stack.angle) <= high)
    require(stacks, f"No stack lies within seismic.angles {list(keys.angles)}.")
    return stacks


def _placed(file: SegyFile) -> Placement:
    if file.interval < _FINEST_INTERVAL:
        raise file.error(
            f"its samples are {1e6 * file.interval:g} µs apart, which was probably meant as ms. "
            f"If so, set seismic.interval_ms = {1e6 * file.interval:g}."
        )
    return Placement.of(file, flat_is_dead=True)


def _place_gathers(keys: SeismicKeys) -> Placement:
    path = keys.angle_gathers or keys.offset_gathers
    assert path is not None
    scale = keys.angle_scale or keys.offset_scale
    placed = _placed(keys.open(path, "seismic", offset_scale=scale, offset_unit=keys.offset_unit))
    return within_angles(placed, keys) if keys.angle_gathers else placed


def _place_stacks(keys: SeismicKeys, stacks: Sequence[StackKeys]) -> list[Placement]:
    """Place each stack. If only some fail, the advice names the keys of the first of those."""
    placements = []
    errors = {}
    for stack in stacks:
        try:
            placements.append(_placed(stack.or_else(keys).open(stack.file, "seismic")))
        except InputError as error:
            errors[keys.stacks.index(stack)] = str(error)
    if errors:
        place, message = next(iter(errors.items()))
        raise InputError(_for_one_stack(message, place) if placements else message)
    return placements


def _for_one_stack(text: str, place: int) -> str:
    return _FILE_KEY.sub(f"seismic.stacks.{place}.", text)


def _merged(
    file_notes: Sequence[Sequence[Note]], sources: Sequence[Source], keys: SeismicKeys
) -> list[Note]:
    """Each note with its file's name. One that holds for all files is given once."""
    paths = [source.file.path for source in sources]
    counts = Counter(note for notes in file_notes for note in notes)
    merged = [
        note.about(", ".join(path.name for path in paths))
        for note in counts
        if counts[note] == len(paths)
    ]
    places = {stack.file: place for place, stack in enumerate(keys.stacks)}
    for path, notes in zip(paths, file_notes, strict=True):
        for note in notes:
            if counts[note] < len(paths):
                specific = replace(note, text=_for_one_stack(note.text, places[path]))
                merged.append(specific.about(path.name))
    return merged


def _limited(grid: Grid, keys: SeismicKeys) -> Grid:
    if keys.inlines:
        grid = grid.limited(axis=0, span=keys.inlines, key="seismic.inlines")
    if keys.crosslines:
        grid = grid.limited(axis=1, span=keys.crosslines, key="seismic.crosslines")
    return grid


def common_grid(placements: Sequence[Placement]) -> tuple[Grid, list[Array], list[Note]]:
    """A grid that covers all files, the cell of each file's traces, and notes on their extents."""
    first, *others = placements
    kind = first.numbering
    for other in others:
        if kind == "single" and other.numbering != kind:
            raise InputError(
                f"{first.file.path}: has no line numbers, but {other.file.path.name} has, "
                "so the stacks do not line up. Check the files, and seismic.header_bytes."
            )
    numbers = [placed.numbers(kind) for placed in placements]
    in_feet = first.file.coordinate_unit == "ft"
    grid = Grid.spanning(kind, numbers, source=str(first.file.path), feet=in_feet)
    cells = [grid.cells(file_numbers) for file_numbers in numbers]

    notes = []
    for placed, file_cells in zip(placements, cells, strict=True):
        if placed is not first:
            _check_alignment(placed, file_cells, grid, first.file)
            if not grid.present[file_cells].all() or len(file_cells) < grid.present.sum():
                text = (
                    f"{placed.file.path.name} covers other locations than {first.file.path.name}; "
                    "what a stack lacks is masked."
                )
                notes.append(Note("seismic", text))
        # A live trace's header words are trusted before a dead one's.
        live = placed.live[placed.traces]
        grid = grid.with_traces(file_cells[live], placed.headers, placed.traces[live])
        if not live.all():
            grid = grid.with_traces(file_cells[~live], placed.headers, placed.traces[~live])
    grid, filled = with_missing_coordinates(grid)
    return grid, cells, notes + filled


def _check_alignment(placed: Placement, cells: Array, grid: Grid, first: SegyFile) -> None:
    """Check a later stack against the `grid` of those before it."""
    file = placed.file
    shared = np.flatnonzero(grid.present[cells])
    require(
        len(shared),
        f"{file.path}: shares no inline and crossline with {first.path.name}, "
        "so the stacks do not line up. Check the files, and each stack's header_bytes.",
    )
    require(
        np.isclose(file.interval, first.interval),
        f"{file.path}: its samples are {1000 * file.interval:g} ms apart, "
        f"but those of {first.path.name} are {1000 * first.interval:g} ms. "
        "Resample the stacks to one interval, or set its interval_ms if its headers are wrong.",
    )
    compared = shared[:: max(1, len(shared) // _COMPARED_TRACES)]
    in_file = coordinates_of(placed.headers, placed.traces[compared])
    on_grid = grid.coordinates(cells[compared])
    both = in_file.any(axis=1) & on_grid.any(axis=1)
    if not (both.any() and grid.mapped):
        return
    apart = np.median(np.linalg.norm(in_file[both] - on_grid[both], axis=1)) * grid.length_unit
    if apart >= _SAME_BIN * grid.spacing:
        raise InputError(
            f"{file.path}: its traces lie {apart:.0f} m from those of {first.path.name} "
            "with the same line numbers, so the stacks do not line up. "
            "Regrid them, or set its header_bytes or coordinate_scale."
        )
