"""What a user says of a SEG-Y file, in place of its headers and of any guess."""

from dataclasses import dataclass
from typing import Literal

from invframe._support.errors import InputError, suggest
from invframe.io.segy.formats import FORMAT_CODES


@dataclass(frozen=True, kw_only=True)
class SegyOverrides:
    """Overrides of a SEG-Y file's headers. Each is left to the file if it is None.

    Parameters
    ----------
    sample_format : str, optional
        ``ibm``, ``ieee``, ``float64``, or an integer type such as ``int16``.
    byte_order : {"big", "little"}, optional
    start : float, optional
        The time (s) of every trace's first sample.
    coordinate_scale : float, optional
        What x and y are multiplied by, in place of the scalar in bytes 71-72.
    coordinate_unit, offset_unit : {"m", "ft"}, optional
    offset_scale : float, optional
        What the offset word is multiplied by. In angle gathers that word is the angle.
    use_weighting : bool, optional
        Whether each trace is multiplied by 2⁻ᴺ, with the N of bytes 169-170.
    use_trace_codes : bool
        Whether bytes 29-30 tell which traces are dead, auxiliary or in depth.
    key : str
        The project's table for this file, which messages name.
    """

    sample_format: str | None = None
    byte_order: Literal["big", "little"] | None = None
    start: float | None = None
    coordinate_scale: float | None = None
    coordinate_unit: Literal["m", "ft"] | None = None
    offset_scale: float | None = None
    offset_unit: Literal["m", "ft"] | None = None
    use_weighting: bool | None = None
    use_trace_codes: bool = True
    key: str = "seismic"

    def __post_init__(self) -> None:
        if self.sample_format is not None and self.sample_format not in FORMAT_CODES:
            hint = suggest(self.sample_format, FORMAT_CODES)
            raise InputError(f"There is no sample format '{self.sample_format}'. {hint}")
