"""The tables and keys of the project file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PrivateAttr,
    Tag,
    ValidationInfo,
    model_validator,
)

from invframe._support.note import Note
from invframe.io.files import as_written
from invframe.survey.project.facies_keys import FaciesKeys
from invframe.survey.project.horizon_keys import HorizonFile
from invframe.survey.project.output_keys import OutputKeys
from invframe.survey.project.segy_keys import HeaderBytes, Length, SegyKeys, table_or_value
from invframe.survey.project.values import (
    Angles,
    DecimalMark,
    File,
    Name,
    Range,
    Section,
    folder_of,
    input_file,
)

# Stacks whose angles are all below this were probably given in radians.
_RIGHT_ANGLE_IN_RADIANS = 1.6


def _file_or_number(value: Any, info: ValidationInfo) -> Any:
    return float(value) if isinstance(value, int | float) else input_file(value, info)


def _one_or_several(value: Any) -> str:
    return "[list]" if isinstance(value, list | tuple) else table_or_value(value)


def _in_lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _first_repeated(values: list[Any]) -> Any:
    return next((value for value in values if values.count(value) > 1), None)


Polarity = Literal["normal", "reversed"]


class WindowKeys(Section):
    """``[seismic.window]``."""

    top: HorizonFile
    base: HorizonFile | None = None
    above_ms: float = 50.0
    below_ms: float = 50.0


class TimedWaveletKeys(Section):
    """The wavelet of one time, or of one channel of the gathers, or of both."""

    file: File
    time_ms: float | None = None
    channel: float | None = None


class AttenuationKeys(Section):
    """``[seismic.attenuation]``."""

    q: Annotated[float, Field(ge=5)]
    reference_ms: float
    balanced: bool = True
    dispersion: bool = False


def _distinct_times(wavelets: tuple[TimedWaveletKeys, ...]) -> tuple[TimedWaveletKeys, ...]:
    if len({wavelet.channel is None for wavelet in wavelets}) > 1:
        raise ValueError("needs a channel for every wavelet, or for none")
    for channel in {wavelet.channel for wavelet in wavelets}:
        times = [wavelet.time_ms for wavelet in wavelets if wavelet.channel == channel]
        if len(times) > 1 and None in times:
            raise ValueError("needs a time_ms for each of its wavelets")
        if (twice := _first_repeated(times)) is not None:
            raise ValueError(f"has two wavelets at {twice:g} ms; give each its own time")
    return wavelets


def _list_or_value(value: Any) -> str:
    return "[list]" if isinstance(value, list | tuple) else "[value]"


WaveletFiles = Annotated[
    Annotated[File, Tag("[value]")]
    | Annotated[
        tuple[TimedWaveletKeys, ...],
        Field(min_length=1),
        AfterValidator(_distinct_times),
        Tag("[list]"),
    ],
    Discriminator(_list_or_value),
]


class StackKeys(SegyKeys):
    """``[[seismic.stacks]]``."""

    file: File
    angle: Angles
    wavelet: WaveletFiles | None = None
    polarity: Polarity | None = None
    mode: Annotated[Literal["pp", "ps"], BeforeValidator(_in_lower_case)] = "pp"
    azimuth: Annotated[float, Field(ge=-360, le=360)] | None = None

    @model_validator(mode="after")
    def _reflects(self) -> Self:
        if self.mode == "ps" and not max(self.angle):
            raise ValueError("is a PS stack at 0°, where no wave is converted; give its true angle")
        return self


class SeismicKeys(SegyKeys):
    """``[seismic]``."""

    stacks: tuple[StackKeys, ...] = ()
    angle_gathers: File | None = None
    offset_gathers: File | None = None
    wavelet: WaveletFiles | None = None
    wavelet_zero_ms: float | None = None
    align_wavelets: bool = True
    overburden_velocity: Annotated[float, Field(ge=300, le=8000)] | None = None
    angles: Range | None = None
    window_ms: Range | None = None
    inlines: Range | None = None
    crosslines: Range | None = None
    header_bytes: HeaderBytes = Field(default_factory=HeaderBytes)
    angle_scale: PositiveFloat | None = None
    offset_scale: PositiveFloat | None = None
    offset_unit: Length | None = None
    polarity: Polarity | None = None
    mask_outliers: bool = True
    window: WindowKeys | None = None
    attenuation: AttenuationKeys | None = None
    model: Name | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = (self.stacks, self.angle_gathers, self.offset_gathers)
        if len([source for source in sources if source]) != 1:
            raise ValueError("needs exactly one of stacks, angle_gathers and offset_gathers")
        if twice := _first_repeated([stack.file for stack in self.stacks]):
            raise ValueError(f"has {twice.name} as two stacks; give each angle its own file")
        widest = max((stack.angle[1] for stack in self.stacks), default=0)
        if len(self.stacks) > 1 and 0 < widest < _RIGHT_ANGLE_IN_RADIANS:
            raise ValueError("has angles that look like radians; give them in degrees")
        wavelets = [stack.wavelet or self.wavelet for stack in self.stacks]
        if any(wavelets) and not all(wavelets):
            raise ValueError("needs a wavelet for every stack, or for none")
        are_single_files = all(isinstance(entry, Path) for entry in wavelets or [self.wavelet])
        if self.attenuation and not are_single_files:
            raise ValueError("takes attenuation only with one given wavelet file for each stack")
        if bool(self.offset_gathers) != bool(self.overburden_velocity):
            raise ValueError("needs offset_gathers and overburden_velocity together")
        if self.angle_scale and not self.angle_gathers:
            raise ValueError("takes angle_scale only with angle_gathers")
        if (self.offset_scale or self.offset_unit) and not self.offset_gathers:
            raise ValueError("takes offset_scale and offset_unit only with offset_gathers")
        return self

    def of_files(self, stacks: tuple[StackKeys, ...]) -> "list[StackKeys | SeismicKeys]":
        """The keys of each file: those of the `stacks` that are used, or these for gathers."""
        return [*stacks] or [self]


class CurveKeys(Section):
    """The file's own names of log curves."""

    vp: str | None = None
    vs: str | None = None
    density: str | None = None
    gamma_ray: str | None = None
    facies: str | None = None
    md: str | None = None
    tvd: str | None = None
    tvdss: str | None = None
    twt: str | None = None
    owt: str | None = None


