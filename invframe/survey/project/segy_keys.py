"""The keys that say how a SEG-Y file is read."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, PositiveFloat, Tag

from invframe.io import SegyFile, SegyOverrides, Word
from invframe.io.segy import STANDARD_BYTES
from invframe.io.segy.formats import FORMAT_CODES
from invframe.survey.project.values import Section

# Revision 2 allows further headers of 240 bytes after the first.
Byte = Annotated[int, Field(ge=1, le=960)]
NumberType = Literal[*FORMAT_CODES]  # type: ignore[valid-type]
Length = Literal["m", "ft"]


def table_or_value(value: Any) -> str:
    """Which form a key has that takes a plain value or a table. Messages leave the tag out."""
    return "[table]" if isinstance(value, dict | Section) else "[value]"


class WordKeys(Section):
    """A trace-header word in full."""

    byte: Byte | None = None
    type: NumberType | None = None


WordPlace = Annotated[
    Annotated[Byte, Tag("[value]")] | Annotated[WordKeys, Tag("[table]")],
    Discriminator(table_or_value),
]


class HeaderBytes(Section):
    """Trace-header words, where they are not the standard ones."""

    inline: WordPlace | None = None
    crossline: WordPlace | None = None
    cdp: WordPlace | None = None
    offset: WordPlace | None = None
    x: WordPlace | None = None
    y: WordPlace | None = None
    scalar: WordPlace | None = None
    delay: WordPlace | None = None

    def words(self) -> dict[str, Word]:
        """The header words, as `SegyFile` takes them."""
        words = {}
        for name, place in self.given().items():
            if isinstance(place, WordKeys):
                words[name] = Word(place.byte or STANDARD_BYTES[name], place.type)
            else:
                words[name] = Word(place)
        return words


class SegyKeys(Section):
    """What may be said of any SEG-Y file, for a whole table of the project or for one file."""

    header_bytes: HeaderBytes | None = None
    sample_format: NumberType | None = None
    byte_order: Literal["big", "little"] | None = None
    interval_ms: PositiveFloat | None = None
    start_ms: float | None = None
    coordinate_scale: PositiveFloat | None = None
    coordinate_unit: Length | None = None
    null_value: float | None = None
    use_weighting: bool | None = None
    use_trace_codes: bool | None = None

    def or_else(self, general: SegyKeys) -> SegyKeys:
        """Merge with the `general` keys, which apply where this table sets none."""
        merged = {}
        for keys in (general, self):
            for key, value in keys.given().items():
                if key in SegyKeys.model_fields:
                    merged[key] = value
        if self.header_bytes and general.header_bytes:
            merged["header_bytes"] = general.header_bytes.model_copy(
                update=self.header_bytes.given()
            )
        return SegyKeys(**merged)

    def open(
        self,
        path: Path,
        key: str,
        offset_scale: float | None = None,
        offset_unit: Length | None = None,
    ) -> SegyFile:
        """Open a file with these keys. Messages name them as under the table `key`."""
        overrides = SegyOverrides(
            sample_format=self.sample_format,
            byte_order=self.byte_order,
            start=seconds(self.start_ms),
            coordinate_scale=self.coordinate_scale,
            coordinate_unit=self.coordinate_unit,
            offset_scale=offset_scale,
            offset_unit=offset_unit,
            use_weighting=self.use_weighting,
            use_trace_codes=self.use_trace_codes is not False,
            key=key,
        )
        words = self.header_bytes.words() if self.header_bytes else None
        return SegyFile(
            path, header_bytes=words, interval=seconds(self.interval_ms), overrides=overrides
        )


def seconds(milliseconds: float | None) -> float | None:
    """A key's value in seconds, if it has one."""
    return None if milliseconds is None else milliseconds / 1000
