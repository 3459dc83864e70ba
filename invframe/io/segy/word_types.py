"""The width and the type of each header word, told from its values where nobody gave them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, suggest
from invframe._support.note import Note
from invframe.io.segy.file_header import as_text
from invframe.io.segy.formats import FLOATS
from invframe.io.segy.layout import TRACE_HEADER, Layout
from invframe.io.segy.words import EXTENDED_WORDS, EXTENSION_NAME, STANDARD_WORDS, Word

_COORDINATES = (("x", "y"), ("source_x", "source_y"), ("group_x", "group_y"))
_LINE_NUMBERS = ("inline", "crossline", "cdp")
_NUMBERS = (*_LINE_NUMBERS, "offset")
# The standard has four-byte words at these bytes. Those from 233 on are free.
_LONG_WORDS = {*range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 201, 4)}
_LONG_WORDS |= {205, 219, 221, 225, 229, 233, 237}
# As integers, the bits of the floats from 0.1 to a few tens of millions lie in this range.
_FLOAT_BITS = (0x3D00_0000, 0x4D00_0000)
# No coordinate on a map is larger, in metres or feet.
_LARGEST_COORDINATE = 5e7
# Under this scalar or a finer one, integers of that size are ordinary coordinates.
_MILLIMETRES = -1000
# Under this scalar such integers may be coordinates, unless they make floats this large.
_CENTIMETRES = -100
_SMALLEST_COORDINATE = 1e4


@dataclass(frozen=True, eq=False)
class WordPlan:
    """Where each of the `words` is read, any `extended` words that come first, and the `notes`."""

    words: Mapping[str, Word]
    extended: Mapping[str, Word]
    order: str
    notes: tuple[Note, ...]

    def read(self, name: str, records: Array) -> Array:
        """A word of each trace. It is 0 if its bytes hold something else."""
        if name not in self.words:
            return np.zeros(len(records), np.int32)
        return self.words[name].read(records, self.order)

    def read_extended(self, name: str, records: Array) -> Array | None:
        """A word of each trace in revision 2's extension, if the file uses it."""
        return self.extended[name].read(records, self.order) if name in self.extended else None


def plan_words(layout: Layout, records: Array, named: Mapping[str, Word], key: str) -> WordPlan:
    """The plan for a file, from the `records` of some traces and the `named` words."""
    for name in named:
        if name not in STANDARD_WORDS:
            raise InputError(f"There is no header word '{name}'. {suggest(name, STANDARD_WORDS)}")
    user_words = {name: _with_width(name, named, layout, records, key) for name in named}
    words = {}
    for name, word in STANDARD_WORDS.items():
        overlapping = [other for other in user_words if user_words[other].overlaps(word)]
        # A crossline in the CDP's bytes is a CDP too. Any other word drives the standard one out.
        is_shared = name == "cdp" and all(user_words[other] == word for other in overlapping)
        if name in user_words or not overlapping or is_shared:
            words[name] = user_words.get(name, word)

    typed = {name for name, word in named.items() if word.type}
    as_integers = WordPlan(words, extended={}, order=layout.order, notes=())
    floats = {}
    notes = []
    for group in (*_COORDINATES, *((name,) for name in _NUMBERS)):
        if any(name not in words or name in typed for name in group):
            continue
        float_type = _float_type(as_integers, group, records, layout.format)
        if float_type is None:
            continue
        floats.update({name: replace(words[name], type=float_type) for name in group})
        if group not in _COORDINATES[1:]:  # the source's and the group's are seldom used
            notes.append(_note_on_floats(group, floats, key))
    extension = _extension(layout, records)
    extended = {name: word for name, word in extension.items() if name not in named}
    return WordPlan(words | floats, extended=extended, order=layout.order, notes=tuple(notes))


def _with_width(
    name: str, named: Mapping[str, Word], layout: Layout, records: Array, key: str
) -> Word:
    word = named[name]
    short = Word(word.byte, "int16")
    long = Word(word.byte, "int32")
    if (word if word.type else short).last > layout.header:
        raise InputError(
            f"{layout.path}: its trace headers have {layout.header} bytes, so {name} cannot start "
            f"at byte {word.byte}. Correct {key}.header_bytes."
        )
    if word.type:
        return word
    if word.byte == STANDARD_WORDS[name].byte:
        return STANDARD_WORDS[name]
    followed = any(other.byte == word.byte + 2 for other in named.values())
    if followed or long.last > layout.header:
        return short
    if name in ("x", "y"):
        return long

    as_short = short.read(records, layout.order)
    as_long = long.read(records, layout.order)
    if np.isin(as_short, (0, -1)).all() and np.abs(as_long).max() < 2**16:
        return long if name in _NUMBERS else short
    if not (as_long % 2**16).any() and not _are_float_bits(as_long):
        return short
    return long if word.byte in _LONG_WORDS and name in _NUMBERS else short


def _are_float_bits(values: Array) -> bool:
    sizes = values[values != 0] & 0x7FFF_FFFF
    low, high = _FLOAT_BITS
    return bool(len(sizes) and sizes.min() >= low and sizes.max() < high)


def _float_type(
    plan: WordPlan, group: tuple[str, ...], records: Array, sample_format: str
) -> str | None:
    """``ieee`` or ``ibm``, if words that should be integers hold floats."""
    words = [plan.words[name] for name in group]
    if any(word.type != "int32" for word in words):
        return None
    if not _are_float_bits(np.concatenate([word.read(records, plan.order) for word in words])):
        return None
    scalar = np.median(plan.read("scalar", records)) if group in _COORDINATES else 1
    if scalar <= _MILLIMETRES:
        return None
    smallest = _SMALLEST_COORDINATE if scalar <= _CENTIMETRES else 0

    fitting = []
    for float_type in ("ibm", "ieee"):
        values = np.array([Word(word.byte, float_type).read(records, plan.order) for word in words])
        is_whole = not (values % 1).any()
        has_a_usual_size = smallest <= np.abs(values).max() < _LARGEST_COORDINATE
        if has_a_usual_size and (is_whole or group[0] not in _LINE_NUMBERS):
            fitting.append((is_whole, float_type == sample_format, float_type))
    if not fitting:
        return None
    # Whole numbers decide, then the sample format, and then IEEE goes before IBM.
    _, _, likeliest = max(fitting)
    return likeliest


def _note_on_floats(group: tuple[str, ...], words: Mapping[str, Word], key: str) -> Note:
    word = words[group[0]]
    assert word.type in FLOATS
    text = (
        f"{' and '.join(group)} in {word} cannot be integers, "
        f"and are read as {word.type.upper()} floats. "
        f'{key}.header_bytes.{group[0]} = {{byte = {word.byte}, type = "{word.type}"}} '
        "confirms that, and another type changes it."
    )
    return Note.warning("seismic", text, ceiling="good")


def _extension(layout: Layout, records: Array) -> dict[str, Word]:
    if layout.header < 2 * TRACE_HEADER:
        return {}
    if as_text(records[0, 2 * TRACE_HEADER - 8 : 2 * TRACE_HEADER].tobytes()) != EXTENSION_NAME:
        return {}
    return {
        name: word
        for name, word in EXTENDED_WORDS.items()
        if word.read(records, layout.order).any()
    }