class PropertyUnits(Section):
    """The true units of the properties."""

    vp: str | None = None
    vs: str | None = None
    density: str | None = None


class WellUnits(PropertyUnits):
    """The true units in a well's files."""

    depth: str | None = None
    time: str | None = None
    checkshot_depth: str | None = None
    checkshot_time: str | None = None
    deviation_depth: str | None = None
    deviation_horizontal: str | None = None
    tops_depth: str | None = None


class LogUnits(PropertyUnits):
    """The true units in one file of logs."""

    depth: str | None = None
    time: str | None = None


class LogFileKeys(Section):
    """One of a well's files of logs, with what holds for it alone."""

    file: File
    curves: CurveKeys = Field(default_factory=CurveKeys)
    units: LogUnits = Field(default_factory=LogUnits)
    columns: tuple[str, ...] | None = None


OneLogFile = Annotated[
    Annotated[File, Tag("[value]")] | Annotated[LogFileKeys, Tag("[table]")],
    Discriminator(table_or_value),
]
LogFiles = Annotated[
    Annotated[File, Tag("[value]")]
    | Annotated[LogFileKeys, Tag("[table]")]
    | Annotated[tuple[OneLogFile, ...], Field(min_length=1), Tag("[list]")],
    Discriminator(_one_or_several),
]


TopsKeys = Annotated[
    Annotated[File, Tag("[value]")] | Annotated[dict[Name, float], Tag("[table]")],
    Discriminator(table_or_value),
]


class WellKeys(Section):
    """``[[wells]]``."""

    name: Name
    logs: LogFiles
    checkshots: File | None = None
    deviation: File | None = None
    kb: float | None = None
    inline: float | None = None
    crossline: float | None = None
    cdp: int | None = None
    x: float | None = None
    y: float | None = None
    shift_ms: float | None = None
    stretch: bool | None = None
    tie: Literal["check", "trust", "none"] = "check"
    tie_window_ms: Range | None = None
    sonic_start_ms: float | None = None
    curves: CurveKeys = Field(default_factory=CurveKeys)
    units: WellUnits = Field(default_factory=WellUnits)
    keep_padding: bool = False
    decimal_mark: DecimalMark | None = None
    logs_well: Name | None = None
    checkshot_well: Name | None = None
    deviation_well: Name | None = None
    log_columns: tuple[str, ...] | None = None
    checkshot_columns: tuple[str, ...] | None = None
    deviation_columns: tuple[str, ...] | None = None
    tops: TopsKeys | None = None
    tops_well: Name | None = None
    cutoff_curves: dict[str, str] = Field(default_factory=dict)
    time_shifts: File | None = None
    parameter_curves: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("needs x and y together")
        if self.checkshots and self.sonic_start_ms is not None:
            raise ValueError("takes checkshots or sonic_start_ms, not both")
        return self


class VolumeKeys(SegyKeys):
    """One property's background volume, with what holds for it alone."""

    file: File


Level = Annotated[
    Annotated[Path | float, BeforeValidator(_file_or_number), Tag("[value]")]
    | Annotated[VolumeKeys, Tag("[table]")],
    Discriminator(table_or_value),
]

VelocityFile = Annotated[
    Annotated[File, Tag("[value]")] | Annotated[VolumeKeys, Tag("[table]")],
    Discriminator(table_or_value),
]


