"""The tables and keys of the project file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationInfo,
    model_validator,
)

from invframe.properties import LABELS

# Stacks whose angles are all below this were probably given in radians.
_RIGHT_ANGLE_IN_RADIANS = 1.6


def _resolved(value: Any, info: ValidationInfo) -> Any:
    name = str(value)
    if not isinstance(value, str | Path) or not name.strip() or "\0" in name:
        raise ValueError("should be a file name in quotes")
    folder = (info.context or {}).get("folder", Path.cwd())
    path = Path(name.replace("\\", "/")).expanduser()
    return (folder / path).resolve()


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("should be [from, to], with the smaller number first")
    return pair


def _pair(value: Any) -> Any:
    return [value, value] if isinstance(value, int | float) else value


def _incidence(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] < 0 or pair[1] >= 90:
        raise ValueError("should be an incidence angle from 0 to below 90 degrees")
    return pair


def _file_or_number(value: Any, info: ValidationInfo) -> Any:
    return float(value) if isinstance(value, int | float) else _resolved(value, info)


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _first_repeated(values: list[Any]) -> Any:
    return next((value for value in values if values.count(value) > 1), None)


File = Annotated[Path, BeforeValidator(_resolved)]
Range = Annotated[tuple[float, float], AfterValidator(_rising)]
Level = Annotated[Path | float, BeforeValidator(_file_or_number)]
Byte = Annotated[int, Field(ge=1, le=237)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_number_as_text)]
Volume = Literal[*LABELS]  # type: ignore[valid-type]


class Section(BaseModel):
    """A table of the project file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def given(self) -> dict[str, Any]:
        """The keys that have a value."""
        return {key: value for key, value in self if value is not None}


class HeaderBytes(Section):
    """First bytes of trace-header words, where they are not the standard ones."""

    inline: Byte | None = None
    crossline: Byte | None = None
    cdp: Byte | None = None
    offset: Byte | None = None
    x: Byte | None = None
    y: Byte | None = None


class StackKeys(Section):
    """``[[seismic.stacks]]``."""

    file: File
    angle: Annotated[Range, BeforeValidator(_pair), AfterValidator(_incidence)]
    wavelet: File | None = None


class SeismicKeys(Section):
    """``[seismic]``."""

    stacks: tuple[StackKeys, ...] = ()
    angle_gathers: File | None = None
    offset_gathers: File | None = None
    wavelet: File | None = None
    wavelet_zero_ms: float | None = None
    overburden_velocity: Annotated[float, Field(ge=300, le=8000)] | None = None
    angles: Range | None = None
    window_ms: Range | None = None
    inlines: Range | None = None
    crosslines: Range | None = None
    header_bytes: HeaderBytes = Field(default_factory=HeaderBytes)
    interval_ms: PositiveFloat | None = None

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
        have_wavelets = [stack.wavelet or self.wavelet for stack in self.stacks]
        if any(have_wavelets) and not all(have_wavelets):
            raise ValueError("needs a wavelet for every stack, or for none")
        if bool(self.offset_gathers) != bool(self.overburden_velocity):
            raise ValueError("needs offset_gathers and overburden_velocity together")
        return self


class CurveKeys(Section):
    """The file's own names of log curves."""

    vp: str | None = None
    vs: str | None = None
    density: str | None = None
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


class WellKeys(Section):
    """``[[wells]]``."""

    name: Name
    logs: File
    checkshots: File | None = None
    deviation: File | None = None
    kb: float | None = None
    inline: float | None = None
    crossline: float | None = None
    cdp: int | None = None
    x: float | None = None
    y: float | None = None
    shift_ms: float | None = None
    sonic_start_ms: float | None = None
    curves: CurveKeys = Field(default_factory=CurveKeys)
    units: WellUnits = Field(default_factory=WellUnits)
    checkshot_well: Name | None = None
    checkshot_columns: tuple[str, ...] | None = None
    deviation_columns: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise ValueError("needs x and y together")
        if self.checkshots and self.sonic_start_ms is not None:
            raise ValueError("takes checkshots or sonic_start_ms, not both")
        return self


class BackgroundKeys(Section):
    """``[background]``."""

    vp: Level | None = None
    vs: Level | None = None
    density: Level | None = None
    horizons: tuple[File, ...] = ()
    high_cut_hz: Annotated[float, Field(ge=0.5, le=250)] = 8.0
    header_bytes: HeaderBytes | None = None
    units: PropertyUnits = Field(default_factory=PropertyUnits)


class CalibrationKeys(Section):
    """``[calibration]``."""

    max_shift_ms: Annotated[NonNegativeFloat, Field(le=200)] = 24.0
    wavelet_length_ms: Annotated[float, Field(ge=20, le=1000)] = 160.0
    phase_degrees: float | None = None
    rescale_wavelets: bool = True
    signal_to_noise: PositiveFloat | None = None


class InversionKeys(Section):
    """``[inversion]``."""

    method: str = "bayesian"
    lateral: bool = True
    despike: bool | None = None
    seed: int = 0
    options: dict[str, Any] = Field(default_factory=dict)


class OutputKeys(Section):
    """``[output]``."""

    folder: File | None = None
    volumes: Annotated[tuple[Volume, ...], Field(min_length=1)] | None = None
    uncertainty: bool = True
    realisations: Annotated[int, Field(ge=0, le=200)] = 0
    report: bool = True


class Project(Section):
    """A checked project file, with absolute paths. `load_project` makes one.

    Parameters
    ----------
    seismic, wells, background, calibration, inversion, output
        The file's tables, with their keys as attributes.
    """

    seismic: SeismicKeys
    wells: tuple[WellKeys, ...] = ()
    background: BackgroundKeys = Field(default_factory=BackgroundKeys)
    calibration: CalibrationKeys = Field(default_factory=CalibrationKeys)
    inversion: InversionKeys = Field(default_factory=InversionKeys)
    output: OutputKeys = Field(default_factory=OutputKeys)

    @model_validator(mode="after")
    def _distinct_wells(self) -> Self:
        if twice := _first_repeated([well.name for well in self.wells]):
            raise ValueError(f"has two wells called '{twice}'; give each its own name")
        return self

    def files(self) -> list[Path]:
        """Every input file, once."""
        return list(dict.fromkeys(_paths_in((self.seismic, self.wells, self.background))))


def _paths_in(value: object) -> list[Path]:
    if isinstance(value, Path):
        return [value]
    if isinstance(value, Section):
        value = tuple(value.given().values())
    if isinstance(value, tuple):
        return [path for part in value for path in _paths_in(part)]
    return []
