"""The project's ``[output]``."""

from typing import Annotated, Literal

from pydantic import Field

from invframe.survey.project.horizon_keys import HorizonFile
from invframe.survey.project.values import Folder, Name, Section

Statistic = Literal["mean", "minimum", "maximum", "rms", "sum", "mode"]


class MapKeys(Section):
    """``[[output.maps]]``."""

    volume: Name
    top: HorizonFile
    base: HorizonFile | None = None
    above_ms: float = 0.0
    below_ms: float = 0.0
    statistic: Statistic | None = None
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,80}$")] | None = None


class OutputKeys(Section):
    """``[output]``."""

    folder: Folder | None = None
    volumes: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    uncertainty: bool = True
    realisations: Annotated[int, Field(ge=0, le=200)] = 0
    report: bool = True
    background: bool = False
    synthetic: bool = False
    residual: bool = False
    conditioned: bool = False
    well_logs: bool = False
    maps: tuple[MapKeys, ...] = ()