class BackgroundKeys(SegyKeys):
    """``[background]``."""

    vp: Level | None = None
    vs: Level | None = None
    density: Level | None = None
    horizons: tuple[HorizonFile, ...] = ()
    high_cut_hz: Annotated[float, Field(ge=0.5, le=250)] = 8.0
    match: Literal["numbers", "coordinates"] | None = None
    units: PropertyUnits = Field(default_factory=PropertyUnits)
    follow_dip: bool = True
    interval_velocity: VelocityFile | None = None
    rms_velocity: VelocityFile | None = None

    @property
    def has_high_cut(self) -> bool:
        """Whether the user set the high cut. If not, and with no well, the background gives it."""
        return "high_cut_hz" in self.model_fields_set

    @model_validator(mode="after")
    def _one_velocity(self) -> Self:
        if len([key for key in (self.vp, self.interval_velocity, self.rms_velocity) if key]) > 1:
            raise ValueError("takes only one of vp, interval_velocity and rms_velocity")
        return self


class CalibrationKeys(Section):
    """``[calibration]``."""

    max_shift_ms: Annotated[NonNegativeFloat, Field(le=200)] = 24.0
    wavelet_length_ms: Annotated[float, Field(ge=20, le=1000)] = 160.0
    phase_degrees: float | None = None
    rescale_wavelets: bool = True
    signal_to_noise: PositiveFloat | None = None
    varying_prior: bool = True
    varying_noise: bool = True
    stretch: bool = True
    varying_phase: bool = True
    varying_spectrum: bool = True
    check_ties: bool = True
    tie_window_ms: Range | None = None
    fit_missing_logs: bool = True
    widen_interval: bool = True
    learn_from_data: bool = True
    wavelet_error: Annotated[float, Field(ge=0, le=1)] | None = None


class PostprocessorKeys(Section):
    """One of ``inversion.postprocessors``, with the arguments of its class."""

    name: Name
    options: dict[str, Any] = Field(default_factory=dict)


def _name_as_table(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


class InversionKeys(Section):
    """``[inversion]``."""

    method: str = "bayesian"
    lateral: bool = True
    despike: bool | None = None
    balance: bool = True
    align: bool = True
    seed: int = 0
    options: dict[str, Any] = Field(default_factory=dict)
    postprocessors: tuple[Annotated[PostprocessorKeys, BeforeValidator(_name_as_table)], ...] = ()


class Project(Section):
    """A checked project file, with absolute paths. `load_project` makes one.

    Parameters
    ----------
    seismic, wells, background, calibration, inversion, output, facies
        The file's tables, with their keys as attributes.
    name : str, optional
        The report's title.
    """

    seismic: SeismicKeys
    wells: tuple[WellKeys, ...] = ()
    background: BackgroundKeys = Field(default_factory=BackgroundKeys)
    calibration: CalibrationKeys = Field(default_factory=CalibrationKeys)
    inversion: InversionKeys = Field(default_factory=InversionKeys)
    output: OutputKeys = Field(default_factory=OutputKeys)
    facies: FaciesKeys = Field(default_factory=FaciesKeys)
    name: Name | None = None

    _notes: tuple[Note, ...] = PrivateAttr(default=())

    @model_validator(mode="wrap")
    @classmethod
    def _with_notes(cls, table: Any, validate: Any, info: ValidationInfo) -> Any:
        project = validate(table)
        if isinstance(table, dict):
            project._notes = tuple(_files_found_elsewhere(table, project, folder_of(info)))
        return project

    @property
    def notes(self) -> tuple[Note, ...]:
        """Which files were found under another name than the project gives them."""
        return self._notes

    @model_validator(mode="after")
    def _distinct_wells(self) -> Self:
        if twice := _first_repeated([well.name for well in self.wells]):
            raise ValueError(f"has two wells called '{twice}'; give each its own name")
        return self

    def files(self) -> list[Path]:
        """Every input file, once."""
        tables = (self.seismic, self.wells, self.background, self.output.maps)
        return list(dict.fromkeys(_paths_in(tables)))


def _files_found_elsewhere(written: Any, value: Any, folder: Path) -> list[Note]:
    """Compare the project as it was `written` with its checked `value`."""
    if isinstance(value, Path) and isinstance(written, str):
        if as_written(written, folder) == value:
            return []
        return [Note("files", f"There is no file {written}, so {value} is taken for it.")]
    pairs = []
    if isinstance(value, Section) and isinstance(written, dict):
        pairs = [(part, getattr(value, key)) for key, part in written.items()]
    elif isinstance(value, tuple) and isinstance(written, list):
        pairs = list(zip(written, value, strict=True))
    notes = []
    for written_part, checked_part in pairs:
        notes += _files_found_elsewhere(written_part, checked_part, folder)
    return notes


def _paths_in(value: object) -> list[Path]:
    if isinstance(value, Path):
        return [value]
    if isinstance(value, Section):
        value = tuple(value.given().values())
    if isinstance(value, tuple):
        return [path for part in value for path in _paths_in(part)]
    return []
