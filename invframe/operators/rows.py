"""What the rows of a composed operator's model mean."""

import numpy as np

from invframe._support.errors import InputError
from invframe._support.randomness import stream
from invframe.operators.batched import (
    BatchedOperator,
    Multiple,
    Product,
    Stack,
    Total,
    Transpose,
    apply_as,
)

# A row counts as untouched by another if it gets under this fraction, as from an FFT.
_ROUNDING = 1e-9


def rows_of(operator: BatchedOperator) -> tuple[str, ...] | None:
    """The `rows` of the factor nearest to the model that has any, if nothing mixes them before."""
    if operator.rows is not None:
        return operator.rows
    if isinstance(operator, Multiple | Stack | Total):
        return _agreed([rows_of(part) for part in operator.parts])
    if not isinstance(operator, Product):
        return None
    left, right = operator.parts
    nearest = rows_of(right)
    if nearest is not None:
        return nearest
    further = rows_of(left)
    if further is None or not _keeps_rows_apart(right, count=len(further)):
        return None
    return further


def _agreed(candidates: list[tuple[str, ...] | None]) -> tuple[str, ...] | None:
    known = list(dict.fromkeys(rows for rows in candidates if rows is not None))
    if len(known) > 1:
        first, second = (", ".join(rows) for rows in known[:2])
        raise InputError(
            f"One of the joined operators takes a model of {first}, and another one of {second}. "
            "Give them forms that take the same properties."
        )
    return known[0] if known else None


def _keeps_rows_apart(operator: BatchedOperator, count: int) -> bool:
    """Whether each of `count` rows of the output comes from the same row of the input alone."""
    if operator.keeps_rows is not None:
        return operator.keeps_rows
    if isinstance(operator, Product | Multiple | Total | Transpose):
        return all(_keeps_rows_apart(part, count) for part in operator.parts)
    return _is_seen_to_keep_rows(operator, count)


def _is_seen_to_keep_rows(operator: BatchedOperator, count: int) -> bool:
    """Test `keeps_rows` with a random probe, for another library's operator that cannot say so."""
    data, unknowns = operator.shape
    if data % count or unknowns % count:
        return False
    series = stream(0).standard_normal(unknowns // count)
    one_row_each = np.eye(count)[..., None] * series
    outputs = apply_as(operator.typical(), one_row_each, (count, len(series)), (count, -1))
    reach = np.abs(outputs).max(axis=-1)
    elsewhere = reach[~np.eye(count, dtype=bool)]
    return bool(np.all(elsewhere <= _ROUNDING * reach.max()))
