"""The kinds of value that the project's keys take, and what all its tables have in common."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from invframe.io.files import as_written, locate


class Section(BaseModel):
    """A table of the project file. Unknown keys are errors."""

    # No defer_build: with it, pydantic 2.7 cannot dump a table that is one form of a key.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def given(self) -> dict[str, Any]:
        """The keys that have a value."""
        return {key: value for key, value in self if value is not None}


def folder_of(info: ValidationInfo) -> Path:
    """The folder that paths are relative to."""
    return (info.context or {}).get("folder", Path.cwd())


def _file_name(value: Any) -> str:
    name = str(value)
    is_name = isinstance(value, str | Path) or type(value) is int
    if not is_name or not name.strip() or "\0" in name:
        raise ValueError("should be a file name in quotes")
    return name


def input_file(value: Any, info: ValidationInfo) -> Path:
    """The absolute path of a file that is read."""
    return locate(_file_name(value), folder_of(info))


def _output_folder(value: Any, info: ValidationInfo) -> Path:
    return as_written(_file_name(value), folder_of(info))


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("should be [from, to], with the smaller number first")
    return pair


def _pair(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError("should be a number or [from, to], without quotes")
    return [value, value] if isinstance(value, int | float) else value


def _incidence(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] < 0 or pair[1] >= 90:
        raise ValueError("should be an incidence angle from 0 to below 90 degrees")
    return pair


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


File = Annotated[Path, BeforeValidator(input_file)]
Folder = Annotated[Path, BeforeValidator(_output_folder)]
Range = Annotated[tuple[float, float], AfterValidator(_rising)]
Angles = Annotated[Range, BeforeValidator(_pair), AfterValidator(_incidence)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_number_as_text)]
DecimalMark = Literal[".", ","]
