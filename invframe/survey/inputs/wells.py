"""A project's wells: read, brought to time, and placed on the grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require, suggest
from invframe._support.note import Note, of_severity
from invframe.calibration import well_in_time
from invframe.calibration.logs.filling import filled
from invframe.io import LogFile, read_checkshots, read_deviation, read_logs
from invframe.io.logs.other_curves import OtherCurves
from invframe.io.logs.runs import NO_CURVE, Choices
from invframe.io.time_shifts import read_time_shifts
from invframe.seismic import Parameter
from invframe.survey.inputs.geology import (
    facies_from_a_curve,
    facies_from_cutoffs,
    parameter_logs,
    tops_in_time,
)
from invframe.survey.inputs.grid import Grid
from invframe.survey.project.keys import LogFileKeys, WellKeys
from invframe.survey.project.segy_keys import seconds
from invframe.well import Well, WellHeader

# A well is at the seismic if it lies within this many bins of a trace.
_BINS_TO_A_TRACE = 1.5
# A line is seldom shot right through a well, so one with coordinates may lie this far (m) off.
_METRES_TO_A_LINE = 500
# A well further (m) outside the survey than this is more likely misplaced.
_NEARBY = 5000
# A well that strays by fewer metres than this is as good as vertical.
_NEARLY_VERTICAL = 25
# The cells to which line numbers and positions are fitted.
_FITTED_CELLS = 2000


@dataclass(frozen=True, eq=False)
class PlacedWell:
    """A well on the grid.

    Attributes
    ----------
    keys : WellKeys
    cells : array of int, shape (time,)
        The cell that the well is in at each time of the window, or the nearest if it is outside.
    notes : tuple of Note
        Doubts about its place.
    head : array, shape (2,), or None
        Its wellhead in the grid's frame (m), unless the survey has only one location.
    outside : array, shape (2,), or None
        Its position (m), if that is outside the survey.
    """

    well: Well
    keys: WellKeys
    cells: Array
    notes: tuple[Note, ...]
    head: Array | None = None
    outside: Array | None = None

    @property
    def middle_cell(self) -> Array:
        """The well's cell in the middle of the window, which stands for its position."""
        return self.cells[len(self.cells) // 2]

    @property
    def is_tied(self) -> bool:
        """Whether a tie is to be tried."""
        return self.outside is None and self.keys.tie != "none"

    def at_other_times(self, grid: Grid, times: Array) -> "PlacedWell":
        """This well with its cells at other `times`."""
        if self.head is None:
            return replace(self, cells=np.full(len(times), self.middle_cell))
        cells, _ = grid.nearest(self.head + _course(self.well, grid, times))
        return replace(self, cells=cells)


@dataclass(frozen=True, eq=False)
class LoadedWell:
    """A `well` in time, and the `header` of its deviation survey, or else of its logs.

    The deviation survey's header is used only if it has a position. If `own_origin` is set, the
    well's offsets are from that position, whatever the project says.
    """

    well: Well
    header: WellHeader
    own_origin: bool = False


def load_well(
    keys: WellKeys,
    cutoffs: Mapping[int, str] | None = None,
    parameters: Mapping[str, Parameter] | None = None,
) -> LoadedWell:
    """Read a well's files and bring its logs to two-way time.

    `cutoffs` may define its facies, and `parameters` are those that need further logs.
    """
    units = keys.units
    files = _log_files(keys)
    logs = read_logs(
        files,
        curves={kind: name for kind, name in keys.curves.given().items() if kind != "facies"},
        units=units.given(),
        well=keys.logs_well or keys.name,
        columns=keys.log_columns,
        decimal=keys.decimal_mark,
        in_depth=keys.checkshots is not None or keys.sonic_start_ms is not None,
    )
    if keys.keep_padding:
        logs = replace(logs, padding={})
    checkshots = None
    if keys.checkshots:
        checkshots = read_checkshots(
            keys.checkshots,
            well=keys.checkshot_well or keys.name,
            columns=keys.checkshot_columns,
            depth=units.checkshot_depth,
            time=units.checkshot_time,
            logs=logs,
            decimal=keys.decimal_mark,
        )
    deviation = None
    if keys.deviation:
        deviation = read_deviation(
            keys.deviation,
            columns=keys.deviation_columns,
            depth=units.deviation_depth,
            horizontal=units.deviation_horizontal,
            well=keys.deviation_well or keys.name,
            decimal=keys.decimal_mark,
        )
    start = seconds(keys.sonic_start_ms)
    try:
        well = well_in_time(keys.name, logs, checkshots, deviation, kb=keys.kb, sonic_start=start)
    except InputError as error:
        raise InputError(f"{files[0].path}: {error}") from None
    well = _with_its_geology(well, keys, cutoffs)
    if parameters is not None:
        well = _with_parameter_logs(well, keys, parameters)
    if keys.time_shifts:
        well = well.stretched(*read_time_shifts(keys.time_shifts, keys.decimal_mark))
    if deviation is not None and deviation.header.position is not None:
        return LoadedWell(well, header=deviation.header, own_origin=deviation.tied_in)
    return LoadedWell(well, header=logs.header)


def _with_its_geology(well: Well, keys: WellKeys, cutoffs: Mapping[int, str] | None) -> Well:
    files = _log_files(keys)
    named = [keys.curves.facies, *(file.curves.get("facies") for file in files)]
    curve = next((name for name in named if name), None)
    facies = None
    notes: list[Note] = []
    if curve != NO_CURVE and (curve or cutoffs):
        curves = _other_curves(well, keys)
        if curve:
            facies, notes = facies_from_a_curve(well, curves, curve)
        else:
            facies, notes = facies_from_cutoffs(well, curves, cutoffs or {}, keys.cutoff_curves)
    tops: dict[str, float] = {}
    if keys.tops:
        tops, tops_notes = tops_in_time(well, keys)
        notes += tops_notes
    return replace(well, facies=facies, tops=tops, notes=(*well.notes, *notes))


def _with_parameter_logs(well: Well, keys: WellKeys, parameters: Mapping[str, Parameter]) -> Well:
    for name in keys.parameter_curves:
        require(
            name in parameters,
            f"Well {keys.name}: parameter_curves names '{name}', which the seismic model does not "
            f"take from a further log. {suggest(name, parameters)}",
        )
    if not parameters:
        return well
    logs, notes = parameter_logs(well, _other_curves(well, keys), parameters, keys.parameter_curves)
    return replace(well, curves=logs, notes=(*well.notes, *notes))


def _other_curves(well: Well, keys: WellKeys) -> OtherCurves:
    return OtherCurves(
        _log_files(keys),
        Choices(keys.curves.given(), keys.units.given(), in_depth=bool(well.depths)),
        well=keys.logs_well or keys.name,
        columns=keys.log_columns,
        decimal=keys.decimal_mark,
    )


def _log_files(keys: WellKeys) -> list[LogFile]:
    files = []
    for entry in keys.logs if isinstance(keys.logs, tuple) else [keys.logs]:
        if isinstance(entry, LogFileKeys):
            log_file = LogFile(
                entry.file,
                curves=entry.curves.given(),
                units=entry.units.given(),
                columns=entry.columns,
            )
            files.append(log_file)
        else:
            files.append(LogFile(entry))
    return files


def place_well(keys: WellKeys, loaded: LoadedWell, grid: Grid, times: Array) -> PlacedWell:
    """Find the trace that is nearest to the well at each of `times`."""
    well = loaded.well
    warnings = tuple(note.about(f"Well {keys.name}") for note in of_severity(well.notes, "warning"))
    has_position = any(key is not None for key in (keys.inline, keys.crossline, keys.cdp, keys.x))
    if grid.kind == "single" or (grid.present.sum() == 1 and not has_position):
        (only_cell,) = np.flatnonzero(grid.present)
        return PlacedWell(well, keys, cells=np.full(len(times), only_cell), notes=warnings)

    stated = _stated_position(loaded.header, grid)
    notes = []
    if stated is not None and (loaded.own_origin or not has_position):
        head = stated
        by_coordinates = True
        text = f"Well {keys.name} is placed by its own files' x and y."
        notes.append(Note(f"well {keys.name}", text))
    else:
        require(
            has_position,
            f"Well {keys.name} has no position. Give inline and crossline, cdp, or x and y.",
        )
        head = _wellhead(keys, grid)
        by_coordinates = keys.x is not None
        notes += _note_on_the_position(keys.name, head, stated, grid)

    positions = head + _course(well, grid, times)
    cells, distances = grid.nearest(positions)
    placed = PlacedWell(well, keys, cells=cells, notes=(*warnings, *notes), head=head)
    if _is_outside(keys, grid, distances.min(), by_coordinates):
        text = (
            f"Well {keys.name} lies {distances.min():,.0f} m outside the survey, so it is not "
            "tied, and serves only the background and the prior."
        )
        note = Note(f"well {keys.name}", text)
        if keys.tie != "none":
            advice = 'If it should be inside, check its position. Otherwise set its tie = "none".'
            note = Note.warning(note.subject, f"{text} {advice}", ceiling="good")
        return replace(placed, outside=positions[len(times) // 2], notes=(*placed.notes, note))

    doubts = []
    strays = well.offsets is not None and np.abs(_offsets(well, times)).max() > _NEARLY_VERTICAL
    if strays and not grid.mapped:
        lack = "only latitudes and longitudes" if grid.is_geographic else "no coordinates"
        doubts.append(f"The seismic has {lack}, so well {keys.name} is taken as vertical in it.")
    if distances.max() > _BINS_TO_A_TRACE * grid.spacing:
        doubts.append(
            f"Well {keys.name} is up to {distances.max():.0f} m from the traces that it is tied to."
        )
    # The well's tie shows whether these doubts matter.
    notes = [Note.warning(f"well {keys.name}", doubt, ceiling="good") for doubt in doubts]
    return replace(placed, notes=(*placed.notes, *notes))


def _offsets(well: Well, times: Array) -> Array:
    assert well.offsets is not None
    return np.stack([np.interp(times, well.times, side) for side in well.offsets], axis=1)


def _course(well: Well, grid: Grid, times: Array) -> Array:
    """The well's offsets (m) from the wellhead in the grid's frame, shape ``(time, 2)``."""
    if well.offsets is None or not grid.mapped:
        return np.zeros((len(times), 2))
    return _offsets(well, times)


def _stated_position(header: WellHeader, grid: Grid) -> Array | None:
    """Where the well's own files put it, in the grid's frame (m)."""
    if header.position is None or not grid.mapped:
        return None
    return np.array(header.position) * (header.map_unit or grid.length_unit)


def _note_on_the_position(name: str, head: Array, stated: Array | None, grid: Grid) -> list[Note]:
    apart = 0.0 if stated is None else float(np.linalg.norm(head - stated))
    limit = _BINS_TO_A_TRACE * grid.spacing
    if grid.is_line:
        limit = max(limit, _METRES_TO_A_LINE)
    if apart <= limit:
        return []
    text = f"The project's position of well {name} is used. Its files put it {apart:,.0f} m away."
    return [Note(f"well {name}", text)]


def _is_outside(keys: WellKeys, grid: Grid, distance: float, by_coordinates: bool) -> bool:
    """Whether a well is outside the survey. One far away is refused, unless its tie is "none"."""
    limit = _BINS_TO_A_TRACE * grid.spacing
    if grid.is_line and by_coordinates:
        limit = max(limit, _METRES_TO_A_LINE)
    if distance <= limit:
        return False
    if distance <= _NEARBY or keys.tie == "none":
        return True
    spans = []
    for word in ("cdp",) if grid.kind == "cdp" else ("inline", "crossline"):
        numbers = grid.words[word][grid.present]
        spans.append(f"{word} {numbers.min()} to {numbers.max()}")
    advice = "Check its position, which is that of the wellhead."
    if by_coordinates:
        x, y = grid.coordinates(grid.sample(3)).mean(axis=0)
        advice = (
            f"The seismic is near x = {x:,.0f} and y = {y:,.0f}. Check that both are in one "
            "projection and unit (seismic.coordinate_scale), or give the well's line numbers."
        )
    if keys.deviation:
        advice += (
            f" Or {keys.deviation.name} leads it away: see what `invframe inspect` makes of it."
        )
    raise InputError(
        f"Well {keys.name} lies {distance:.0f} m from the nearest trace ({', '.join(spans)}). "
        f'{advice} If it does lie there, set its tie = "none" to use it for the background.'
    )


def _wellhead(keys: WellKeys, grid: Grid) -> Array:
    """The wellhead's position in the grid's frame (m)."""
    lines = {"inline": keys.inline, "crossline": keys.crossline}
    numbers = {word: number for word, number in lines.items() if number is not None}
    if keys.cdp is not None and not (numbers and grid.kind == "lines"):
        return _position_of_numbers(keys.name, {"cdp": keys.cdp}, grid)
    if numbers:
        require(
            len(numbers) == 2 or grid.is_line, f"Well {keys.name} needs both inline and crossline."
        )
        return _position_of_numbers(keys.name, numbers, grid)
    if grid.mapped:
        return np.array([keys.x, keys.y]) * grid.length_unit
    require(
        grid.present.sum() == 1,
        f"Well {keys.name} has x and y, but the seismic has none on a map. Give its line numbers.",
    )
    return np.zeros(2)


def _position_of_numbers(name: str, numbers: dict[str, float], grid: Grid) -> Array:
    """The position of the trace with these header words, or where it would be."""
    cells = np.flatnonzero(grid.present)
    gaps = np.stack([number - grid.words[word][cells] for word, number in numbers.items()], axis=1)
    closest = int(np.abs(gaps).sum(axis=1).argmin())
    gap = gaps[closest]
    position = grid.positions(cells[closest])
    if not gap.any():
        return position

    # The position is off the grid, as the head of a deviated well may be.
    some = grid.sample(_FITTED_CELLS)
    design = np.stack([grid.words[word][some] for word in numbers], axis=1).astype(float)
    for word, column, missed_by in zip(numbers, design.T, gap, strict=True):
        if missed_by and not np.ptp(column):
            given = ", ".join(f"{key} {number:g}" for key, number in numbers.items())
            raise InputError(
                f"Well {name} is at {given}, which the seismic does not have: "
                f"it has {word} {column[0]:g} only. Correct it, or give x and y."
            )
    slopes, *_ = np.linalg.lstsq(design - design.mean(axis=0), grid.positions(some), rcond=None)
    return position + gap @ slopes


def load_wells(
    wells: Sequence[WellKeys],
    fitted: bool,
    cutoffs: Mapping[int, str] | None = None,
    parameters: Mapping[str, Parameter] | None = None,
) -> list[LoadedWell]:
    """`load_well` for each, with missing logs predicted from all the wells if `fitted`."""
    loaded = [load_well(keys, cutoffs, parameters) for keys in wells]
    if fitted and len(loaded) < 2:  # a single well's logs are already predicted from itself
        return loaded
    whole = filled([entry.well for entry in loaded], fitted)
    return [replace(entry, well=well) for entry, well in zip(loaded, whole, strict=True)]
