"""Each trace's coordinates, and the line numbers of a cube that has them in unusual bytes."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from invframe._support.arrays import Array
from invframe.io.segy.word_types import WordPlan
from invframe.io.segy.words import Word, scaled

#: Which pairs of words are averaged for a trace's position, by the prefix of their names.
Sources = tuple[str, ...]

# A source and a receiver group are at most this far apart, in metres or feet.
_LONGEST_OFFSET = 1e5
_LARGEST_FLAG = 1000
_LARGEST_WORD = 2**31 - 1
_SCALARS = (-100, -10, 1, 10, 100, 1000, 10000)
_SCALARS_OF_DEGREES = (-10000,)
# Where programs put line numbers: in any four-byte word but those of the source and the group.
_LINE_BYTES = (*range(1, 69, 4), *range(181, 240, 4))
# A cube has at most this many cells for each trace, and its traces lie this near to their cells,
# as a fraction of a bin.
_MOST_CELLS_PER_TRACE = 5
_ON_THE_GRID = 0.5
# The sine of the angle between a grid's axes is above this.
_NEARLY_SQUARE = 0.9


def coordinate_sources(plan: WordPlan, records: Array) -> Sources:
    """The coordinate words: the CDP's, else the source-receiver midpoint, else either of those."""
    places = {prefix: _pair(plan, prefix, records, None) for prefix in ("", "source_", "group_")}
    filled = tuple(prefix for prefix, values in places.items() if values.any())
    # Before revision 1 the CDP's bytes were free, and some programs keep a small flag there.
    is_a_flag = not np.ptp(places[""], axis=0).any() and np.abs(places[""]).max() < _LARGEST_FLAG
    if is_a_flag and len(filled) > 1:
        filled = tuple(prefix for prefix in filled if prefix)
    if "" in filled or not filled:
        return ("",)
    offsets = np.linalg.norm(places["source_"] - places["group_"], axis=1)
    return filled if np.median(offsets) < _LONGEST_OFFSET else filled[:1]


def coordinates(plan: WordPlan, sources: Sources, records: Array, scale: float | None) -> Array:
    """X and Y, shape ``(trace, 2)``. A `scale` replaces the headers' scalar."""
    return np.mean([_pair(plan, prefix, records, scale) for prefix in sources], axis=0)


def _pair(plan: WordPlan, prefix: str, records: Array, scale: float | None) -> Array:
    columns = []
    for name in (f"{prefix}x", f"{prefix}y"):
        words = plan.read(name, records)
        values = scaled(words, plan.read("scalar", records)) if scale is None else scale * words
        extended = plan.read_extended(name, records)
        if extended is not None:
            values = np.where(extended != 0, extended * (scale or 1), values)
        columns.append(values)
    return np.stack(columns, axis=1)


def as_words(places: Array) -> tuple[Array, Array, int]:
    """X, Y and the finest scalar under which they fit in four bytes."""
    largest = np.abs(places).max(initial=0)
    scalars = np.array(_SCALARS_OF_DEGREES if largest <= 360 else _SCALARS)
    units = scaled(np.ones(len(scalars)), scalars)
    finest = min(int(np.count_nonzero(largest / units >= _LARGEST_WORD)), len(scalars) - 1)
    x, y = np.rint(places / units[finest]).clip(-_LARGEST_WORD, _LARGEST_WORD).astype(np.int32).T
    return x, y, int(scalars[finest])


def find_line_words(
    plan: WordPlan, sources: Sources, records: Array, traces: int
) -> tuple[Word, Word] | None:
    """The inline and crossline words, if two span the grid of `records` in a file of `traces`.

    The word that changes less often from trace to trace comes first, as the inline.
    """
    places = coordinates(plan, sources, records, scale=None)
    coordinate_words = [
        plan.read(f"{prefix}{axis}", records) for prefix in sources for axis in "xy"
    ]
    numbers = {}
    for byte in _LINE_BYTES:
        values = Word(byte, "int32").read(records, plan.order)
        is_a_coordinate = any(np.array_equal(values, word) for word in coordinate_words)
        if 1 < len(np.unique(values)) < len(values) and not is_a_coordinate:
            numbers[byte] = values
    found = []
    for pair in combinations(numbers, 2):
        lines = [numbers[byte] for byte in pair]
        if _span_a_grid(lines, places, traces):
            found.append(pair)
    if not found:
        return None
    # Other coordinates may span the grid too, but in larger numbers.
    pair = min(found, key=lambda pair: sum(np.ptp(numbers[byte].astype(float)) for byte in pair))
    inline, crossline = sorted(pair, key=lambda byte: np.count_nonzero(np.diff(numbers[byte])))
    return Word(inline, "int32"), Word(crossline, "int32")


def _span_a_grid(lines: Sequence[Array], places: Array, traces: int) -> bool:
    steps = [np.gcd.reduce(np.diff(np.unique(values).astype(np.int64))) for values in lines]
    cells = np.stack(lines, axis=1) / steps
    if np.prod(np.ptp(cells, axis=0) + 1) > _MOST_CELLS_PER_TRACE * traces:
        return False
    cells -= cells.mean(axis=0)
    centred = places - places.mean(axis=0)
    bins, _, rank, _ = np.linalg.lstsq(cells, centred)
    sides = np.linalg.norm(bins, axis=1)
    # The axes of a grid are nearly at right angles. Along a line, any two counters are parallel.
    if rank < 2 or abs(np.linalg.det(bins)) <= _NEARLY_SQUARE * sides.prod():
        return False
    residuals = np.linalg.norm(cells @ bins - centred, axis=1)
    return bool(np.median(residuals) < _ON_THE_GRID * sides.min())
