"""How a project names a horizon."""

from typing import Annotated

from pydantic import Discriminator, Tag

from invframe.survey.project.segy_keys import table_or_value
from invframe.survey.project.values import DecimalMark, File, Name, Section


class HorizonKeys(Section):
    """One file of horizons, with how it is read."""

    file: File
    name: Name | None = None
    columns: tuple[str, ...] | None = None
    unit: str | None = None
    null_value: float | None = None
    decimal_mark: DecimalMark | None = None


HorizonFile = Annotated[
    Annotated[File, Tag("[value]")] | Annotated[HorizonKeys, Tag("[table]")],
    Discriminator(table_or_value),
]
